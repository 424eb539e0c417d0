// The map's legend. Pressing a class leaves the points of all others faint.

import { GREY } from "./colouring.js";
import { byId, element, whole } from "./dom.js";
import { fillList, onPress } from "./lists.js";
import { keyOf } from "./map.js";
import { isolated, nameOf, written } from "./text.js";

const TEXT_LENGTH = 40;
const TITLE_LENGTH = 300;

export class Legend {
  #paint;
  #shown;
  #pressed = null;

  /** `paint` gets the look of each point. */
  constructor(paint) {
    this.#paint = paint;
    onPress(byId("legend"), (button) => {
      this.#pressed = button.ariaPressed === "true" ? null : button.value;
      this.show(...this.#shown);
    });
  }

  show(colouring, points, names) {
    this.#shown = [colouring, points, names];
    const pressed = colouring.classes.find(({ key }) => key === this.#pressed);
    if (!pressed) this.#pressed = null;
    fillList(byId("legend"), colouring.classes.map((one) => lineOf(one, one === pressed)));
    const looks = points.map((point, i) => {
      const own = colouring.classesAt[i] ?? [];
      const shown = own.includes(pressed) ? pressed : own[0];
      const faint = pressed ? shown !== pressed : shown?.faint;
      const look = {
        name: nameOf(point.node, names),
        note: colouring.noteAt(i),
        colour: shown?.colour ?? GREY,
        faint,
        // A rare class would be lost under a common one.
        layer: faint || !shown ? 0 : 1 / shown.count,
      };
      return [keyOf(point), look];
    });
    this.#paint(new Map(looks));
  }
}

function lineOf({ key, text, colour, count, faint }, isPressed) {
  const swatch = element("i", { className: faint ? "faint" : "" });
  swatch.style.background = colour;
  const title = written(text, TITLE_LENGTH);
  const properties = { value: key, title, ariaPressed: String(isPressed) };
  const parts = [swatch, isolated(text, TEXT_LENGTH), `: ${whole(count)}`];
  return element("li", {}, element("button", properties, ...parts));
}
