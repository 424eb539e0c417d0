// The frame: the list of graphs, the API key, and which view is shown.

import { chosenGraph } from "./address.js";
import { get, giveUpReads, graphPath, hasKey, Problem, setKey } from "./api.js";
import { byId, counted, element } from "./dom.js";
import { GraphView } from "./graph-view.js";
import { fillList } from "./lists.js";
import { Poller } from "./poller.js";
import { acceptFiles } from "./upload.js";

const POLL_MS = 1000;
// The open graph is checked at every poll, and the whole list only this often.
const LIST_MS = 4000;
// A poll costs the server next to nothing. After the first of these waits the page says that it is
// late, and after the second it asks again.
const LATE_MS = 3000;
const LOST_MS = 20_000;
const NO_GRAPH_ID =
  "The address names no graph. A graph's id has up to 128 letters, digits, _ . and -.";

let graphs = [];
let listedAt = -Infinity;
let view = null;
let mayWrite = null; // until the server has said
const poller = new Poller(refresh, POLL_MS);

async function refresh() {
  if (!byId("locked").hidden) return;
  const timers = [
    setTimeout(report, LATE_MS, "The server does not answer. Still waiting…"),
    setTimeout(giveUpReads, LOST_MS),
  ];
  try {
    if (mayWrite === null) allowWrites((await get("access")).may_write);
    if (view?.graph !== chosenGraph() || performance.now() - listedAt > LIST_MS) {
      ({ graphs } = await get("graphs"));
      listedAt = performance.now();
    }
    if (!chosenGraph() && graphs.length) history.replaceState(null, "", `#${graphs[0].graph}`);
    if (chosenGraph()) await openGraph(chosenGraph());
    else show("welcome");
    showList();
    report("");
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error.status === 401) lock(hasKey() ? error.message : "");
    else report(error.passing ? `${error.message} Trying again…` : error.message);
  } finally {
    timers.forEach(clearTimeout);
  }
}

function allowWrites(allowed) {
  mayWrite = allowed;
  document.body.classList.toggle("may-write", allowed === true);
}

async function openGraph(graph) {
  let info;
  try {
    info = await get(graphPath(graph));
  } catch (error) {
    if (error.status !== 404 && error.status !== 422) throw error;
    byId("missing-detail").textContent = error.status === 404 ? error.message : NO_GRAPH_ID;
    show("missing");
    return;
  }
  if (graph !== chosenGraph()) return;
  graphs = graphs.map((listed) => (listed.graph === graph ? info : listed));
  if (view?.graph !== graph) {
    show("graph");
    view = new GraphView(info);
    document.title = `${graph} · Eigenstream`;
  }
  view.update(info);
}

function show(state) {
  view?.close();
  view = null;
  document.title = "Eigenstream";
  for (const id of ["locked", "welcome", "missing", "graph"]) byId(id).hidden = id !== state;
  byId("forget-key").hidden = !hasKey();
}

function showList() {
  const items = graphs.map(({ graph, node_count: nodes }) => {
    const ariaCurrent = graph === chosenGraph() ? "page" : null;
    const link = element(
      "a",
      { href: `#${graph}`, title: graph, ariaCurrent },
      element("span", {}, graph),
      element("span", { className: "muted" }, counted(nodes, "node")),
    );
    return element("li", {}, link);
  });
  fillList(byId("graphs"), items);
}

function report(message) {
  const banner = byId("connection");
  banner.hidden = !message;
  if (banner.textContent !== message) banner.textContent = message;
}

function lock(message) {
  setKey("");
  allowWrites(null);
  graphs = [];
  showList();
  report("");
  show("locked");
  byId("imported").hidden = true;
  byId("key-problem").textContent = message;
  byId("key").focus();
}

byId("locked").addEventListener("submit", (event) => {
  event.preventDefault();
  setKey(byId("key").value.trim());
  byId("key").value = "";
  byId("locked").hidden = true;
  poller.now();
});
byId("forget-key").addEventListener("click", () => lock(""));
byId("graphs").addEventListener("click", () => (byId("imported").hidden = true));
window.addEventListener("hashchange", () => {
  if (view?.graph === chosenGraph()) view.changed();
  else poller.now();
});

acceptFiles({
  mayWrite: () => mayWrite === true,
  onImported(graph) {
    listedAt = -Infinity;
    location.hash = graph;
    poller.now();
  },
});
poller.now();
