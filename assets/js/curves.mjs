// A frame's curves, unpacked once and then drawn by either the canvas or Plotly.
import { look } from "./theme.mjs";

const unpacked = new WeakMap();
let plotly;

/** Plotly takes most of a second to start, so it is fetched after the first picture is up. */
export function loadPlotly() {
  return (plotly ??= new Promise(function attempt(resolve) {
    const src = document.querySelector("meta[name=plotly]").content;
    const onerror = () => setTimeout(attempt, 2000, resolve);
    document.head.append(Object.assign(document.createElement("script"), { src, onload: resolve, onerror }));
  }));
}

export function numbers(array) {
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
  const { line, marker, colorscale, fillcolor } = curve;
  const thickness = Number(look("--thickness"));
  return {
    ...curve,
    x: numbers(x),
    y: numbers(y),
    ...(line && {
      line: { color: look(line.color), width: line.width * thickness, dash: line.dash.map((n) => n * thickness) },
    }),
    ...(marker && { marker: { ...marker, color: look(marker.color), size: marker.size * Math.sqrt(thickness), line: { width: marker.symbol.endsWith("open") ? 1.5 : 0 } } }),
    ...(fillcolor && { fillcolor: look(fillcolor) }),
    ...(colorscale && { colorscale: colorscale.map(([level, name]) => [level, look(name)]) }),
  };
}

export function forPlotly(curve) {
  const dash = curve.line?.dash.map((length) => `${length}px`).join(",") || "solid";
  return {
    ...(!curve.hoverinfo && { hovertemplate: "%{x:.6~g}, %{y:.5~g}<br>%{fullData.name}<extra></extra>" }),
    ...curve,
    ...(curve.line && { line: { ...curve.line, dash, simplify: false } }),
  };
}
