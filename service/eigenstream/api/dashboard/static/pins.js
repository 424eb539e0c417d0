// The card of pins: makes one, and shows the drift and the movers since the chosen one.

import { get, graphPath, Problem, put } from "./api.js";
import { byId, element, short, whole } from "./dom.js";
import { showRanking } from "./panels.js";
import { Poller } from "./poller.js";

// Pins come and go while the version stays, so their list is read at this pace regardless.
const READ_MS = 1000;
const MOVERS = 25;

export class PinCard {
  #graph;
  #closed;
  #info = null;
  #made = null;
  #shown = null;
  #poller = new Poller(() => this.#read(), READ_MS);

  /** `closed` is the signal that ends the view of this graph. */
  constructor(graph, closed) {
    this.#graph = graph;
    this.#closed = closed;
    byId("pin-name").value = byId("pin-problem").textContent = "";
    this.#offer([]);
    const pin = (event) => {
      event.preventDefault();
      this.#pin(byId("pin-form").querySelector("button"));
    };
    byId("pin-form").addEventListener("submit", pin, { signal: closed });
    for (const menu of ["since", "side"]) {
      byId(menu).addEventListener("change", () => this.#poller.now(), { signal: closed });
    }
    closed.addEventListener("abort", () => this.#poller.stop());
  }

  update(info) {
    const first = this.#info === null;
    this.#info = info;
    byId("pin-name").placeholder = `v${info.version}`;
    if (first) this.#poller.now();
  }

  async #pin(button) {
    const name = byId("pin-name").value || byId("pin-name").placeholder;
    button.disabled = true;
    try {
      await put(graphPath(this.#graph, `pins/${encodeURIComponent(name)}`));
      if (this.#closed.aborted) return;
      byId("pin-name").value = byId("pin-problem").textContent = "";
      this.#made = name;
      this.#poller.now();
    } catch (error) {
      if (!this.#closed.aborted) byId("pin-problem").textContent = error.message;
    } finally {
      button.disabled = false;
    }
  }

  /** Fills the menu, and gives the chosen pin: the one just made, the one before, or the latest. */
  #offer(pins) {
    const menu = byId("since");
    const named = (name) => pins.find((pin) => pin.name === name);
    const chosen = named(this.#made) ?? named(menu.value) ?? pins.at(-1);
    if (chosen?.name === this.#made) this.#made = null;
    const names = pins.map((pin) => pin.name);
    if (names.join() !== [...menu.options].map((option) => option.value).join()) {
      menu.replaceChildren(...names.map((value) => element("option", { value }, `since ${value}`)));
    }
    menu.hidden = !chosen;
    byId("pin-card").classList.toggle("empty", !chosen);
    if (chosen) {
      menu.value = chosen.name;
    } else {
      this.#show("Pin this version to see how far the graph moves from it.", []);
      this.#shown = null;
    }
    return chosen;
  }

  #show(status, movers) {
    byId("drift").textContent = status;
    const farthest = movers[0]?.distance || 1;
    showRanking(byId("movers"), movers, (row) => row.distance, farthest);
  }

  async #read() {
    try {
      const { pins } = await get(graphPath(this.#graph, "pins"));
      const pin = this.#closed.aborted ? null : this.#offer(pins);
      const stamp = JSON.stringify([this.#info, pin, byId("side").value]);
      if (!pin || stamp === this.#shown) return;
      this.#shown = stamp;
      await this.#readMovers(pin);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (error.passing) this.#shown = null;
      if (!this.#closed.aborted) this.#show(error.message, []);
    }
  }

  async #readMovers(pin) {
    // Asking for an operator that is no longer tracked would start to track it.
    const operator = pin.operators.find((name) => this.#info.settings.operators.includes(name));
    if (!operator) return this.#show("The graph no longer tracks this pin's operators.", []);
    const query = { since: pin.name, operator, top: MOVERS, side: byId("side").value };
    const { version, drift, nodes } = await get(graphPath(this.#graph, "movers"), query);
    if (this.#closed.aborted) return;
    const moved = version !== pin.version;
    const since = `since version ${whole(pin.version)}`;
    this.#show(moved ? `Drift ${short(drift)} ${since}` : `No change ${since}`, moved ? nodes : []);
  }
}
