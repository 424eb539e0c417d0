// The charts under the map: the spectrum, and the residual and time of recent steps.

import { drawChart } from "./charts.js";
import { byId, fillMenu, short } from "./dom.js";
import { Feed } from "./feed.js";

const OPERATORS = {
  adjacency: "Adjacency",
  normalized_laplacian: "Norm. Laplacian",
  laplacian: "Laplacian",
};

export function showSpectrum(spectra) {
  const menu = byId("operator");
  const names = Object.keys(spectra);
  const chosen = names.includes(menu.value) ? menu.value : names[0];
  fillMenu(menu, names.map((name) => [name, OPERATORS[name]]), chosen);
  menu.onchange = () => showSpectrum(spectra);
  const points = spectra[chosen].map((y, i) => ({ x: i + 1, y }));
  drawChart(byId("spectrum"), { points, axis: "rank", stems: true, empty: "No eigenvalues yet" });
}

export function followHistory(view) {
  new Feed(view, "history", {
    query: () => ({}),
    read: (query, signal) => view.get("history", query, signal),
    show: (reply) => showHistory(reply?.history ?? [], view.info.settings.tolerance),
  });
}

function showHistory(history, tolerance) {
  const common = { axis: "version", empty: "No updates yet" };
  const series = (field) =>
    history.map((step) => ({ x: step.version, y: step[field], refined: step.refined }));
  byId("tolerance").textContent = tolerance ? `tolerance ${short(tolerance)}` : "no tolerance";
  drawChart(byId("residuals"), { ...common, points: series("residual"), limit: tolerance });
  drawChart(byId("times"), { ...common, points: series("elapsed_ms"), logarithmic: true });
}
