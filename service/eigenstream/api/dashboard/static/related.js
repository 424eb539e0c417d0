// The chosen node's lists: what is recommended for it, and its nearest on each of its sides.

import { setChoices } from "./address.js";
import { byId, element } from "./dom.js";
import { fillList, onPress } from "./lists.js";
import { showRanking } from "./ranking.js";

const NONE = {
  nearest: "The tracked eigenvectors do not reach this node, or no other is on its side.",
  recommended: "This node's edges lead to nothing new.",
};

export class RelatedLists {
  related; // from the map's reply: undefined until that has come, and null if it had none
  #view;
  #names;
  #wanted = null; // the list, once the user has chosen one

  constructor(view) {
    this.#view = view;
    onPress(byId("related"), ({ value: list, name: side }) => {
      this.#wanted = list;
      if (view.info.settings.directed) setChoices({ side });
      if (side === this.related.side) this.show(this.related, this.#names);
      view.changed();
    });
  }

  show(related, names) {
    [this.related, this.#names] = [related, names];
    const view = this.#view;
    const { directed } = view.info.settings;
    const { side = view.chosen.side, clusters = {} } = related ?? {};
    // A source opens with what it may like. Nothing is recommended for a target.
    const usual = directed && related?.recommended ? "recommended" : "nearest";
    const list = side === "target" ? "nearest" : (this.#wanted ?? usual);

    const tab = (value, name, text) => {
      const ariaPressed = String(value === list && name === side);
      const properties = { value, name, ariaPressed, className: "link" };
      return element("li", {}, element("button", properties, text));
    };
    const sides = Object.keys(clusters);
    const tabs = sides.map((on) => tab("nearest", on, directed ? `Nearest ${on}s` : "Nearest"));
    if (sides.includes("source")) tabs.push(tab("recommended", "source", "Recommended"));
    fillList(byId("related"), tabs);

    let status = "";
    if (related === undefined) status = "Searching…";
    else if (related === null) status = "";
    else if (!sides.length) status = "A node with no edges is near to none.";
    else if (!related[list]) status = "Recommendations need the eigenpairs that clusters use.";
    else if (!related[list].length) status = NONE[list];
    byId("nearest-status").textContent = status;

    const rows = (related?.[list] ?? []).map(({ node, similarity, score }) => (
      { ...view.pointOf(node, list === "nearest" ? side : "target"), figure: similarity ?? score }
    ));
    showRanking(byId("nearest"), rows, names, list === "nearest" ? 1 : Math.abs(rows[0]?.figure));
    const { node } = view.chosen;
    view.mapCard.map.highlight(node && view.pointOf(node, side), rows);
  }
}
