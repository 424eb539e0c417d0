// Draws the nodes on a canvas, and finds the one under the pointer. A directed graph has its
// sources on the left half and its targets on the right.

import { byId } from "./dom.js";

const PALETTE = [
  "#4c82e0", "#ef8f35", "#37a874", "#dd5868", "#9a72d6", "#2fb0c4",
  "#c9a92c", "#e27fbd", "#9c6f52", "#86b53f", "#5b5fc0", "#1f8583",
  "#b8479b", "#7f8a2e", "#c2562a", "#79b4e8",
];
const NO_CLUSTER = "#8791a3";
// Turning by the golden angle keeps any run of hues far apart.
const GOLDEN_ANGLE = 137.508;
const PADDING = 22;
const REACH_PIXELS = 14;
const DIAMOND = [[1, 0], [0, 1], [-1, 0], [0, -1]];
const GLIDE_MS = 600;
// The axes mean nothing, so the picture may stretch this much to fill its frame.
const MAX_STRETCH = 1.5;

export function colourOf(label) {
  if (label < 0) return NO_CLUSTER;
  return PALETTE[label] ?? `hsl(${(label * GOLDEN_ANGLE) % 360} 48% ${44 + 8 * (label % 3)}%)`;
}

export class NodeMap {
  #canvas = byId("map").querySelector("canvas");
  #worker = new Worker(new URL("layout.js", import.meta.url), { type: "module" });
  #points = []; // {node, side or null, label, x, y in the layout, left, top on the canvas, from}
  #laying = null;
  #queued = null;
  #drawnVectors = "";
  #selected = { node: null };
  #ringed = { nodes: [] };
  #marked = { source: new Set(), target: new Set() };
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

  /** `selected` is {node, side}, and `ringed` {nodes, side}. */
  highlight(selected, ringed = { nodes: [] }) {
    this.#selected = selected;
    this.#ringed = ringed;
    this.#draw();
  }

  /** Puts a diamond around each member of these dense groups. */
  mark(groups) {
    const on = (side) => new Set(groups.flatMap((group) => group.points[side]));
    this.#marked = { source: on("source"), target: on("target") };
    this.#draw();
  }

  #layNext() {
    [this.#laying, this.#queued] = [this.#queued, null];
    this.#canvas.ariaBusy = String(this.#laying !== null);
    if (this.#laying) this.#worker.postMessage(this.#laying);
  }

  #place(places) {
    const { nodes, sides, labels } = this.#laying;
    const before = new Map(this.#points.map((point) => [`${point.side} ${point.node}`, point]));
    this.#points = nodes.map((node, i) => {
      const side = sides && (sides[i] > 0 ? "source" : "target");
      const old = before.get(`${side} ${node}`);
      const from = old && { left: old.left, top: old.top };
      const [x, y] = [places[2 * i], places[2 * i + 1]];
      return { node, side, label: labels?.[i] ?? -1, x, y, from };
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
    const dot = ({ left, top, label }, radius) => {
      pen.fillStyle = colourOf(label);
      pen.beginPath();
      pen.arc(left, top, radius, 0, 2 * Math.PI);
      pen.fill();
    };

    const radius = Math.max(2.2, Math.min(6, 80 / Math.sqrt(this.#points.length)));
    const on = (side) => this.#points.filter((point) => !point.side || point.side === side);
    const selected = on(this.#selected.side).find(({ node }) => node === this.#selected.node);
    pen.globalAlpha = selected ? 0.35 : 0.85;
    for (const point of this.#points) dot(point, radius);
    pen.strokeStyle = getComputedStyle(this.#canvas).color;
    pen.lineWidth = 1.5;
    for (const { node, side, left, top } of this.#points) {
      if (!this.#marked[side ?? "source"].has(node)) continue;
      pen.beginPath();
      for (const [x, y] of DIAMOND) pen.lineTo(left + x * (radius + 4), top + y * (radius + 4));
      pen.closePath();
      pen.stroke();
    }
    if (selected) {
      pen.globalAlpha = 1;
      const ringed = on(this.#ringed.side).filter(({ node }) => this.#ringed.nodes.includes(node));
      for (const point of [...ringed, selected]) {
        pen.lineWidth = point === selected ? 2.5 : 1;
        dot(point, radius + (point === selected ? 4 : 2));
        pen.stroke();
      }
    }
    this.#tag(byId("pin"), selected, selected?.node);
    this.#hover();
    if (time < 1) this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #hover() {
    let [found, least] = [null, REACH_PIXELS];
    for (const point of this.#pointer ? this.#points : []) {
      const distance = Math.hypot(point.left - this.#pointer.left, point.top - this.#pointer.top);
      if (distance < least) [found, least] = [point, distance];
    }
    const cluster = found?.label >= 0 ? ` · cluster ${found.label}` : "";
    this.#tag(byId("tooltip"), found, `${found?.node}${cluster}`);
    this.#canvas.style.cursor = found ? "pointer" : "";
    return found;
  }

  /** Shows `text` beside a point, on the side that has room. */
  #tag(tag, point, text) {
    tag.hidden = !point;
    if (!point) return;
    tag.textContent = text;
    tag.style.left = `${point.left}px`;
    tag.style.top = `${point.top}px`;
    const leftwards = point.left > this.#canvas.clientWidth / 2;
    tag.style.translate = leftwards ? "calc(-100% - 12px) -50%" : "12px -50%";
  }
}
