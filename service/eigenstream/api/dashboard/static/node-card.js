// The search, and the card of the chosen node: its attributes, figures and heaviest edges.

import { setChoices } from "./address.js";
import { byId, counted, element, fill, on, short, whole } from "./dom.js";
import { Feed } from "./feed.js";
import { rememberFocus } from "./lists.js";
import { showRanking } from "./ranking.js";
import { RelatedLists } from "./related.js";
import { drawSubgraph } from "./subgraph.js";
import { isolated, nameOf } from "./text.js";

// On each arc of the drawing.
const EDGES = 8;
const NAMESAKES = 25;
const TITLE_LENGTH = 120;
// What comes along when an id is copied from a table or a message.
const PADDING = /^[\s\p{Cf}]+|[\s\p{Cf}]+$/gu;

export class NodeCard {
  #view;
  #lists;
  #node = null;
  #row = null; // of the route `nodes`
  #findOpener = () => null;

  constructor(view) {
    this.#view = view;
    this.#lists = new RelatedLists(view);
    view.addEventListener("change", () => this.#follow(view.chosen.node));
    new Feed(view, "node", {
      query: () => view.chosen.node,
      read: (node, signal) => this.#read(node, signal),
      show: (reply) => this.#show(reply ?? {}),
    });
    on("search", "submit", (event) => {
      event.preventDefault();
      view.choose(byId("node").value);
    });
    on("node", "input", () => byId("node").value || view.choose(null));
    on("clear-node", "click", () => this.#close());
    on("node-card", "keydown", ({ key }) => key === "Escape" && this.#close());
  }

  /** What was pressed may be gone in a moment, and what comes next is here. */
  focus() {
    byId("node-title").focus({ preventScroll: true });
    byId("node-card").scrollIntoView({ block: "nearest" });
  }

  /** The part of the map's reply that is about the node in `query`. */
  showRelated(query, related, names) {
    if (query.node !== this.#node) return;
    this.#lists.show(related ?? null, names);
    this.#showFacts();
  }

  #close() {
    this.#view.choose(null);
    (this.#findOpener() ?? byId("node")).focus();
  }

  #follow(node) {
    if (node === this.#node) return;
    if (!byId("node-card").contains(document.activeElement)) this.#findOpener = rememberFocus();
    byId("node").value = this.#node = node;
    byId("node-card").hidden = node === null;
    this.#lists.show(undefined);
    this.#show({});
  }

  async #read(node, signal) {
    const view = this.#view;
    const [row] = await view.listNodes({ node: [node] }, signal);
    if (!row) return this.#search(node.replace(PADDING, ""), signal);
    const heaviest = async (direction, limit) =>
      (await view.get("edges", { node, direction, limit }, signal)).edges;
    const far = (side) => (edge) => {
      const other = edge.source === node ? edge.target : edge.source;
      return { node: other, side, weight: edge.weight };
    };
    let edges, left, right;
    if (view.info.settings.directed) {
      const [into, out] = await Promise.all([heaviest("in", EDGES), heaviest("out", EDGES)]);
      edges = [...into.filter(({ source }) => source !== node), ...out];
      [left, right] = [into.map(far("source")), out.map(far("target"))];
    } else {
      edges = await heaviest("both", 2 * EDGES);
      const half = Math.ceil(edges.length / 2);
      [left, right] = [edges.slice(0, half).map(far()), edges.slice(half).map(far())];
    }
    return { row, edges, left, right, names: await view.namesOf([...left, ...right], signal) };
  }

  /** The nodes that a text may mean, when it is no id as it stands. */
  async #search(text, signal) {
    let found = text ? await this.#view.listNodes({ node: [text] }, signal) : [];
    if (text && !found.length) {
      const named = { where: { name: text }, limit: NAMESAKES };
      found = await this.#view.listNodes(named, signal).catch((error) => {
        if (error.status !== 422) throw error;
        return []; // No node has a name, or none could have this one.
      });
    }
    return { found };
  }

  #show({ row = null, found, ...drawing }) {
    if (found?.length === 1) {
      setChoices({ node: found[0].node });
      return this.#view.changed();
    }
    this.#row = row;
    const name = nameOf(this.#node ?? "", new Map([[this.#node, row?.attributes.name]]));
    fill(byId("node-title"), [isolated(name, TITLE_LENGTH)]);
    let status = "";
    if (found?.length) status = "Several nodes have this name. Choose one by its id.";
    else if (found) status = "No node has this id or name. Both match exactly, letter case included.";
    byId("node-status").textContent = status;
    showRanking(byId("namesakes"), found ?? [], new Map());
    byId("node-body").hidden = Boolean(found);
    this.#showFacts();
    this.#showEdges(drawing);
  }

  #showFacts() {
    const line = ([term, value]) =>
      element("div", {}, element("dt", {}, isolated(term)), element("dd", {}, isolated(value)));
    fill(byId("facts"), this.#row ? this.#facts().map(line) : []);
    fill(byId("attributes"), Object.entries(this.#row?.attributes ?? {}).map(line));
  }

  #facts() {
    const { node, degree, weight, in_degree: into, out_degree: out } = this.#row;
    const { directed } = this.#view.info.settings;
    const clusters = Object.entries(this.#lists.related?.clusters ?? {})
      .filter(([, label]) => label !== null && label >= 0)
      .map(([side, label]) => [directed ? `Cluster as ${side}` : "Cluster", label]);
    const directions = directed ? [["In", whole(into)], ["Out", whole(out)]] : [];
    const total = Number.isInteger(weight) ? whole(weight) : short(weight);
    return [["Id", node], ["Edges", whole(degree)], ...directions, ["Weight", total], ...clusters];
  }

  #showEdges({ edges = [], left = [], right = [], names }) {
    const { directed } = this.#view.info.settings;
    const isWeighted = edges.some(({ weight }) => weight !== 1);
    const arc = (ends) =>
      ends
        .filter(({ node }) => node !== this.#node)
        .map((end) => ({ ...end, note: isWeighted ? short(end.weight) : "" }));
    const drawing = { left: arc(left), right: arc(right), edges, names, directed };
    drawSubgraph(byId("subgraph"), { ...drawing, centre: this.#node });
    const degree = this.#row?.degree ?? 0;
    const all = counted(degree, "edge");
    const some = `${edges.length} of ${all}, the heaviest${directed ? " each way" : ""}`;
    const note = edges.length < degree ? some : all;
    byId("edges-note").textContent = this.#row ? note : "";
  }
}
