// Where a plot's axes lie, in the one form that both Plotly and the canvas are given.
import { look } from "./theme.mjs";

const TICK = 3;

/** The plotting area within a node, in CSS pixels, with the axes' ranges and titles. */
export function boxFor({ layout: { xaxis, yaxis }, round, labelLength = 0 }, { clientWidth, clientHeight }) {
  const type = parseFloat(look("--plot-type"));
  const [left, top] = [Math.round(type * Math.max(yaxis.type === "log" ? 5.4 : 4.5, 2.2 + 0.56 * labelLength) - (yaxis.title.text ? 0 : 1.8 * type)), 8];
  const [width, height] = [clientWidth - left - type - 2, clientHeight - top - Math.round(type * (xaxis.title.text ? 3.4 : 0.7))];
  let [x, y] = [xaxis.range, yaxis.range];
  if (round) {
    const perPixel = Math.max((x[1] - x[0]) / width, (y[1] - y[0]) / height);
    const widened = ([low, high], pixels) => [-1, 1].map((side) => (low + high + side * perPixel * pixels) / 2);
    [x, y] = [widened(x, width), widened(y, height)];
  }
  const titles = [xaxis.title.text, yaxis.title.text];
  return { left, top, width, height, x, y, titles, type, outer: [clientWidth, clientHeight] };
}

export function plotlyLayout({ layout, zoom }, box) {
  const { left, top, width, height, type, outer } = box;
  const axis = (own, range) => ({
    showgrid: own.type === "log",
    gridcolor: look("--rule"),
    zeroline: false,
    showline: true,
    linecolor: look("--axis"),
    ticks: "outside",
    ticklen: TICK,
    tickcolor: look("--axis"),
    nticks: own.type === "log" ? 8 : tickCount(box, range === box.x),
    tickangle: 0,
    exponentformat: own.type !== "log" && isPlain(range) ? "none" : "power",
    ...structuredClone({ ...own, range }),
    title: { ...own.title, font: { size: type + 1 } },
  });
  const family = look("--text-font");
  return {
    ...layout,
    width: outer[0],
    height: outer[1],
    margin: { l: left, t: top, r: outer[0] - left - width, b: outer[1] - top - height },
    font: { family, size: type, color: look("--muted") },
    hoverlabel: { bgcolor: look("--paper"), bordercolor: look("--axis"), font: { family, color: look("--ink") } },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    dragmode: matchMedia("(hover: none)").matches ? false : "zoom", // a finger must be able to scroll
    // An axis with no title leaves its numbers to the plot below.
    xaxis: { ...axis(layout.xaxis, box.x), showticklabels: Boolean(layout.xaxis.title.text) },
    yaxis: { ...axis(layout.yaxis, box.y), fixedrange: zoom === "time" },
  };
}

const magnitude = ([low, high]) => Math.log10(Math.max(-low, high));
const isPlain = (range) => range && Math.abs(magnitude(range) - 1) < 5;

/** Of the longest number beside the upright axis, in characters. */
export function labelLength({ layout: { yaxis } }) {
  if (yaxis.type === "log") return 0;
  if (yaxis.ticktext) return Math.max(...yaxis.ticktext.map((label) => label.length)) + 2;
  const lengths = ticks(yaxis.range, 7).map((value) => (isPlain(yaxis.range) ? String(value) : `${value.toExponential()}..`).length);
  return Math.min(10, Math.max(...lengths));
}

/** Few enough for the labels not to touch, which are longer in a deep zoom. */
function tickCount({ width, height, type, x: [low, high] }, isHorizontal) {
  if (!isHorizontal) return Math.min(7, Math.max(4, Math.round(height / type / 2.2)));
  const size = magnitude([low, high]);
  const digits = Math.max(3, Math.ceil(size - Math.log10(high - low)) + 2, Math.min(8, Math.ceil(size > 0 ? 1.3 * size : 2 - size)));
  return Math.min(9, Math.max(2, Math.round(width / type / (0.55 * digits + 1))));
}

/** Round values, chosen by the same rule as Plotly's. */
function ticks([low, high], count) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / count));
  const spacing = decade * [2, 5, 10].find((factor) => factor === 10 || factor * decade > (high - low) / count);
  const first = Math.ceil(low / spacing - 1e-6);
  const length = Math.floor(high / spacing + 1e-6) - first + 1;
  return Array.from({ length }, (_, i) => +((first + i) * spacing).toPrecision(12));
}

/** Stand-in axes, for the moments until Plotly has drawn its own. The origin is the box's corner. */
export function drawAxes(context, box) {
  const { width, height, type, x, y, titles } = box;
  const label = (value) => String(value).replace("-", "−");
  const write = (text, across, down, align, size = type) => {
    Object.assign(context, { font: `${size}px ${look("--text-font")}`, textAlign: align, fillStyle: look("--muted") });
    context.fillText(text, across, down);
  };
  const rule = (...rectangle) => {
    context.fillStyle = look("--axis");
    context.fillRect(...rectangle);
  };
  rule(-1, 0, 1, height);
  rule(-1, height, width + 1, 1);
  for (const value of ticks(x, tickCount(box, true))) {
    const across = ((value - x[0]) / (x[1] - x[0])) * width;
    rule(Math.round(across), height, 1, TICK + 1);
    if (titles[0]) write(label(value), across, height + TICK + 1.2 * type + 1, "center");
  }
  for (const value of ticks(y, tickCount(box, false))) {
    const down = ((y[1] - value) / (y[1] - y[0])) * height;
    rule(-TICK - 1, Math.round(down), TICK, 1);
    write(label(value), -TICK - 0.2 * type - 1, down + 0.35 * type, "right");
  }
  write(titles[0], width / 2, height + 3.05 * type, "center", type + 1);
  context.save();
  context.rotate(-Math.PI / 2);
  write(titles[1], -height / 2, -box.left + 1.4 * type, "center", type + 1);
  context.restore();
}
