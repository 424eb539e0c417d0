// The frame: the list of graphs, the API key, and which view is shown.

import { get, graphPath, hasKey, Problem, setKey } from "./api.js";
import { byId, counted, element, fillList } from "./dom.js";
import { GraphView } from "./graph-view.js";
import { Poller } from "./poller.js";
import { acceptFiles } from "./upload.js";

const POLL_MS = 1000;
// The open graph is checked at every poll, and the whole list only this often.
const LIST_MS = 4000;

let graphs = [];
let listedAt = -Infinity;
let view = null;
const poller = new Poller(refresh, POLL_MS);

// Graph ids need no escaping in an address.
const chosen = () => location.hash.slice(1);

async function refresh() {
  if (!byId("locked").hidden) return;
  try {
    if (view?.graph !== chosen() || performance.now() - listedAt > LIST_MS) {
      ({ graphs } = await get("graphs"));
      listedAt = performance.now();
    }
    if (!chosen() && graphs.length) history.replaceState(null, "", `#${graphs[0].graph}`);
    if (chosen()) await openGraph(chosen());
    else show("welcome");
    showList();
    report("");
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error.status === 401) lock(hasKey() ? error.message : "");
    else report(error.passing ? `${error.message} Trying again…` : error.message);
  }
}

async function openGraph(graph) {
  let info;
  try {
    info = await get(graphPath(graph));
  } catch (error) {
    if (error.status !== 404 && error.status !== 422) throw error;
    byId("missing-detail").textContent = error.message;
    show("missing");
    return;
  }
  if (graph !== chosen()) return;
  graphs = graphs.map((listed) => (listed.graph === graph ? info : listed));
  if (view?.graph !== graph) {
    show("graph");
    view = new GraphView(graph);
    document.title = `${graph} · Eigenstream`;
  }
  view.update(info);
}

function show(state) {
  view?.close();
  view = null;
  document.title = "Eigenstream";
  for (const id of ["locked", "welcome", "missing", "graph"]) byId(id).hidden = id !== state;
  byId("choose-file").hidden = state === "locked";
  byId("forget-key").hidden = !hasKey();
}

function showList() {
  const items = graphs.map(({ graph, node_count: nodes }) => {
    const link = element(
      "a",
      { href: `#${graph}`, title: graph, ariaCurrent: graph === chosen() ? "page" : null },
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
window.addEventListener("hashchange", () => poller.now());

acceptFiles({
  exists: (graph) => graphs.some((listed) => listed.graph === graph),
  onImported(graph) {
    listedAt = -Infinity;
    location.hash = graph;
    poller.now();
  },
});
poller.now();
