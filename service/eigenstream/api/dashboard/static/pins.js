// The card of pins: makes and deletes them, and shows the drift and the movers since one.

import { graphPath, Problem, put, remove } from "./api.js";
import { byId, fillMenu, on, short, whole } from "./dom.js";
import { Feed } from "./feed.js";
import { Poller } from "./poller.js";
import { showRanking } from "./ranking.js";

// Pins come and go while the version stays, so their list is read at this pace regardless.
const READ_MS = 1000;
const MOVERS = 25;
// A full bar stands for at least this share of a typical row's length, so that the largest of
// some negligible moves does not look large.
const LEAST_FULL_BAR = 0.01;
const PIN_NAME = /^[A-Za-z0-9][\w.-]*$/;

export class PinCard {
  #view;
  #pins = [];
  #made = null;
  #poller;

  constructor(view) {
    this.#view = view;
    this.#poller = new Poller(() => this.#list(), READ_MS, view.closed);
    new Feed(view, "movers", {
      query: () => this.#chosen && { pin: this.#chosen, side: byId("movers-side").value },
      read: (query, signal) => this.#read(query, signal),
      show: (reply, query) => this.#show(reply, query),
    });
    on("pin-form", "submit", (event) => {
      event.preventDefault();
      this.#pin(byId("pin-name").value.trim() || byId("pin-name").placeholder);
    });
    on("delete-pin", "click", () => this.#delete(this.#chosen.name));
    view.addEventListener("change", () => (byId("pin-name").placeholder = `v${view.info.version}`));
    this.#poller.now();
  }

  get #chosen() {
    return this.#pins.find((pin) => pin.name === byId("since").value) ?? null;
  }

  async #pin(name) {
    if (!PIN_NAME.test(name)) {
      byId("pin-problem").textContent =
        "A pin's name has letters, digits and _ . - with a letter or a digit first.";
    } else if (await this.#write(put, name)) {
      byId("pin-name").value = "";
      this.#made = name;
    }
  }

  async #delete(name) {
    if (!confirm(`Delete the pin ${name}? Its vectors cannot be brought back.`)) return;
    if (await this.#write(remove, name)) byId("pin-name").focus();
  }

  /** Whether it succeeded, and the graph is still open. */
  async #write(send, name) {
    const [form, problem] = [byId("pin-form"), byId("pin-problem")];
    if (form.ariaBusy === "true") return false;
    form.ariaBusy = "true";
    problem.textContent = "";
    try {
      await send(graphPath(this.#view.graph, `pins/${name}`));
      return !this.#view.closed.aborted;
    } catch (error) {
      problem.textContent = error.message;
      return false;
    } finally {
      form.ariaBusy = "false";
      this.#poller.now();
    }
  }

  /** Fills the menu, and chooses the pin just made, the one chosen before, or the latest. */
  async #list() {
    const problem = byId("pins-problem");
    try {
      ({ pins: this.#pins } = await this.#view.get("pins"));
      problem.textContent = "";
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      problem.textContent = error.message;
    }
    if (this.#view.closed.aborted) return;
    const names = this.#pins.map((pin) => pin.name);
    const wanted = [this.#made, byId("since").value].find((name) => names.includes(name));
    if (wanted === this.#made) this.#made = null;
    fillMenu(byId("since"), names.map((name) => [name, `since ${name}`]), wanted ?? names.at(-1));
    byId("movers-card").classList.toggle("empty", !names.length);
    this.#view.changed();
  }

  async #read({ pin, side }, signal) {
    // Asking for an operator that is no longer tracked would start to track it.
    const tracked = this.#view.info.settings.operators;
    const operator = pin.operators.find((name) => tracked.includes(name));
    if (!operator) return { status: "The graph no longer tracks this pin's operators." };
    const query = { since: pin.name, operator, top: MOVERS, side };
    const { version, drift, nodes } = await this.#view.get("movers", query, signal);
    const since = `since version ${whole(pin.version)}`;
    if (version === pin.version) return { status: `No change ${since}` };
    const rows = nodes
      .filter(({ distance }) => distance > 0)
      .map(({ node, distance }) => ({ node, side, figure: distance }));
    const status = `Drift ${short(drift)} ${since}${rows.length ? "" : ". No node has moved."}`;
    return { status, rows, names: await this.#view.namesOf(rows, signal) };
  }

  #show(reply, query) {
    const { status = "", rows = [], names } = reply ?? {};
    byId("drift").textContent = query ? status : "A pin shows how far the graph moves from it.";
    // The pin has k columns of length 1.
    const typical = query ? Math.sqrt(Math.min(1, query.pin.k / query.pin.node_count)) : 0;
    const most = Math.max(rows[0]?.figure ?? 0, LEAST_FULL_BAR * typical);
    showRanking(byId("movers"), rows, names, most);
  }
}
