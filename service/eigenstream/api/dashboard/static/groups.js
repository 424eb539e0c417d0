// The list of dense groups under the map. The chosen one shows its members, and is marked alone.

import { byId, counted, element, fillList } from "./dom.js";

const percent = (share) => `${Math.round(100 * share)}%`;

export class GroupList {
  #groups = [];
  #member = null; // names the chosen group, whose rank may change
  #mark;

  /** `mark` gets the groups to mark on the map, and `select` a member that was clicked. */
  constructor(mark, select, signal) {
    this.#mark = mark;
    const onButton = (id, handle) => {
      const click = ({ target }) => target.closest("button") && handle(target.closest("button"));
      byId(id).addEventListener("click", click, { signal });
    };
    onButton("groups", (button) => {
      this.#member = button.ariaPressed === "true" ? null : button.value;
      this.show(this.#groups);
    });
    onButton("members", (button) => select(button.value));
    this.show([]);
  }

  show(groups) {
    this.#groups = groups;
    const chosen = groups.find((group) => group.nodes.includes(this.#member));
    byId("group-panel").hidden = !groups.length;
    const items = groups.map((group) => {
      const properties = {
        value: group.nodes[0],
        ariaPressed: String(group === chosen),
        title: `${percent(group.share)} of their edges stay inside`,
      };
      const text = `${counted(group.size, "node")} · ${percent(group.density)} dense`;
      return element("li", {}, element("button", properties, text));
    });
    fillList(byId("groups"), items);
    const members = (chosen?.nodes ?? []).map((value) =>
      element("li", {}, element("button", { value, className: "link" }, value)),
    );
    const rest = chosen ? chosen.size - members.length : 0;
    if (rest) members.push(element("li", { className: "muted" }, `and ${rest} more`));
    fillList(byId("members"), members);
    this.#mark(chosen ? [chosen] : groups);
  }
}
