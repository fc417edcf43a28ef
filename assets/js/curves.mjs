// A frame's curves, unpacked once and then drawn by either the canvas or Plotly.
import { look } from "./theme.mjs";

const unpacked = new WeakMap();

function numbers(array) {
  if (!array?.bdata) return array;
  if (!unpacked.has(array)) {
    const bytes = Uint8Array.fromBase64?.(array.bdata) ?? Uint8Array.from(atob(array.bdata), (c) => c.charCodeAt(0));
    unpacked.set(array, new (array.dtype === "f8" ? Float64Array : Float32Array)(bytes.buffer));
  }
  return unpacked.get(array);
}

/** The curve with its numbers, in today's colours and sizes. */
export function styled({ shared, ...curve }, sharedCurves) {
  const { x, y } = shared ? sharedCurves[shared] : curve;
  const { line, marker, colorscale } = curve;
  const thickness = Number(look("--thickness"));
  return {
    ...curve,
    x: numbers(x),
    y: numbers(y),
    ...(line && {
      line: { color: look(line.color), width: line.width * thickness, dash: line.dash.map((n) => n * thickness) },
    }),
    ...(marker && { marker: { ...marker, color: look(marker.color), size: marker.size * Math.sqrt(thickness) } }),
    ...(colorscale && { colorscale: colorscale.map(([level, name]) => [level, look(name)]) }),
  };
}

export function forPlotly(curve) {
  const dash = curve.line?.dash.map((length) => `${length}px`).join(",") || "solid";
  return {
    hovertemplate: "%{x:.6~g}, %{y:.5~g}<br>%{fullData.name}<extra></extra>",
    ...curve,
    ...(curve.line && { line: { ...curve.line, dash, simplify: false } }),
  };
}

export const canvasCanDraw = (curve) => !curve.type;

/** `box` is the plotting area in CSS pixels, with the axes' ranges. */
export function drawOnCanvas(context, curves, { width, height, x: [left, right], y: [bottom, top] }) {
  const xScale = width / (right - left);
  const yScale = height / (top - bottom);
  // Far-off points are pulled in, since dashing a line a million pixels long takes seconds.
  const near = (pixel) => Math.max(-2e4, Math.min(2e4, pixel));
  context.lineJoin = "bevel";
  for (const { x, y, line, marker, opacity } of curves) {
    context.globalAlpha = opacity ?? 1;
    if (line) {
      context.beginPath();
      for (let i = 0; i < x.length; i++) context.lineTo(near((x[i] - left) * xScale), near((top - y[i]) * yScale));
      context.setLineDash(line.dash);
      context.strokeStyle = line.color;
      context.lineWidth = line.width;
      context.stroke();
    }
    if (marker) {
      context.fillStyle = marker.color;
      const { size } = marker;
      for (let i = 0; i < x.length; i++) {
        const [across, down] = [(x[i] - left) * xScale, (top - y[i]) * yScale];
        if (size < 3) {
          context.fillRect(across - size / 2, down - size / 2, size, size);
          continue;
        }
        context.beginPath();
        context.arc(across, down, size / 2, 0, 2 * Math.PI);
        context.fill();
      }
    }
  }
}
