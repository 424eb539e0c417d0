// Sorts the map's points into classes, each with a colour and a line in the legend.
//
// A colouring is {classes, classesAt, noteAt}. A class is {key, text, colour, count}. Point i is in
// `classesAt[i]` and has the colour of the first of those, and `noteAt(i)` is for its tooltip.

import { counted, percent } from "./dom.js";
import { written } from "./text.js";

const PALETTE = [
  "#4c82e0", "#ef8f35", "#37a874", "#dd5868", "#9a72d6", "#2fb0c4",
  "#c9a92c", "#e27fbd", "#9c6f52", "#86b53f", "#5b5fc0", "#1f8583",
  "#b8479b", "#7f8a2e", "#c2562a", "#79b4e8",
];
// From low to high. Each shows on a light page and on a dark one.
const RAMP = ["#ecc63a", "#8cc653", "#35b08a", "#2b8cb0", "#4a62c4", "#8440ad"];
export const GREY = "#8791a3";
// Turning by the golden angle keeps any run of hues far apart.
const GOLDEN_ANGLE = 137.508;
// Up to this many values get a colour each, whole numbers too, since those are often codes.
const FEW_VALUES = 24;
// Of more, only the commonest do.
const COMMON_VALUES = 12;

const colourOf = (i) =>
  PALETTE[i] ?? `hsl(${(i * GOLDEN_ANGLE) % 360} 48% ${44 + 8 * (i % 3)}%)`;

/** `sizes` are those of the whole graph. Without `labels`, no point has a class. */
export function byCluster(labels, sizes) {
  const classes = (sizes ?? []).map((count, label) => (
    { key: `cluster ${label}`, text: `${label}`, colour: colourOf(label), count }
  ));
  const classesAt = (labels ?? []).map((label) => (label < 0 ? [] : [classes[label]]));
  return { classes, classesAt, noteAt: (i) => classesAt[i]?.[0]?.key };
}

/** Point i is of `nodes[i]`, and has `values[i]`: a string, number, boolean, list or null. */
export function byValue(name, values, nodes) {
  const itemsAt = values.map((value) => [...new Set([value ?? []].flat())]);
  // A node of a directed graph may have two points, and counts once.
  const ofEachNode = (ofPoints) => [...new Map(nodes.map((id, i) => [id, ofPoints[i]])).values()];
  const items = ofEachNode(itemsAt).flat();
  const numbers = items.filter((item) => typeof item === "number");
  const areCodes = new Set(numbers).size <= FEW_VALUES && numbers.every(Number.isInteger);
  const isMeasure = (item) => typeof item === "number" && !areCodes;

  const ranges = rangesOf(items.filter(isMeasure));
  const { kinds, other } = kindsOf(items.filter((item) => !isMeasure(item)));
  const absent = { key: "absent", text: "no value", colour: GREY, faint: true };
  const classOf = (item) =>
    isMeasure(item) ? ranges.findLast(({ low }) => low <= item) : (kinds.get(item) ?? other);
  const classesAt = itemsAt.map((own) => {
    const found = [...new Set(own.map(classOf))].sort((a, b) => (a === other) - (b === other));
    return found.length ? found : [absent];
  });
  const counts = tally(ofEachNode(classesAt).flat());
  const classes = [...ranges, ...kinds.values(), other, absent].filter((one) => counts.has(one));
  for (const one of classes) one.count = counts.get(one);
  const noteAt = (i) => (itemsAt[i].length ? `${name}: ${written(values[i])}` : `no ${name}`);
  return { classes, classesAt, noteAt };
}

/** As `byValue`, with the gaps filled in from a reply of the route `predictions`. */
export function byPrediction(name, known, nodes, predicted) {
  const rows = new Map(predicted.nodes.map((node, row) => [node, row]));
  const values = nodes.map((node) => predicted.values[rows.get(node)] ?? null);
  const colouring = byValue(name, values, nodes);
  const noteAt = (i) => {
    if (known[i] !== null || values[i] === null) return colouring.noteAt(i);
    const chance = predicted.probabilities[rows.get(nodes[i])];
    return `${colouring.noteAt(i)} (predicted, ${percent(chance)})`;
  };
  return { ...colouring, noteAt };
}

function tally(items) {
  const counts = new Map();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

/** A class by value, and one for the rest. Colours go by name, so they outlast changing counts. */
function kindsOf(items) {
  const counts = tally(items);
  const byName = (a, b) => `${a}`.localeCompare(`${b}`, "en", { numeric: true });
  const commonest = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a) || byName(a, b));
  const kept = commonest.slice(0, counts.size <= FEW_VALUES ? FEW_VALUES : COMMON_VALUES);
  const kinds = kept.sort(byName).map((item, i) => (
    [item, { key: JSON.stringify(item), text: item, colour: colourOf(i) }]
  ));
  const text = counted(counts.size - kept.length, "other value");
  return { kinds: new Map(kinds), other: { key: "other", text, colour: GREY } };
}

/** Ranges with about as many numbers each, so that a few outliers do not take all the colours. */
function rangesOf(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  const ranges = [];
  for (let start = 0; start < sorted.length; ) {
    const share = Math.ceil((sorted.length - start) / (RAMP.length - ranges.length));
    const [low, high] = [sorted[start], sorted[start + share - 1]];
    const text = low === high ? figure(low) : `${figure(low)} to ${figure(high)}`;
    ranges.push({ key: `range ${ranges.length}`, text, low });
    start = sorted.lastIndexOf(high) + 1;
  }
  const step = (RAMP.length - 1) / (ranges.length - 1 || 1);
  return ranges.map((range, i) => ({ ...range, colour: RAMP[Math.round(i * step)] }));
}

/** Six digits. A year or a Unix time keeps all of its whole part. */
function figure(number) {
  const size = Math.abs(number);
  return `${size >= 1e5 && size < 1e15 ? Math.round(number) : Number(number.toPrecision(6))}`;
}
