// The clock, the window and the half-life, for a graph that has them.

import { byId, short } from "./dom.js";

const UNITS = [["d", 86_400], ["h", 3600], ["min", 60]];

export function showClock({ time, settings }) {
  show("clock", time, moment);
  show("window", settings.window, duration);
  show("half-life", settings.half_life, duration);
}

function show(id, seconds, written) {
  const absent = seconds === null || seconds === undefined;
  byId(id).parentElement.hidden = absent;
  byId(id).textContent = absent ? "" : written(seconds);
  byId(id).title = absent ? "" : `${seconds} seconds`;
}

export const moment = (seconds) =>
  new Date(1000 * seconds).toISOString().replace("T", " ").slice(0, -5);

function duration(seconds) {
  const [unit, size] = UNITS.find(([, size]) => seconds >= size) ?? ["s", 1];
  return `${short(seconds / size)} ${unit}`;
}
