// The list of dense groups under the map. The chosen one shows its members, and is marked alone.

import { byId, counted, element, percent, whole } from "./dom.js";
import { fillList, onPress } from "./lists.js";
import { nodeButton } from "./text.js";

const SIDES = ["source", "target"];
const NAME_LENGTH = 48;

export class GroupList {
  #view;
  #mark;
  #groups = [];
  #names;
  #member = null; // names the chosen group, whose rank may change

  /** `mark` gets the points to mark on the map. */
  constructor(view, mark) {
    this.#view = view;
    this.#mark = mark;
    onPress(byId("groups"), (button) => {
      this.#member = button.ariaPressed === "true" ? null : button.value;
      this.show(this.#groups, this.#names);
    });
  }

  show(groups, names) {
    [this.#groups, this.#names] = [groups, names];
    const holding = groups.filter(({ parts }) => parts.some((p) => p.nodes.includes(this.#member)));
    const chosen = holding.find(({ parts }) => parts[0].nodes[0] === this.#member) ?? holding[0];
    byId("group-panel").hidden = !groups.length;
    fillList(byId("groups"), groups.map((group) => this.#chip(group, group === chosen)));
    fillList(byId("members"), chosen?.parts.flatMap((_, i) => this.#members(chosen, i)) ?? []);
    const pointsOf = ({ parts }) => parts.flatMap((part, i) => this.#points(part, i));
    this.#mark((chosen ? [chosen] : groups).flatMap(pointsOf));
  }

  #points({ nodes }, i) {
    return nodes.map((node) => this.#view.pointOf(node, SIDES[i]));
  }

  #chip({ parts, size, density, share }, isChosen) {
    const sizes = parts.map((part) => whole(part.size));
    const between = this.#view.info.settings.directed ? " → " : " + ";
    const nodes = parts.length > 1 ? `${sizes.join(between)} nodes` : counted(size, "node");
    const properties = {
      value: parts[0].nodes[0],
      ariaPressed: String(isChosen),
      title: `${percent(share)} of their edges stay inside`,
    };
    return element("li", {}, element("button", properties, `${nodes} · ${percent(density)} dense`));
  }

  #members({ parts }, i) {
    const { directed } = this.#view.info.settings;
    const heading = (directed ? ["Sources", "Targets"] : ["One side", "The other side"])[i];
    const items = this.#points(parts[i], i).map((point) =>
      element("li", {}, nodeButton(point, this.#names, NAME_LENGTH)),
    );
    const rest = parts[i].size - items.length;
    if (rest) items.push(element("li", { className: "muted" }, `and ${whole(rest)} more`));
    if (parts.length > 1) items.unshift(element("li", { className: "heading" }, heading));
    return items;
  }
}
