// Says how a file would be read, or was read.

import { graphPath, post } from "./api.js";
import { byId, counted, element } from "./dom.js";

// A preview sends the whole file, so a larger one waits until it is asked for.
const AUTOMATIC_BYTES = 32 * 2 ** 20;

export const sizeOf = (file) => `${counted(file.nodes, "node")} and ${counted(file.edges, "edge")}`;

/** The reader's choices and warnings, as paragraphs. */
export function readingOf(file) {
  const { source, target, weight, time } = file.columns;
  const inColumns = ["edge-list", "parquet", "arrow", "xlsx"].includes(file.format);
  const facts = [
    file.member && `File: ${file.member}.`,
    file.sheet && `Sheet: ${file.sheet}.`,
    inColumns && `Edges run from column ${source} to column ${target}.`,
    weight ? `Weights: ${weight}.` : "No weights.",
    time && `Times: ${time}.`,
    file.merged && `${counted(file.merged, "repeated row")} merged.`,
    file.skipped && `${counted(file.skipped, "line")} skipped.`,
  ];
  return [
    element("p", { className: "muted" }, facts.filter(Boolean).join(" ")),
    ...file.warnings.map((warning) => element("p", { className: "warning" }, warning)),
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

let latest = 0;

export function clearPreview() {
  latest += 1;
  byId("import-preview").replaceChildren();
  byId("import-preview").ariaBusy = "false";
}

/** Fills the dialog's preview. The one before stays until then, so that the buttons hold still. */
export async function showPreview(graph, file, options, asked = false) {
  const holder = byId("import-preview");
  const turn = ++latest;
  if (file.size > AUTOMATIC_BYTES && !asked) {
    const onclick = () => showPreview(graph, file, options, true);
    const button = { type: "button", className: "link", onclick };
    holder.replaceChildren(element("button", button, "Show how this large file would be read"));
    holder.ariaBusy = "false";
    return;
  }
  if (asked || !holder.children.length) holder.replaceChildren(element("p", {}, "Reading…"));
  holder.ariaBusy = "true";
  const content = await post(graphPath(graph, "preview"), options, file).then(
    ({ file: report, edges }) => [
      element("p", {}, `${sizeOf(report)} (${report.format}).`),
      ...readingOf(report),
      ...(edges.length ? [tableOf(edges)] : []),
    ],
    (error) => [element("p", { className: "problem" }, error.message)],
  );
  if (turn !== latest) return;
  holder.replaceChildren(...content);
  holder.ariaBusy = "false";
}
