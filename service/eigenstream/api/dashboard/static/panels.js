// Turns replies into the lists, notes and charts around the map.

import { drawChart } from "./charts.js";
import { byId, counted, element, fillList, short, whole } from "./dom.js";
import { colourOf } from "./map.js";

const LEGEND_CLUSTERS = 16;
const OPERATORS = {
  adjacency: "Adjacency",
  normalized_laplacian: "Norm. Laplacian",
  laplacian: "Laplacian",
};
const NONE_RELATED = {
  nearest: "The tracked eigenvectors do not reach this node.",
  recommended: "No edge leaves this node, or its edges lead to nothing new.",
};

export function clear() {
  const notes = ["map-problem", "map-note", "central-problem", "central-status", "tolerance"];
  for (const id of [...notes, "legend", "central", "operator"]) byId(id).replaceChildren();
  for (const id of ["offer-clusters", "offer-central", "save-clusters", "panes"]) {
    byId(id).hidden = true;
  }
  for (const id of ["spectrum", "residuals", "times"]) drawChart(byId(id), { points: [] });
  byId("node").value = byId("n-clusters").value = "";
  byId("map-status").textContent = "Working out the map…";
  showRelated(null, "nearest");
}

/** A bar is full at the value `most`. */
export function showRanking(list, rows, valueOf, most = 1) {
  const items = rows.map((row) => {
    const bar = element("span", { className: "bar" });
    bar.style.width = `${Math.round(100 * Math.max(0, valueOf(row) / most))}%`;
    const button = element(
      "button",
      { value: row.node, title: row.node },
      element("span", { className: "id" }, row.node),
      bar,
      element("span", { className: "muted" }, short(valueOf(row))),
    );
    return element("li", {}, button);
  });
  fillList(list, items);
}

export function showCentral(reply, problem = "") {
  byId("central-problem").textContent = problem;
  if (!reply) return;
  byId("central-status").textContent = reply.nodes.length ? "" : "No nodes yet.";
  showRanking(byId("central"), reply.nodes, (row) => row.score);
}

/** `list` is "nearest" or "recommended". `reply` is the map's, and undefined until it has come. */
export function showRelated(node, list, reply) {
  const [rows, isNearest] = [reply?.[list], list === "nearest"];
  byId("nearest-card").hidden = node === null;
  byId("nearest-title").textContent = `${isNearest ? "Nearest to" : "Recommended for"} ${node}`;
  for (const tab of byId("related").children) tab.ariaPressed = String(tab.value === list);
  let status = "";
  if (!reply) status = "Searching…";
  else if (!reply.nearest) status = "No node has this id. Ids match exactly, letter case included.";
  else if (!rows) status = "Recommendations need the eigenpairs that clusters use.";
  else if (!rows.length) status = NONE_RELATED[list];
  byId("nearest-status").textContent = status;
  const most = isNearest ? 1 : Math.abs(rows?.[0]?.score) || 1;
  showRanking(byId("nearest"), rows ?? [], (row) => row.similarity ?? row.score, most);
}

export function showMapNotes(reply, problem) {
  const { nodes, sides, linked_count: linked, source_count: sources, sizes, version } = reply;
  const all = sides ? `${whole(linked)} sources and targets` : `${counted(linked, "node")} with edges`;
  const shown = nodes.length < linked ? `A random ${whole(nodes.length)} of ${all}` : all;
  byId("panes").hidden = !sides || !linked;
  byId("sources").textContent = counted(sources, "source");
  byId("targets").textContent = counted(linked - sources, "target");
  const clusters = sizes?.length ? `, in ${counted(sizes.length, "cluster")}` : "";
  byId("map-note").textContent = linked ? `${shown}${clusters}, at version ${whole(version)}` : "";
  byId("map-problem").textContent = problem;
  byId("map-status").textContent = linked ? "" : "This graph has no edges yet.";
  byId("save-clusters").hidden = !sizes;

  const items = (sizes ?? []).slice(0, LEGEND_CLUSTERS).map((size, label) => {
    const swatch = element("i");
    swatch.style.background = colourOf(label);
    const title = `Cluster ${label} has ${counted(size, "node")}`;
    return element("li", { title }, swatch, element("b", {}, `${label}:`), ` ${whole(size)}`);
  });
  if (sizes?.length > LEGEND_CLUSTERS) {
    items.push(element("li", {}, `and ${sizes.length - LEGEND_CLUSTERS} more`));
  }
  fillList(byId("legend"), items);
}

export function showSpectrum(spectra) {
  const menu = byId("operator");
  const names = Object.keys(spectra);
  if (names.join() !== [...menu.options].map((option) => option.value).join()) {
    const kept = names.includes(menu.value) ? menu.value : names[0];
    menu.replaceChildren(...names.map((value) => element("option", { value }, OPERATORS[value])));
    menu.value = kept;
  }
  const points = (spectra[menu.value] ?? []).map((y, i) => ({ x: i + 1, y }));
  drawChart(byId("spectrum"), { points, axis: "rank", stems: true, empty: "No eigenvalues yet" });
}

export function showHistory(history, tolerance) {
  const common = { axis: "version", empty: "No updates yet" };
  const series = (field) =>
    history.map((step) => ({ x: step.version, y: step[field], refined: step.refined }));
  byId("tolerance").textContent = tolerance ? `tolerance ${short(tolerance)}` : "no tolerance";
  drawChart(byId("residuals"), { ...common, points: series("residual"), limit: tolerance });
  drawChart(byId("times"), { ...common, points: series("elapsed_ms"), logarithmic: true });
}
