// Says how a file would be read, or was read.

import { counted, element } from "./dom.js";

/** What the graph gets from the file. `expired` of its edges are too old for that. */
export function sizeOf(file, expired) {
  const [nodes, edges] = [counted(file.nodes, "node"), counted(file.edges - expired, "edge")];
  if (file.id) return `${nodes} with ${counted(Object.keys(file.attributes).length, "attribute")}`;
  return expired ? edges : `${nodes} and ${edges}`;
}

/** The reader's choices and warnings, as paragraphs. */
export function readingOf(file, expired) {
  const { source, target, weight, time } = file.columns;
  const inColumns = !file.id && ["edge-list", "parquet", "arrow", "xlsx"].includes(file.format);
  const kinds = Object.entries(file.attributes).map(([name, kind]) => `${name} (${kind})`);
  const facts = [
    file.member && `File: ${file.member}.`,
    file.sheet && `Sheet: ${file.sheet}.`,
    inColumns && `Edges run from column ${source} to column ${target}.`,
    file.id ? `Ids: ${file.id}.` : weight ? `Weights: ${weight}.` : "No weights.",
    time && `Times: ${time}.`,
    kinds.length && `Attributes: ${kinds.join(", ")}.`,
    file.merged && `${counted(file.merged, "repeated row")} merged.`,
    file.skipped && `${counted(file.skipped, "line")} skipped.`,
  ];
  const tooOld = expired ? [`Too old for the graph, and left out: ${counted(expired, "edge")}.`] : [];
  return [
    element("p", { className: "muted" }, facts.filter(Boolean).join(" ")),
    ...[...tooOld, ...file.warnings].map((text) => element("p", { className: "warning" }, text)),
  ];
}

function tableOf(edges) {
  const row = (tag, cells) =>
    element("tr", {}, ...cells.map((cell) => element(tag, { title: cell }, cell)));
  const rows = edges.map(({ source, target, weight }) => row("td", [source, target, `${weight}`]));
  return element(
    "table",
    { ariaLabel: "The first edges" },
    element("thead", {}, row("th", ["source", "target", "weight"])),
    element("tbody", {}, ...rows),
  );
}

/** The content of the dialog's preview. */
export const previewOf = ({ file, edges, expired }) => [
  element("p", {}, `${sizeOf(file, expired)} (${file.format}).`),
  ...readingOf(file, expired),
  ...(edges.length ? [tableOf(edges)] : []),
];
