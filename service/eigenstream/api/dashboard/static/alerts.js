// The card of alerts: the graph's events, latest first. The chosen one is drawn with the edges that
// it had. One that came while the page was open is marked as new until it is chosen.

import { moment } from "./clock.js";
import { byId, counted, element, whole } from "./dom.js";
import { Feed } from "./feed.js";
import { fillList, onPress } from "./lists.js";
import { drawSubgraph } from "./subgraph.js";

const LISTED = 100;
// On each arc of the drawing.
const DRAWN = 16;

export class AlertCard {
  #view;
  #events = [];
  #seenUpTo = null; // the last id when the page was opened
  #opened = new Set();
  #chosen = null;

  constructor(view) {
    this.#view = view;
    new Feed(view, "alerts", {
      query: () => ({ chosen: this.#chosen }),
      read: ({ chosen }, signal) => this.#read(chosen, signal),
      show: (reply) => reply && this.#show(reply),
    });
    onPress(byId("alerts"), (button) => {
      this.#chosen = button.ariaPressed === "true" ? null : Number(button.value);
      this.#opened.add(this.#chosen);
      view.changed();
    });
  }

  /** The last event is read again: if it differs, the graph has been replaced, and so have all. */
  async #read(chosen, signal) {
    const after = async (id) => (await this.#view.get("events", { after: id }, signal)).events;
    const last = this.#events.at(-1);
    const [first, ...later] = last ? await after(last.id - 1) : [];
    const goesOn = last && JSON.stringify(first) === JSON.stringify(last);
    const events = (goesOn ? [...this.#events, ...later] : await after(0)).slice(-LISTED);
    if (last && !goesOn) this.#seenUpTo = null;
    const event = events.find(({ id }) => id === chosen);
    const arcs = event ? arcsOf(event) : [[], []];
    return { events, event, arcs, names: await this.#view.namesOf(arcs.flat(), signal) };
  }

  #show({ events, event, arcs, names }) {
    this.#events = events;
    this.#seenUpTo ??= events.at(-1)?.id ?? 0;
    const { alerts, directed } = this.#view.info.settings;
    byId("alerts-card").hidden = !alerts && !events.length;
    byId("alerts-status").textContent = events.length ? "" : "No dense group has formed yet.";
    fillList(byId("alerts"), events.toReversed().map((one) => this.#line(one, one === event)));
    byId("alert").hidden = !event;
    if (!event) return;

    const [left, right] = arcs;
    const has = (arc, id) => (directed ? arc : arcs.flat()).some(({ node }) => node === id);
    const edges = event.edges.filter(({ source, target }) => has(left, source) && has(right, target));
    drawSubgraph(byId("alert-drawing"), { left, right, edges, names, directed });
    const all = counted(event.edges.length, "edge");
    const drawn = edges.length < event.edges.length ? `${whole(edges.length)} of ${all}` : all;
    const sides = directed ? ", from the sources on the left" : "";
    byId("alert-note").textContent = `${drawn} at version ${whole(event.version)}${sides}`;
  }

  #line({ id, time, nodes }, isChosen) {
    const isNew = id > this.#seenUpTo && !this.#opened.has(id);
    const parts = [`${moment(time)} · ${counted(nodes.length, "node")}`];
    if (isNew) parts.push(element("b", { className: "new" }, "new"));
    return element("li", {}, element("button", { value: id, ariaPressed: `${isChosen}` }, ...parts));
  }
}

/** The best linked of each side. A group with no sides is dealt to both. */
function arcsOf({ nodes, sides }) {
  const parts = sides ?? [0, 1].map((arc) => nodes.filter((_, i) => i % 2 === arc));
  const side = (arc) => ["source", "target"][arc];
  return parts.map((part, arc) => part.slice(0, DRAWN).map((node) => ({ node, side: side(arc) })));
}
