// Keeps one card current. It reads only if the graph or the card's query has changed, marks the
// card as busy meanwhile, and never leaves the answer to one query under another.

import { Problem } from "./api.js";
import { byId } from "./dom.js";
import { Poller } from "./poller.js";

const READ_MS = 500;

export class Feed {
  #view;
  #card;
  #problem;
  #source;
  #poller;
  #reading = new AbortController();
  #asked; // the latest query
  #shown; // the query whose reply is on the page
  #settled; // the graph's state and the query, once there is no use in asking again

  /**
   * The card is `#NAME-card`, with `#NAME-problem` in it. Of the `source`, `query()` gives what to
   * ask, or null for nothing; `read(query, signal)` asks; and `show(reply, query)` gets null if
   * there is no reply.
   */
  constructor(view, name, source) {
    this.#view = view;
    this.#card = byId(`${name}-card`);
    this.#problem = byId(`${name}-problem`);
    this.#source = source;
    this.#poller = new Poller(() => this.#read(), READ_MS, view.closed);
    view.addEventListener("change", () => {
      if (JSON.stringify(source.query()) === this.#asked) return;
      this.#reading.abort();
      this.#poller.now();
    });
  }

  async #read() {
    const query = this.#source.query();
    const asked = (this.#asked = JSON.stringify(query));
    // These two change with the server's work, and no answer changes with them.
    const graph = { ...this.#view.info, memory_bytes: null, progress: null };
    const state = JSON.stringify([graph, query]);
    if (state === this.#settled) return false;
    this.#settled = null;
    this.#reading = new AbortController();
    const signal = AbortSignal.any([this.#reading.signal, this.#view.closed]);
    this.#card.ariaBusy = "true";
    this.#card.classList.toggle("outdated", asked !== this.#shown);
    let [reply, problem] = [null, null];
    try {
      reply = query && (await this.#source.read(query, signal));
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      problem = error;
    }
    if (signal.aborted) return false;
    this.#card.ariaBusy = "false";
    this.#problem.textContent = problem?.message ?? "";
    if (!problem?.passing) this.#settled = state;
    if (!problem?.passing || asked !== this.#shown) this.#source.show(reply, query);
    this.#shown = asked;
    return query !== null && problem?.status !== 0;
  }
}
