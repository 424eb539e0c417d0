// Draws the nodes on a canvas, and finds the one under the pointer. A directed graph has its
// sources on the left half and its targets on the right.

import { byId, fill } from "./dom.js";
import { isolated } from "./text.js";

const PADDING = 22;
const REACH_PIXELS = 14;
const DIAMOND = [[1, 0], [0, 1], [-1, 0], [0, -1]];
const TAG_LENGTH = 80;
const GLIDE_MS = 600;
// The axes mean nothing, so the picture may stretch this much to fill its frame.
const MAX_STRETCH = 1.5;

/** Names a point. Its side is null in an undirected graph. */
export const keyOf = ({ node, side }) => `${side} ${node}`;

/** The points of a reply of the map route. */
export const pointsOf = ({ nodes, sides }) =>
  nodes.map((node, i) => ({ node, side: sides && (sides[i] > 0 ? "source" : "target") }));

export class NodeMap {
  #canvas = byId("map").querySelector("canvas");
  #worker = new Worker(new URL("layout.js", import.meta.url), { type: "module" });
  #points = []; // {node, side, key, x, y in the layout, left, top on the canvas, from}
  #laying = null;
  #queued = null;
  #drawnVectors = "";
  #looks = new Map();
  #selected = null;
  #ringed = new Set();
  #marked = new Set();
  #pointer = null;
  #glideStart = 0;
  #frame = 0;

  constructor(onSelect, signal) {
    const on = (target, type, handle) => target.addEventListener(type, handle, { signal });
    const point = (event) => {
      this.#pointer = event && { left: event.offsetX, top: event.offsetY };
      return this.#hover();
    };
    on(this.#worker, "message", ({ data }) => this.#place(data));
    on(this.#canvas, "pointermove", point);
    on(this.#canvas, "pointerleave", () => point(null));
    on(this.#canvas, "click", (event) => {
      const found = point(event);
      onSelect(found?.node ?? null, found?.side);
    });
    on(matchMedia("(prefers-color-scheme: dark)"), "change", () => this.#draw());
    const resizes = new ResizeObserver(() => this.#draw());
    resizes.observe(this.#canvas);
    signal.addEventListener("abort", () => {
      resizes.disconnect();
      cancelAnimationFrame(this.#frame);
      this.#worker.terminate();
    });
    this.#draw();
  }

  /** Lays out a reply of the map route. Of those that arrive meanwhile, only the last is kept. */
  show(reply) {
    const vectors = JSON.stringify([reply.nodes, reply.sides, reply.labels, reply.vectors]);
    if (vectors === this.#drawnVectors) return;
    this.#drawnVectors = vectors;
    this.#queued = reply;
    if (!this.#laying) this.#layNext();
  }

  /** `looks` maps each point's key to {name, note, colour, faint, layer}. Higher layers lie on top. */
  paint(looks) {
    this.#looks = looks;
    this.#draw();
  }

  /** Singles out one point, or none, and puts rings around some others. */
  highlight(selected, ringed) {
    this.#selected = selected && keyOf(selected);
    this.#ringed = new Set(ringed.map(keyOf));
    this.#draw();
  }

  /** Puts a diamond around each of these points. */
  mark(points) {
    this.#marked = new Set(points.map(keyOf));
    this.#draw();
  }

  #layNext() {
    [this.#laying, this.#queued] = [this.#queued, null];
    this.#canvas.ariaBusy = String(this.#laying !== null);
    if (this.#laying) this.#worker.postMessage(this.#laying);
  }

  #place(places) {
    const before = new Map(this.#points.map((point) => [point.key, point]));
    this.#points = pointsOf(this.#laying).map((point, i) => {
      const old = before.get(keyOf(point));
      const from = old && { left: old.left, top: old.top };
      return { ...point, key: keyOf(point), x: places[2 * i], y: places[2 * i + 1], from };
    });
    const still = matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.#glideStart = still ? -Infinity : performance.now();
    this.#draw();
    this.#layNext();
  }

  /** Puts each point on the canvas, `share` of the way from where it was. */
  #fit(width, height, share) {
    const extent = (axis, room) => {
      const values = this.#points.map((point) => point[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return [(low + high) / 2, (room - 2 * PADDING) / (high - low || 1)];
    };
    const pane = this.#points[0]?.side ? width / 2 : width;
    const [middleX, fitX] = extent("x", pane);
    const [middleY, fitY] = extent("y", height);
    const most = MAX_STRETCH * Math.min(fitX, fitY);
    for (const point of this.#points) {
      const centre = pane / 2 + (point.side === "target" ? pane : 0);
      const left = centre + (point.x - middleX) * Math.min(fitX, most);
      const top = height / 2 + (point.y - middleY) * Math.min(fitY, most);
      const from = point.from ?? { left, top };
      point.left = from.left + share * (left - from.left);
      point.top = from.top + share * (top - from.top);
    }
  }

  #draw() {
    cancelAnimationFrame(this.#frame);
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const time = Math.min((performance.now() - this.#glideStart) / GLIDE_MS, 1);
    this.#fit(width, height, time * time * (3 - 2 * time));
    this.#canvas.width = width * devicePixelRatio;
    this.#canvas.height = height * devicePixelRatio;
    const pen = this.#canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const dot = ({ left, top, key }, radius) => {
      pen.fillStyle = this.#looks.get(key).colour;
      pen.beginPath();
      pen.arc(left, top, radius, 0, 2 * Math.PI);
      pen.fill();
    };

    const layer = ({ key }) => this.#looks.get(key).layer;
    const points = this.#painted().sort((a, b) => layer(a) - layer(b));
    const radius = Math.max(1.6, Math.min(6, 0.2 * Math.sqrt((width * height) / points.length)));
    const selected = points.find(({ key }) => key === this.#selected);
    // Diamonds come first, or a tight group would be a dark blot with no colours.
    pen.strokeStyle = getComputedStyle(this.#canvas).color;
    pen.lineWidth = Math.min(radius / 3, 1.5);
    for (const { key, left, top } of points) {
      if (!this.#marked.has(key)) continue;
      pen.beginPath();
      for (const [x, y] of DIAMOND) pen.lineTo(left + 2 * x * radius, top + 2 * y * radius);
      pen.closePath();
      pen.stroke();
    }
    for (const point of points) {
      pen.globalAlpha = this.#looks.get(point.key).faint ? 0.15 : selected ? 0.6 : 0.85;
      dot(point, radius);
    }
    if (selected) {
      pen.globalAlpha = 1;
      const ringed = points.filter(({ key }) => this.#ringed.has(key));
      for (const point of [...ringed, selected]) {
        pen.lineWidth = point === selected ? 2.5 : 1;
        dot(point, radius + (point === selected ? 4 : 2));
        pen.stroke();
      }
    }
    this.#tag(byId("pin"), selected, ({ name }) => [name]);
    this.#hover();
    if (time < 1) this.#frame = requestAnimationFrame(() => this.#draw());
  }

  /** A point that has left the graph keeps its place until the next layout is done. */
  #painted() {
    return this.#points.filter(({ key }) => this.#looks.has(key));
  }

  #hover() {
    let [found, least] = [null, REACH_PIXELS];
    for (const point of this.#pointer ? this.#painted() : []) {
      const distance = Math.hypot(point.left - this.#pointer.left, point.top - this.#pointer.top);
      if (distance < least) [found, least] = [point, distance];
    }
    this.#tag(byId("tooltip"), found, ({ name, note }) => (note ? [name, note] : [name]));
    this.#canvas.style.cursor = found ? "pointer" : "";
    return found;
  }

  /** Shows some lines from a point's look beside it, on the side that has room. */
  #tag(tag, point, linesOf) {
    tag.hidden = !point;
    if (!point) return;
    fill(tag, linesOf(this.#looks.get(point.key)).map((line) => isolated(line, TAG_LENGTH)));
    tag.style.left = `${point.left}px`;
    tag.style.top = `${point.top}px`;
    const leftwards = point.left > this.#canvas.clientWidth / 2;
    tag.style.translate = leftwards ? "calc(-100% - 12px) -50%" : "12px -50%";
  }
}
