// Small charts in SVG: one series, as a line or as stems.

import { shape, short, whole } from "./dom.js";

const MARGIN = { left: 42, right: 6, top: 8, bottom: 20 };
// With more points than this, plain dots would run together, so only the line is drawn.
const MAX_DOTS = 40;

const drawn = new WeakMap();
const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries) drawChart(target, drawn.get(target));
});

const label = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);

/** Round values from at or under the least to at or over the greatest, zero included. */
function linearTicks(values) {
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values);
  const rough = (high - low || 1) / 3;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step + 1e-6);
  const last = Math.max(Math.ceil(high / step - 1e-6), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

function logTicks(values) {
  const first = Math.floor(Math.log10(Math.min(...values)));
  const last = Math.max(Math.ceil(Math.log10(Math.max(...values))), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => 10 ** (first + i));
}

/** Draws `chart.points`, each {x, y, refined}, and draws them again when `svg` is resized. */
export function drawChart(svg, chart) {
  if (!drawn.has(svg)) resizes.observe(svg);
  drawn.set(svg, chart);
  const { width, height } = svg.getBoundingClientRect();
  const points = chart.points.filter(({ y }) => !chart.logarithmic || y > 0);
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
  if (!points.length || right <= left) {
    svg.replaceChildren(label(width / 2, height / 2, "middle", chart.empty ?? ""));
    return;
  }

  const values = [...points.map(({ y }) => y), ...(chart.limit ? [chart.limit] : [])];
  const ticks = chart.logarithmic ? logTicks(values) : linearTicks(values);
  const warp = chart.logarithmic ? Math.log10 : (y) => y;
  const [low, high] = [warp(ticks[0]), warp(ticks.at(-1))];
  const [first, last] = [points[0].x, points.at(-1).x];
  const pitch = (right - left) / (last - first + 1);
  const toX = (x) => left + (x - first + 0.5) * pitch;
  const toY = (y) => bottom - ((warp(y) - low) / (high - low)) * (bottom - top);
  const rule = (y, kind) =>
    shape("line", { class: kind, x1: left, x2: right, y1: toY(y), y2: toY(y) });

  const parts = ticks.flatMap((y) => [rule(y, "grid"), label(left - 6, toY(y) + 4, "end", short(y))]);
  const axis = first < last ? chart.axis : `${chart.axis} ${whole(first)}`;
  parts.push(label((left + right) / 2, height - 2, "middle", axis));
  if (first < last) {
    parts.push(label(left, height - 2, "start", whole(first)));
    parts.push(label(right, height - 2, "end", whole(last)));
  }
  if (chart.limit) parts.push(rule(chart.limit, "limit"));
  if (!chart.stems) {
    const path = points.map(({ x, y }) => `${toX(x)},${toY(y)}`).join(" ");
    parts.push(shape("polyline", { class: "line", points: path }));
  }
  for (const { x, y, refined } of points) {
    const [cx, cy] = [toX(x), toY(y)];
    if (chart.stems) {
      const stem = { class: "stem", x1: cx, x2: cx, y1: toY(0), y2: cy };
      parts.push(shape("line", { ...stem, "stroke-width": Math.min(0.6 * pitch, 14) }));
    } else if (refined || points.length <= MAX_DOTS) {
      parts.push(shape("circle", { class: refined ? "dot refined" : "dot", cx, cy, r: 2.2 }));
    }
    const reach = Math.max(pitch, 3);
    const area = { class: "target", x: cx - reach / 2, y: top, width: reach, height: bottom - top };
    parts.push(shape("rect", area, shape("title", {}, `${chart.axis} ${whole(x)}: ${short(y)}`)));
  }
  svg.replaceChildren(...parts);
}
