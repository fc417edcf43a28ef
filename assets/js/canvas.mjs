// Draws a plot at a small part of Plotly's cost.
import { drawAxes } from "./axes.mjs";
import { styled } from "./curves.mjs";

const STRAIGHT = 0.15; // px that a drawn line may stray from its samples
const FAR = 2e4; // px; dashing a line a million pixels long would take seconds
const backdrops = []; // the true solution and the guides, which all panels have in common

export const canvasCanDraw = ({ data, layout }) =>
  data.every((curve) => !curve.type && !curve.text) &&
  !layout.annotations &&
  [layout.xaxis, layout.yaxis].every((axis) => axis.type === "linear" && axis.range && !axis.tickvals);

export function drawOnCanvas(canvas, curves, shared, box, withAxes) {
  const own = curves.findIndex((curve) => !curve.shared);
  const behind = own < 0 ? curves : curves.slice(0, own);
  const image = (behind.length || withAxes) && backdrop(behind, shared, box, withAxes);
  const context = cleared(canvas, box);
  if (image) context.drawImage(image, -box.left, -box.top, ...box.outer);
  drawCurves(context, curves.slice(behind.length), shared, box);
}

const forget = () => (backdrops.length = 0);
window.addEventListener("spikestep:look", forget);
document.fonts.addEventListener("loadingdone", forget);

/** A blank canvas, with its origin at the corner of the box. */
function cleared(canvas, { outer, left, top }) {
  const [width, height] = outer.map((side) => Math.max(1, Math.round(side * devicePixelRatio)));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(width / outer[0], height / outer[1]);
  context.translate(left, top);
  return context;
}

function backdrop(curves, shared, box, withAxes) {
  const data = curves.flatMap((curve) => [shared[curve.shared].x.bdata, shared[curve.shared].y.bdata]);
  const key = [JSON.stringify([curves, box, withAxes, devicePixelRatio]), ...data];
  let entry = backdrops.find((other) => other.key.every((part, i) => part === key[i]));
  if (!entry) {
    entry = { key, canvas: backdrops.length < 12 ? new OffscreenCanvas(1, 1) : backdrops.shift().canvas };
    const context = cleared(entry.canvas, box);
    if (withAxes) drawAxes(context, box);
    drawCurves(context, curves, shared, box);
    backdrops.push(entry);
  }
  return entry.canvas;
}

function drawCurves(context, curves, shared, box) {
  context.rect(0, 0, box.width, box.height);
  context.clip();
  for (const curve of curves) draw(context, styled(curve, shared), box);
}

function draw(context, { x, y, line, marker, opacity, fillcolor }, box) {
  const pixels = (values, [from, to], size) => {
    const result = new Float32Array(values.length);
    const scale = size / (to - from);
    for (let i = 0; i < values.length; i++) result[i] = Math.max(-FAR, Math.min(FAR, (values[i] - from) * scale));
    return result;
  };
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
  for (let i = 1, anchor = 0, length = 0; i < x.length; i++) {
    if (Number.isNaN(y[i] + y[i - 1])) {
      // A gap, where a run was unstable.
      context.lineTo(x[i - 1], y[i - 1]);
      context.moveTo(x[i], y[i]);
      [anchor, length] = [i, 0];
      continue;
    }
    const step = Math.sqrt((x[i] - x[i - 1]) ** 2 + (y[i] - y[i - 1]) ** 2);
    length += step;
    if (length ** 2 - (x[i] - x[anchor]) ** 2 - (y[i] - y[anchor]) ** 2 > 8 * STRAIGHT ** 2) {
      [anchor, length] = [i - 1, step];
      context.lineTo(x[anchor], y[anchor]);
    }
  }
  context.lineTo(x.at(-1), y.at(-1));
  context.setLineDash(dash);
  Object.assign(context, { strokeStyle: color, lineWidth: width, lineJoin: "bevel" });
  context.stroke();
}

function dots(context, x, y, { color, size, symbol }) {
  Object.assign(context, { fillStyle: color, strokeStyle: color, lineWidth: 1.5 });
  context.setLineDash([]);
  for (let i = 0; i < x.length; i++) {
    if (size < 3) {
      // A raster has thousands, and at this size a square looks the same.
      context.fillRect(x[i] - size * 0.44, y[i] - size * 0.44, size * 0.88, size * 0.88);
      continue;
    }
    context.beginPath();
    if (symbol === "x-thin-open") {
      for (const side of [-size / 2, size / 2]) {
        context.moveTo(x[i] - size / 2, y[i] - side);
        context.lineTo(x[i] + size / 2, y[i] + side);
      }
    } else context.arc(x[i], y[i], size / 2, 0, 2 * Math.PI);
    if (symbol.endsWith("open")) context.stroke();
    else context.fill();
  }
}
