// Keeps the view of one graph current. Nothing costly is read unless the graph has changed.

import { download, get, graphPath, Problem } from "./api.js";
import { showClock } from "./clock.js";
import { byId, short, whole } from "./dom.js";
import { GroupList } from "./groups.js";
import { NodeMap } from "./map.js";
import * as panels from "./panels.js";
import { PinCard } from "./pins.js";
import { Poller } from "./poller.js";

const READ_MS = 500;
const CENTRAL_NODES = 25;
// Past either size, a read that would start tracking another operator waits for the user's word.
const LARGE_NODES = 50_000;
const LARGE_EDGES = 1_000_000;

export class GraphView {
  #info = null;
  #node = null;
  #side = "source"; // of the chosen node
  #list = null; // the list beside it, once the user has chosen one
  #related; // the map's reply for it
  #pins;
  #spectra = {};
  #wanted = new Set();
  #shown = new Map();
  #closing = new AbortController();
  #map = new NodeMap((node, side) => this.#select(node, side), this.#closing.signal);
  #groups = new GroupList(
    (groups) => this.#map.mark(groups),
    (node) => this.#select(node),
    this.#closing.signal,
  );
  #answers = new Poller(() => this.#readAnswers(), READ_MS);
  #history = new Poller(() => this.#readHistory(), READ_MS);

  constructor(graph) {
    this.graph = graph;
    this.#pins = new PinCard(graph, this.#closing.signal);
    panels.clear();
    const on = (id, type, handle) =>
      byId(id).addEventListener(type, handle, { signal: this.#closing.signal });
    const pick = (sideOf) => (event) => {
      const row = event.target.closest("button");
      if (row) this.#select(row.value, sideOf());
    };
    on("search", "submit", (event) => {
      event.preventDefault();
      this.#select(byId("node").value || null);
    });
    on("node", "input", () => byId("node").value || this.#select(null));
    on("clear-node", "click", () => this.#select(null));
    on("central", "click", pick(() => byId("side").value));
    on("nearest", "click", pick(() => this.#listed().side));
    on("movers", "click", pick(() => byId("side").value));
    on("related", "click", ({ target }) => {
      this.#list = target.value ?? this.#list;
      this.#showRelated();
    });
    on("side", "change", () => this.#answers.now());
    on("measure", "change", () => this.#answers.now());
    on("n-clusters", "change", () => this.#answers.now());
    on("operator", "change", () => panels.showSpectrum(this.#spectra));
    on("offer-clusters", "click", (event) => this.#want(event, "normalized_laplacian"));
    on("offer-central", "click", (event) => this.#want(event, "adjacency"));
    on("save-embedding", "click", ({ target }) =>
      this.#save(target, "embedding", { operator: this.#info.settings.operators[0] }),
    );
    on("save-clusters", "click", ({ target }) =>
      this.#save(target, "clusters", { n_clusters: byId("n-clusters").value }),
    );
  }

  update(info) {
    const first = this.#info === null;
    this.#info = info;
    byId("title").textContent = info.graph;
    byId("node-count").textContent = whole(info.node_count);
    byId("edge-count").textContent = whole(info.edge_count);
    byId("version").textContent = whole(info.version);
    byId("residual").textContent = short(info.residual);
    byId("unconverged").hidden = info.converged;
    byId("side").hidden = !info.settings.directed;
    showClock(info);
    this.#pins.update(info);
    if (first) {
      this.#history.now();
      this.#answers.now();
    }
  }

  close() {
    this.#closing.abort();
    this.#answers.stop();
    this.#history.stop();
  }

  #select(node, side) {
    side ??= "source";
    if (node !== null && node === this.#node && side === this.#side) return;
    [this.#node, this.#side, this.#related] = [node, side, undefined];
    this.#shown.delete("map");
    byId("node").value = node ?? "";
    this.#showRelated();
    this.#answers.now();
  }

  /** The list to show, and the side that its nodes are on. A source opens with what it may like. */
  #listed() {
    const side = this.#related?.side ?? this.#side;
    const isSource = this.#info.settings.directed && side === "source";
    const list = this.#list ?? (isSource ? "recommended" : "nearest");
    return { list, side: list === "nearest" ? side : "target" };
  }

  #showRelated() {
    const { list, side } = this.#listed();
    panels.showRelated(this.#node, list, this.#related);
    const nodes = (this.#related?.[list] ?? []).map((other) => other.node);
    const selected = { node: this.#node, side: this.#related?.side ?? this.#side };
    this.#map.highlight(selected, { nodes, side });
  }

  #want(event, operator) {
    if (!event.target.closest("button")) return;
    this.#wanted.add(operator);
    this.#answers.now();
  }

  #mayUse(operator) {
    const { settings, node_count: nodes, edge_count: edges } = this.#info;
    const small = nodes <= LARGE_NODES && edges <= LARGE_EDGES;
    return small || settings.operators.includes(operator) || this.#wanted.has(operator);
  }

  async #readHistory() {
    await this.#read("history", {}, ({ history }) =>
      panels.showHistory(history, this.#info.settings.tolerance),
    );
  }

  async #readAnswers() {
    const measure = byId("measure").value;
    const central = measure === "pagerank" || this.#mayUse("adjacency");
    byId("offer-central").hidden = central;
    if (central) {
      const query = { top: CENTRAL_NODES, measure, side: byId("side").value };
      await this.#read("central-nodes", query, panels.showCentral, (problem) => {
        panels.showCentral(null, problem.message);
      });
    }
    if (!this.#closing.signal.aborted) await this.#readMap();
  }

  async #readMap() {
    const [node, side] = [this.#node, this.#side];
    const allowed = this.#mayUse("normalized_laplacian");
    // An empty graph is left as it is: its first edges may be negative, or very many.
    const clusters = allowed && this.#info.edge_count > 0;
    byId("offer-clusters").hidden = allowed;
    byId("n-clusters").hidden = !clusters;
    const draw = (reply, problem = "") => {
      this.#spectra = reply.spectra;
      this.#map.show(reply);
      this.#groups.show(reply.groups);
      panels.showMapNotes(reply, problem);
      panels.showSpectrum(reply.spectra);
      if (node !== this.#node || side !== this.#side) return;
      this.#related = reply;
      this.#showRelated();
    };
    const count = clusters ? byId("n-clusters").value : "";
    await this.#read("map", { clusters, n_clusters: count, node, side }, draw, async (problem) => {
      byId("map-problem").textContent = problem.message;
      byId("map-status").textContent = "";
      if (problem.passing || !clusters) return;
      // Clusters can be impossible, as with a negative weight. The map is not.
      const plain = await get(graphPath(this.graph, "map"), { node, side }).catch(() => null);
      if (plain && !this.#closing.signal.aborted) draw(plain, `No clusters. ${problem.message}`);
    });
  }

  /** Reads a route, unless the graph and the query are as they were the last time. */
  async #read(route, query, show, refused = () => {}) {
    const stamp = JSON.stringify([this.#info, query]);
    if (this.#shown.get(route) === stamp) return;
    this.#shown.set(route, stamp);
    try {
      const reply = await get(graphPath(this.graph, route), query);
      if (!this.#closing.signal.aborted) show(reply);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (error.passing) this.#shown.delete(route);
      if (!this.#closing.signal.aborted) await refused(error);
    }
  }

  async #save(button, route, query) {
    button.disabled = true;
    const file = { ...query, side: byId("side").value, format: "csv" };
    try {
      await download(graphPath(this.graph, route), file);
    } catch (error) {
      byId("map-problem").textContent = error.message;
    } finally {
      button.disabled = false;
    }
  }
}
