// A figure for a paper: the plots alone, on white, at a chosen width and with the author's own labels.
import { boxFor, labelLength, plotlyLayout } from "./axes.mjs";
import { forPlotly, styled } from "./curves.mjs";
import { sample, svgElement } from "./dom.mjs";
import { plotsFor } from "./layout.mjs";
import { blankPicture, drawing } from "./picture.mjs";
import { inPrint, look } from "./theme.mjs";

const TITLE = 18; // px of height, like the next
const KEY_LINE = 16;
const AXIS = 30;
const GAP = 4;
const LEAST_COLUMN = 160;

/** The texts that an author may want to change. */
export const labelsOf = ({ panels }) => [
  ...new Set(panels.flatMap(({ plots }) => plots.flatMap(({ layout }) => [layout.xaxis.title.text, layout.yaxis.title.text])).filter(Boolean)),
];

/** `width` is in CSS pixels, and `labels` maps a text to the one that replaces it. */
export async function plainFigure(frame, arrangement, width, labels) {
  const { height, plots, lettering } = inPrint(() => laidOut(frame, arrangement, width, labels));
  const picture = await blankPicture(width, height, "white");
  for (const { figure, place } of plots) picture.append(await drawing(figure, place));
  picture.append(...lettering);
  return picture;
}

function laidOut(frame, arrangement, width, labels) {
  const panels = frame.panels.filter(({ plots }) => plots.length);
  const isRow = ["rows", "overlay"].includes(arrangement);
  const columns = isRow ? 1 : Math.max(1, Math.min(frame.columns ?? panels.length, Math.floor(width / LEAST_COLUMN)));
  const [plots, lettering] = [[], []];
  let [top, bottom] = [keyOf(frame, width, lettering), 0];
  panels.forEach((panel, i) => {
    if (i && i % columns === 0) top = bottom + GAP;
    const cell = { x: ((i % columns) * width) / columns, y: top + (panel.title ? TITLE : 0), width: width / columns };
    const title = [panel.title, arrangement === "grid" && panel.badge?.split(":")[0]].filter(Boolean).join(", ");
    if (title) lettering.push(words(title, cell.x + GAP, top + TITLE - 5, { "font-weight": 600 }));
    const specs = plotsFor(panels, i, { arrangement, columns });
    const longest = Math.max(...specs.map(labelLength));
    placesFor(specs, cell, isRow, panels.length).forEach((place, k) => {
      const spec = relabelled({ ...specs[k], labelLength: longest }, labels);
      const box = boxFor(spec, { clientWidth: place.width, clientHeight: place.height });
      const data = spec.data.map((curve) => forPlotly(styled(curve, frame.shared)));
      plots.push({ figure: { data, layout: plotlyLayout(spec, box) }, place });
      bottom = Math.max(bottom, place.y + place.height);
    });
  });
  return { height: Math.ceil(bottom + GAP), plots, lettering };
}

/** In a row the portrait stands beside the rest, and otherwise all are stacked. */
function placesFor(specs, { x, y, width }, isRow, count) {
  const tall = Math.max(80, isRow ? width / (count > 1 ? 6.5 : 3) : Math.min(0.8 * width, 300));
  const side = isRow && specs[0].kind === "portrait" ? Math.min(0.4 * width, tall + 2 * AXIS) : 0;
  const places = specs.slice(Boolean(side)).map(({ kind, layout }) => {
    const height = Math.round(tall * ({ strip: 0.5, rate: 0.5, voltage: 0.5 }[kind] ?? 1)) + (layout.xaxis.title.text ? AXIS : 0);
    return { x, y: (y += height) - height, width: Math.floor(width - side), height };
  });
  const beside = { x: x + width - side, y: places[0].y, width: Math.floor(side), height: y - places[0].y };
  return side ? [beside, ...places] : places;
}

function relabelled(spec, labels) {
  const own = (axis) => {
    const label = Object.hasOwn(labels, axis.title.text) ? labels[axis.title.text] || " " : axis.title.text;
    return { ...axis, title: { text: label.replaceAll("&", "&amp;").replaceAll("<", "&lt;") } }; // Plotly would read tags
  };
  return { ...spec, layout: { xaxis: own(spec.layout.xaxis), yaxis: own(spec.layout.yaxis) } };
}

/** Adds the key to the lettering, and gives its height. */
function keyOf({ key }, width, lettering) {
  const context = Object.assign(new OffscreenCanvas(1, 1).getContext("2d"), { font: `${look("--plot-type")} ${look("--text-font")}` });
  let [x, y] = [GAP, 0];
  for (const entry of key.filter(({ color }) => color)) {
    const length = 40 + context.measureText(entry.title).width;
    if (x + length > width && x > GAP) [x, y] = [GAP, y + KEY_LINE];
    lettering.push(svgElement("g", { transform: `translate(${x} ${y + 3})` }, sample(entry, look(entry.color))), words(entry.title, x + 27, y + 12));
    x += length;
  }
  return x > GAP ? y + KEY_LINE + GAP : 0;
}

const words = (text, x, y, more) => svgElement("text", { x, y, fill: look("--ink"), "font-size": look("--plot-type"), ...more }, text);
