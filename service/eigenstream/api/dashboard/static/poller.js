// Repeats a task without crowding the server.

// After a task that took t, rest for 9 t: a page then keeps the server busy a tenth of the time.
const REST_FACTOR = 9;
// One stalled reply must not freeze the page for many minutes.
const MAX_REST_MS = 60_000;

/** Runs `task` again and again: one run at a time, and none while the tab is hidden. */
export class Poller {
  #task;
  #interval;
  #timer;
  #running = false;
  #asked = false;
  #stopped = false;

  constructor(task, interval) {
    this.#task = task;
    this.#interval = interval;
  }

  /** For what the user has asked for: it neither waits for a rest, nor earns a long one. */
  now() {
    this.#asked = true;
    if (!this.#running) this.#run();
  }

  stop() {
    this.#stopped = true;
  }

  async #run() {
    clearTimeout(this.#timer);
    if (this.#stopped) return;
    const factor = this.#asked ? 0 : REST_FACTOR;
    const started = performance.now();
    this.#asked = false;
    this.#running = true;
    try {
      if (!document.hidden) await this.#task();
    } finally {
      this.#running = false;
      const rest = Math.min(factor * (performance.now() - started), MAX_REST_MS);
      this.#timer = setTimeout(() => this.#run(), this.#asked ? 0 : Math.max(this.#interval, rest));
    }
  }
}
