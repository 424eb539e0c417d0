// A list of nodes, each with a figure and its bar.

import { element, short } from "./dom.js";
import { fillList } from "./lists.js";
import { nodeButton } from "./text.js";

// Three lines. Hashes, UUIDs and most addresses fit whole.
const NAME_LENGTH = 80;

/** `rows` are {node, side, figure}, and the figure may be absent. A bar is full at `most`. */
export function showRanking(list, rows, names, most = 1) {
  const items = rows.map((row) => {
    const figure = row.figure === undefined ? "" : short(row.figure);
    const note = element("span", { className: "muted" }, figure);
    const button = nodeButton(row, names, NAME_LENGTH, note);
    button.style.setProperty("--bar", `${Math.round(100 * Math.max(0, row.figure / most || 0))}%`);
    return element("li", {}, button);
  });
  fillList(list, items);
}
