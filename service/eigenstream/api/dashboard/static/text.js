// How users' ids, names and values are written on the page.

import { element } from "./dom.js";

// These are invisible, or reorder the text around them, so that one name could pass for another.
const CONTROLS = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
const TITLE_LENGTH = 300;

const spelled = (control) =>
  control === "\n" ? "⏎" : `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** A value as text. A long one loses its middle, since ids often differ only at the end. */
export function written(value, most = Infinity) {
  const text = [value].flat().join(", ").replace(CONTROLS, spelled);
  if (text.length <= most) return text || '""';
  const letters = [...text];
  const half = Math.floor(most / 2);
  if (letters.length <= most) return text;
  return `${letters.slice(0, half).join("")}…${letters.slice(1 - half).join("")}`;
}

/** The same as an element, whose direction of writing does not reach its neighbours. */
export const isolated = (value, most) => element("bdi", {}, written(value, most));

/** What stands for a node. `names` maps ids to their `name` attributes. */
export const nameOf = (node, names) => String(names.get(node) ?? "").trim() ? names.get(node) : node;

/** A button that opens a node, on one side if that is given. Its title has the id. */
export function nodeButton({ node, side }, names, most, ...rest) {
  const label = element("bdi", { className: "id" }, written(nameOf(node, names), most));
  const properties = { value: node, name: side ?? "", title: written(node, TITLE_LENGTH) };
  return element("button", properties, label, ...rest);
}
