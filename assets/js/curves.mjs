// A frame's curves, unpacked once and then drawn by either the canvas or Plotly.
import { element } from "./dom.mjs";
import { look } from "./theme.mjs";

export const OPEN_MARKER_STROKE = 1.5; // px
const PLOTLY_RETRY_MS = 2000;
const HOVER_TEMPLATE = "%{x:.6~g}, %{y:.5~g}<br>%{fullData.name}<extra></extra>";

const unpacked = new WeakMap();
let plotlyLoaded;

/** Returns a promise of Plotly. It takes most of a second to start, so it is fetched after the first picture is up. */
export function loadPlotly() {
  plotlyLoaded ??= new Promise(addPlotlyScript);
  return plotlyLoaded;
}

function addPlotlyScript(onload) {
  const src = document.querySelector("meta[name=plotly]").content;
  const onerror = () => setTimeout(() => addPlotlyScript(onload), PLOTLY_RETRY_MS);
  document.head.append(element("script", { src, onload, onerror }));
}

/** Returns the numbers of an array that may be packed in base64. */
export function numbers(array) {
  if (!array?.bdata) return array;
  if (!unpacked.has(array)) {
    const Floats = array.dtype === "f8" ? Float64Array : Float32Array;
    unpacked.set(array, new Floats(bytesOf(array.bdata).buffer));
  }
  return unpacked.get(array);
}

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64); // quicker, but only in newer browsers
  return Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
}

/** Returns the curve with its numbers, in the current theme's colours and sizes. */
export function styled({ shared, ...curve }, sharedCurves) {
  const { x, y } = shared ? sharedCurves[shared] : curve;
  const { line, marker, colorscale, fillcolor } = curve;
  const thickness = Number(look("--thickness"));
  const result = { ...curve, x: numbers(x), y: numbers(y) };
  if (line) {
    const dash = line.dash.map((length) => length * thickness);
    result.line = { color: look(line.color), width: line.width * thickness, dash };
  }
  if (marker) {
    const outline = { width: marker.symbol.endsWith("open") ? OPEN_MARKER_STROKE : 0 };
    result.marker = { ...marker, color: look(marker.color), size: marker.size * Math.sqrt(thickness), line: outline };
  }
  if (fillcolor) result.fillcolor = look(fillcolor);
  if (colorscale) result.colorscale = colorscale.map(([level, name]) => [level, look(name)]);
  return result;
}

/** Returns a styled curve as one of Plotly's traces. */
export function forPlotly(curve) {
  const trace = { ...curve };
  if (!curve.hoverinfo) trace.hovertemplate ??= HOVER_TEMPLATE;
  if (curve.line) {
    const dash = curve.line.dash.map((length) => `${length}px`).join(",") || "solid";
    trace.line = { ...curve.line, dash, simplify: false };
  }
  return trace;
}
