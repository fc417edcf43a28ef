// Where a plot's axes lie, in the one form that both Plotly and the canvas are given.
// Lengths are in CSS pixels. A bare factor of `fontSize` is a length in ems, which leaves room for Plotly's text.
import { clamp } from "./numbers.mjs";
import { look } from "./theme.mjs";

const TICK_LENGTH = 3;
const TOP_MARGIN = 8;
const MAX_LABEL_LENGTH = 10; // characters for which the left margin makes room
const LOG_TICKS = 8;
const MIN_X_TICKS = 2;
const MAX_X_TICKS = 9;
const MIN_Y_TICKS = 4;
const MAX_Y_TICKS = 7;
const ROUNDING = 1e-6; // of the ticks' spacing, so that a tick at the very end of an axis is kept

/** Returns the plotting area within a node, with the axes' ranges and titles. */
export function boxFor({ layout: { xaxis, yaxis }, round, labelLength = 0 }, { clientWidth, clientHeight }) {
  const fontSize = parseFloat(look("--plot-type"));
  const left = leftMargin(yaxis, labelLength, fontSize);
  const bottom = Math.round(fontSize * (xaxis.title.text ? 3.4 : 0.7));
  const width = clientWidth - left - fontSize - 2;
  const height = clientHeight - TOP_MARGIN - bottom;
  let x = xaxis.range;
  let y = yaxis.range;
  if (round) {
    // Both axes get the same scale, so that a circle looks round.
    const perPixel = Math.max((x[1] - x[0]) / width, (y[1] - y[0]) / height);
    x = widened(x, perPixel * width);
    y = widened(y, perPixel * height);
  }
  const titles = [xaxis.title.text, yaxis.title.text];
  return { left, top: TOP_MARGIN, width, height, x, y, titles, fontSize, outer: [clientWidth, clientHeight] };
}

function leftMargin(yaxis, labelLength, fontSize) {
  const usual = yaxis.type === "log" ? 5.4 : 4.5;
  const forLabels = 2.2 + 0.56 * labelLength;
  const savedWithoutTitle = yaxis.title.text ? 0 : 1.8 * fontSize;
  return Math.round(fontSize * Math.max(usual, forLabels) - savedWithoutTitle);
}

/** Returns a range of this length about the same middle. */
const widened = ([low, high], length) => [(low + high - length) / 2, (low + high + length) / 2];

/** Returns the layout in which Plotly puts its axes exactly on the box. */
export function plotlyLayout({ layout, zoom }, box) {
  const { left, top, width, height, fontSize } = box;
  const [outerWidth, outerHeight] = box.outer;
  const family = look("--text-font");
  const xaxis = plotlyAxis(layout.xaxis, box.x, xTickCount(box), fontSize);
  const yaxis = plotlyAxis(layout.yaxis, box.y, yTickCount(box), fontSize);
  return {
    ...layout,
    width: outerWidth,
    height: outerHeight,
    margin: { l: left, t: top, r: outerWidth - left - width, b: outerHeight - top - height },
    font: { family, size: fontSize, color: look("--muted") },
    hoverlabel: { bgcolor: look("--paper"), bordercolor: look("--axis"), font: { family, color: look("--ink") } },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    dragmode: matchMedia("(hover: none)").matches ? false : "zoom", // a finger must be able to scroll
    // An axis with no title leaves its numbers to the plot below.
    xaxis: { ...xaxis, showticklabels: Boolean(layout.xaxis.title.text) },
    yaxis: { ...yaxis, fixedrange: zoom === "time" },
  };
}

function plotlyAxis(axis, range, tickCount, fontSize) {
  const isLog = axis.type === "log";
  return {
    showgrid: isLog,
    gridcolor: look("--rule"),
    zeroline: false,
    showline: true,
    linecolor: look("--axis"),
    ticks: "outside",
    ticklen: TICK_LENGTH,
    tickcolor: look("--axis"),
    nticks: isLog ? LOG_TICKS : tickCount,
    tickangle: 0,
    exponentformat: !isLog && needsNoExponent(range) ? "none" : "power",
    ...structuredClone({ ...axis, range }), // Plotly writes into what it is given
    title: { ...axis.title, font: { size: fontSize + 1 } },
  };
}

/** Returns the logarithm of the largest absolute value in a range. */
const magnitude = ([low, high]) => Math.log10(Math.max(-low, high));

/** Numbers from 0.0001 to a million are written out. */
const needsNoExponent = (range) => magnitude(range) > -4 && magnitude(range) < 6;

/** Returns the length, in characters, of the longest label beside the upright axis. */
export function labelLength({ layout: { yaxis } }) {
  if (yaxis.type === "log") return 0;
  if (yaxis.ticktext) return Math.max(...yaxis.ticktext.map((label) => label.length)) + 2;
  // Plotly's "×10" is two characters longer than "e".
  const lengthOf = (value) => (needsNoExponent(yaxis.range) ? String(value).length : value.toExponential().length + 2);
  return Math.min(MAX_LABEL_LENGTH, Math.max(...ticks(yaxis.range, MAX_Y_TICKS).map(lengthOf)));
}

/** Returns a count of ticks whose labels do not touch. They are longer in a deep zoom. */
function xTickCount({ width, fontSize, x: [low, high] }) {
  const size = magnitude([low, high]);
  const digitsForZoom = Math.ceil(size - Math.log10(high - low)) + 2;
  const digitsForSize = Math.min(8, Math.ceil(size > 0 ? 1.3 * size : 2 - size));
  const digits = Math.max(3, digitsForZoom, digitsForSize);
  return clamp(Math.round(width / fontSize / (0.55 * digits + 1)), MIN_X_TICKS, MAX_X_TICKS);
}

const yTickCount = ({ height, fontSize }) => clamp(Math.round(height / fontSize / 2.2), MIN_Y_TICKS, MAX_Y_TICKS);

/** Returns round values within the range, chosen by the same rule as Plotly's. */
function ticks([low, high], count) {
  const roughSpacing = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(roughSpacing));
  const spacing = decade * ([2, 5].find((factor) => factor * decade > roughSpacing) ?? 10);
  const first = Math.ceil(low / spacing - ROUNDING);
  const last = Math.floor(high / spacing + ROUNDING);
  return Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * spacing).toPrecision(12)));
}

/** Draws stand-in axes, for the moments until Plotly has drawn its own. The origin is the box's corner. */
export function drawAxes(context, box) {
  const { width, height, fontSize, x, y } = box;
  const [xTitle, yTitle] = box.titles;
  const label = (value) => String(value).replace("-", "−");
  const write = (text, across, down, textAlign, size = fontSize) => {
    Object.assign(context, { font: `${size}px ${look("--text-font")}`, textAlign, fillStyle: look("--muted") });
    context.fillText(text, across, down);
  };
  const rule = (...rectangle) => {
    context.fillStyle = look("--axis");
    context.fillRect(...rectangle);
  };
  rule(-1, 0, 1, height);
  rule(-1, height, width + 1, 1);
  for (const value of ticks(x, xTickCount(box))) {
    const across = ((value - x[0]) / (x[1] - x[0])) * width;
    rule(Math.round(across), height, 1, TICK_LENGTH + 1);
    if (xTitle) write(label(value), across, height + TICK_LENGTH + 1.2 * fontSize + 1, "center");
  }
  for (const value of ticks(y, yTickCount(box))) {
    const down = ((y[1] - value) / (y[1] - y[0])) * height;
    rule(-TICK_LENGTH - 1, Math.round(down), TICK_LENGTH, 1);
    write(label(value), -TICK_LENGTH - 0.2 * fontSize - 1, down + 0.35 * fontSize, "right");
  }
  write(xTitle, width / 2, height + 3.05 * fontSize, "center", fontSize + 1);
  context.save();
  context.rotate(-Math.PI / 2);
  write(yTitle, -height / 2, -box.left + 1.4 * fontSize, "center", fontSize + 1);
  context.restore();
}
