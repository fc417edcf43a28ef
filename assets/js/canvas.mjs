// Draws a plot at a small part of Plotly's cost.
import { drawAxes } from "./axes.mjs";
import { OPEN_MARKER_STROKE, styled } from "./curves.mjs";
import { clamp } from "./numbers.mjs";

const MAX_STRAY = 0.15; // px that a drawn line may stray from its samples
const MAX_COORDINATE = 2e4; // px; dashing a line a million pixels long would take seconds
const MAX_BACKDROPS = 12; // each is a canvas, so this trades memory against drawing them again
const MIN_ROUND_DOT = 3; // px; a smaller dot looks the same as a square, which is quicker to draw
const SQUARE_SIDE = 0.88; // of a dot's diameter, which gives the square the same area

// Pictures of what lies behind a plot's own curves: the true solution and the guides, which all panels share.
const backdrops = [];

export const canvasCanDraw = ({ data, layout }) =>
  data.every((curve) => !curve.type && !curve.text) &&
  !layout.annotations &&
  [layout.xaxis, layout.yaxis].every((axis) => axis.type === "linear" && axis.range && !axis.tickvals);

export function drawOnCanvas(canvas, curves, shared, box, withAxes) {
  const firstOwn = curves.findIndex((curve) => !curve.shared);
  const behind = firstOwn < 0 ? curves : curves.slice(0, firstOwn);
  const image = behind.length || withAxes ? backdrop(behind, shared, box, withAxes) : undefined;
  const context = cleared(canvas, box);
  if (image) context.drawImage(image, -box.left, -box.top, ...box.outer);
  drawCurves(context, curves.slice(behind.length), shared, box);
}

function forgetBackdrops() {
  backdrops.length = 0;
}
window.addEventListener("spikestep:look", forgetBackdrops);
document.fonts.addEventListener("loadingdone", forgetBackdrops);

/** Clears the canvas, and returns its context with the origin at the corner of the box. */
function cleared(canvas, { outer, left, top }) {
  const [width, height] = outer.map((side) => Math.max(1, Math.round(side * devicePixelRatio)));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(width / outer[0], height / outer[1]);
  context.translate(left, top);
  return context;
}

/** Returns a canvas with these shared curves on it, which is drawn only if it is not cached. */
function backdrop(curves, shared, box, withAxes) {
  const data = curves.flatMap((curve) => [shared[curve.shared].x.bdata, shared[curve.shared].y.bdata]);
  const key = [JSON.stringify([curves, box, withAxes, devicePixelRatio]), ...data];
  const cached = backdrops.find((other) => other.key.every((part, i) => part === key[i]));
  if (cached) return cached.canvas;
  const canvas = backdrops.length < MAX_BACKDROPS ? new OffscreenCanvas(1, 1) : backdrops.shift().canvas;
  const context = cleared(canvas, box);
  if (withAxes) drawAxes(context, box);
  drawCurves(context, curves, shared, box);
  backdrops.push({ key, canvas });
  return canvas;
}

function drawCurves(context, curves, shared, box) {
  context.rect(0, 0, box.width, box.height);
  context.clip();
  for (const curve of curves) draw(context, styled(curve, shared), box);
}

/** Returns the values in pixels, along an axis that is `size` pixels long. */
function pixels(values, [from, to], size) {
  const result = new Float32Array(values.length);
  const scale = size / (to - from);
  for (let i = 0; i < values.length; i++) {
    result[i] = clamp((values[i] - from) * scale, -MAX_COORDINATE, MAX_COORDINATE);
  }
  return result;
}

function draw(context, { x, y, line, marker, opacity, fillcolor }, box) {
  const across = pixels(x, box.x, box.width);
  const down = pixels(y, box.y.toReversed(), box.height);
  context.globalAlpha = opacity ?? 1;
  if (fillcolor) fill(context, across, down, fillcolor);
  if (line) stroke(context, across, down, line);
  if (marker) dots(context, across, down, marker);
  context.globalAlpha = 1;
}

function fill(context, x, y, color) {
  context.beginPath();
  x.forEach((across, i) => context.lineTo(across, y[i]));
  context.fillStyle = color;
  context.fill();
}

function stroke(context, x, y, { color, width, dash }) {
  context.beginPath();
  context.moveTo(x[0], y[0]);
  // Stroking is paid for by the segment, so samples on a straight stretch are skipped.
  let anchor = 0; // the last sample that the path has reached
  let length = 0; // along the samples since then
  for (let i = 1; i < x.length; i++) {
    if (Number.isNaN(y[i] + y[i - 1])) {
      // A gap, where a run was unstable.
      context.lineTo(x[i - 1], y[i - 1]);
      context.moveTo(x[i], y[i]);
      anchor = i;
      length = 0;
      continue;
    }
    const step = Math.sqrt((x[i] - x[i - 1]) ** 2 + (y[i] - y[i - 1]) ** 2);
    length += step;
    // The further the samples stray from the chord, the longer their path is than the chord.
    const excess = length ** 2 - (x[i] - x[anchor]) ** 2 - (y[i] - y[anchor]) ** 2;
    if (excess > 8 * MAX_STRAY ** 2) {
      anchor = i - 1;
      length = step;
      context.lineTo(x[anchor], y[anchor]);
    }
  }
  context.lineTo(x.at(-1), y.at(-1));
  context.setLineDash(dash);
  Object.assign(context, { strokeStyle: color, lineWidth: width, lineJoin: "bevel" });
  context.stroke();
}

function dots(context, x, y, { color, size, symbol }) {
  Object.assign(context, { fillStyle: color, strokeStyle: color, lineWidth: OPEN_MARKER_STROKE });
  context.setLineDash([]);
  for (let i = 0; i < x.length; i++) {
    if (size < MIN_ROUND_DOT) {
      const side = size * SQUARE_SIDE;
      context.fillRect(x[i] - side / 2, y[i] - side / 2, side, side);
      continue;
    }
    context.beginPath();
    if (symbol === "x-thin-open") {
      for (const side of [-size / 2, size / 2]) {
        context.moveTo(x[i] - size / 2, y[i] - side);
        context.lineTo(x[i] + size / 2, y[i] + side);
      }
    } else {
      context.arc(x[i], y[i], size / 2, 0, 2 * Math.PI);
    }
    if (symbol.endsWith("open")) context.stroke();
    else context.fill();
  }
}
