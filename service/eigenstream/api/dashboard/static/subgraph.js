// Draws a few nodes and their edges: two arcs of buttons, with perhaps one node between them.

import { element, fill, shape, short } from "./dom.js";
import { fillList } from "./lists.js";
import { nodeButton, written } from "./text.js";

const LEAST_ROWS = 3;
// An arc's distance from the middle, in percent of the width: at its ends, and how far it bulges.
const ARC_ENDS = 9;
const ARC_BULGE = 5;
// Two short lines, or three on a phone.
const NAME_LENGTH = 28;

/**
 * `holder` has an <svg> with a <g> for the edges, and a <ul> for the nodes. `left` and `right` are
 * lists of {node, side, note}, `centre` is an id or absent, and `edges` are {source, target, weight}.
 * A node may be on both arcs: edges then leave it on the left, and reach it on the right.
 */
export function drawSubgraph(holder, { left, right, centre, edges, names, directed }) {
  const rows = Math.max(left.length, right.length, LEAST_ROWS);
  const arc = (nodes, sign) =>
    nodes.map((row, i) => {
      const height = (2 * i + 1 - nodes.length) / rows;
      const x = 50 + sign * (ARC_ENDS + ARC_BULGE * (1 - height ** 2));
      return { ...row, x, y: 50 + 50 * height };
    });
  const [lefts, rights] = [arc(left, -1), arc(right, 1)];
  const middle = centre === undefined ? [] : [{ node: centre, x: 50, y: 50 }];
  const find = (id, ...arcs) => [middle, ...arcs].flat().find(({ node }) => node === id);
  const sizes = edges.map(({ weight }) => Math.abs(weight));
  const [lightest, heaviest] = [Math.min(...sizes), Math.max(...sizes)];

  const lines = edges.map(({ source, target, weight }) => {
    const [from, to] = [find(source, lefts, rights), find(target, rights, lefts)];
    const title = `${written(source)} ${directed ? "→" : "–"} ${written(target)}: ${short(weight)}`;
    const look = {
      class: weight < 0 ? "edge negative" : "edge",
      "stroke-width": 1.2 + (2.5 * (Math.abs(weight) - lightest)) / heaviest,
    };
    return shape("g", look, shape("title", {}, title), ...strokes(from, to, directed));
  });
  const dots = [...lefts, ...rights].map((place) => dot(place, "node", 4));
  fill(holder.querySelector("svg > g"), [...lines, ...dots, ...middle.map((m) => dot(m, "centre", 8))]);
  fillList(holder.querySelector("ul"), [...lefts, ...rights].map((place) => label(place, names)));
  holder.style.setProperty("--rows", rows);
}

const dot = ({ x, y }, kind, r) => shape("circle", { class: kind, cx: `${x}%`, cy: `${y}%`, r });

/** An arrowhead stands halfway, since at a shared end many would lie on each other. */
function strokes(from, to, directed) {
  if (from === to) return [dot(from, "loop", 13)];
  const line = (x, y, attributes) =>
    shape("line", { x1: `${from.x}%`, y1: `${from.y}%`, x2: `${x}%`, y2: `${y}%`, ...attributes });
  const arrow = line((from.x + to.x) / 2, (from.y + to.y) / 2, { class: "arrow" });
  return directed ? [line(to.x, to.y), arrow] : [line(to.x, to.y)];
}

function label(place, names) {
  const note = element("span", { className: "muted" }, place.note ?? "");
  const button = nodeButton(place, names, NAME_LENGTH, note);
  const item = element("li", { className: place.x < 50 ? "left" : "right" }, button);
  item.style.top = `${place.y}%`;
  item.style.width = `${Math.min(place.x, 100 - place.x)}%`;
  return item;
}
