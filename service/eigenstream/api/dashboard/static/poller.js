// Repeats a task without crowding the server.

// After a task that takes t, rest for 9 t: it then keeps the server busy a tenth of the time.
const REST_FACTOR = 9;
// However slow the task is, the page must not freeze for many minutes.
const MAX_REST_MS = 60_000;

/**
 * Runs `task` again and again: one run at a time, and none while the tab is hidden.
 * The task gives true if it has made the server work, and only such runs earn a rest.
 */
export class Poller {
  #task;
  #interval;
  #stopped;
  #timer;
  #running = false;
  #asked = false;
  #tookBefore = 0;

  /** `stopped` is a signal that ends it. */
  constructor(task, interval, stopped) {
    this.#task = task;
    this.#interval = interval;
    this.#stopped = stopped;
  }

  /** For what the user has asked for: it does not wait for a rest. */
  now() {
    this.#asked = true;
    if (!this.#running) this.#run();
  }

  async #run() {
    clearTimeout(this.#timer);
    if (this.#stopped?.aborted) return;
    const started = performance.now();
    let rest = 0;
    this.#asked = false;
    this.#running = true;
    try {
      if (!document.hidden && (await this.#task())) {
        // One slow run may be a stall, or a first solve. Two in a row tell what the task costs.
        const took = performance.now() - started;
        rest = Math.min(REST_FACTOR * Math.min(took, this.#tookBefore), MAX_REST_MS);
        this.#tookBefore = took;
      }
    } finally {
      this.#running = false;
      this.#timer = setTimeout(() => this.#run(), this.#asked ? 0 : Math.max(this.#interval, rest));
    }
  }
}
