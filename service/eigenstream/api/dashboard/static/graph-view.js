// The view of one graph, and what its cards share. It fires "change" whenever the graph or a
// choice may have changed, and each card then sees for itself whether it must read again.

import { choice, setChoices } from "./address.js";
import { AlertCard } from "./alerts.js";
import { ask, get, graphPath } from "./api.js";
import { followCentral } from "./central.js";
import { followHistory } from "./chart-cards.js";
import { showClock } from "./clock.js";
import { byId, on, short, whole } from "./dom.js";
import { onPress } from "./lists.js";
import { MapCard } from "./map-card.js";
import { NodeCard } from "./node-card.js";
import { PinCard } from "./pins.js";

// Past either size, a read that would start tracking another operator waits for the user's word.
const LARGE_NODES = 50_000;
const LARGE_EDGES = 1_000_000;

export class GraphView extends EventTarget {
  #closing = new AbortController();
  #wanted = new Set();
  closed = this.#closing.signal;

  constructor(info) {
    super();
    this.graph = info.graph;
    this.info = info;
    byId("graph").replaceChildren(byId("graph-template").content.cloneNode(true));
    this.mapCard = new MapCard(this);
    this.nodeCard = new NodeCard(this);
    new AlertCard(this);
    new PinCard(this);
    followCentral(this);
    followHistory(this);
    on("cards", "change", () => this.changed());
    for (const list of byId("cards").querySelectorAll(".of-nodes")) {
      onPress(list, (button) => this.choose(button.value, button.name));
    }
    for (const offer of byId("cards").querySelectorAll(".offer")) {
      onPress(offer, (button) => {
        this.#wanted.add(button.value);
        this.changed();
      });
    }
  }

  update(info) {
    this.info = info;
    byId("title").textContent = info.graph;
    byId("node-count").textContent = whole(info.node_count);
    byId("edge-count").textContent = whole(info.edge_count);
    byId("version").textContent = whole(info.version);
    byId("residual").textContent = short(info.residual);
    byId("unconverged").hidden = info.converged;
    byId("cards").classList.toggle("directed", info.settings.directed);
    showClock(info);
    this.changed();
  }

  changed() {
    this.dispatchEvent(new Event("change"));
  }

  close() {
    this.#closing.abort();
  }

  /** The chosen node or null, and the side that it is wanted on. */
  get chosen() {
    return { node: choice("node"), side: choice("side") === "target" ? "target" : "source" };
  }

  /** Opens a node's card, or with null closes it. */
  choose(node, side) {
    setChoices({ node, side: node && this.info.settings.directed && side }, true);
    this.changed();
    if (node) this.nodeCard.focus();
  }

  /** A point of the map. An undirected graph has no sides. */
  pointOf(node, side) {
    return { node, side: this.info.settings.directed ? side : null };
  }

  mayUse(operator) {
    const { settings, node_count: nodes, edge_count: edges } = this.info;
    const small = nodes <= LARGE_NODES && edges <= LARGE_EDGES;
    return small || settings.operators.includes(operator) || this.#wanted.has(operator);
  }

  get(route, query, signal = this.closed) {
    return get(graphPath(this.graph, route), query, signal);
  }

  /** A read about some nodes. Unknown ids are left out. */
  ask(route, parameters, signal) {
    return ask(graphPath(this.graph, route), { ...parameters, missing: "skip" }, signal);
  }

  /** Rows of the route `nodes`. */
  async listNodes(parameters, signal) {
    return (await this.ask("nodes", parameters, signal)).nodes;
  }

  /** Maps the ids of some rows to their `name` attributes. */
  async namesOf(rows, signal) {
    const ids = [...new Set(rows.map((row) => row.node))];
    const found = ids.length ? await this.listNodes({ node: ids }, signal) : [];
    return new Map(found.map(({ node, attributes }) => [node, attributes.name]));
  }
}
