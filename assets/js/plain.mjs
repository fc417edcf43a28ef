// A figure for a paper: the plots alone, on white, at a chosen width and with the author's own labels.
import { boxFor, labelLength, plotlyLayout } from "./axes.mjs";
import { forPlotly, styled } from "./curves.mjs";
import { sample, svgElement } from "./dom.mjs";
import { plotsFor } from "./layout.mjs";
import { blankPicture, drawing } from "./picture.mjs";
import { inPrint, look } from "./theme.mjs";

// Lengths are in CSS pixels.
const TITLE_HEIGHT = 18;
const TITLE_BASELINE = 13;
const AXIS_HEIGHT = 30; // for the numbers and the title under a plot
const GAP = 4;
const MIN_COLUMN_WIDTH = 160;
const MIN_PLOT_HEIGHT = 80;
const MAX_PLOT_HEIGHT = 300; // in a column
const MAX_PORTRAIT_SHARE = 0.4; // of a row's width
const HALF_HEIGHT_KINDS = ["strip", "rate", "voltage"];
const KEY_LINE_HEIGHT = 16;
const KEY_ENTRY_WIDTH = 40; // apart from its title: the sample of its line, and the gaps around that

/** Returns the texts that an author may want to change. */
export function labelsOf({ panels }) {
  const layouts = panels.flatMap(({ plots }) => plots.map(({ layout }) => layout));
  const titles = layouts.flatMap(({ xaxis, yaxis }) => [xaxis.title.text, yaxis.title.text]);
  return [...new Set(titles.filter(Boolean))];
}

/** Returns the figure as an SVG. `labels` maps a text to the one that replaces it. */
export async function plainFigure(frame, arrangement, width, labels) {
  const { height, plots, lettering } = inPrint(() => laidOut(frame, arrangement, width, labels));
  const picture = await blankPicture(width, height, "white");
  for (const { figure, place } of plots) picture.append(await drawing(figure, place));
  picture.append(...lettering);
  return picture;
}

/** Returns the figure's height, each plot with its place, and the lettering around the plots. */
function laidOut(frame, arrangement, width, labels) {
  const panels = frame.panels.filter(({ plots }) => plots.length);
  const isRow = ["rows", "overlay"].includes(arrangement);
  const fittingColumns = Math.min(frame.columns ?? panels.length, Math.floor(width / MIN_COLUMN_WIDTH));
  const columns = isRow ? 1 : Math.max(1, fittingColumns);
  const key = keyOf(frame, width);
  const lettering = [...key.lettering];
  const plots = [];
  let top = key.height;
  let bottom = 0;
  panels.forEach((panel, i) => {
    const column = i % columns;
    if (i > 0 && column === 0) top = bottom + GAP;
    const cell = { x: (column * width) / columns, y: panel.title ? top + TITLE_HEIGHT : top, width: width / columns };
    const badge = arrangement === "grid" ? panel.badge?.split(":")[0] : "";
    const title = [panel.title, badge].filter(Boolean).join(", ");
    if (title) lettering.push(words(title, cell.x + GAP, top + TITLE_BASELINE, { "font-weight": 600 }));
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

/** Returns each plot's place in a panel's cell. In a row the portrait stands beside the rest, which are stacked. */
function placesFor(specs, cell, isRow, panelCount) {
  const fullHeight = Math.max(MIN_PLOT_HEIGHT, plotHeight(cell.width, isRow, panelCount));
  if (!isRow || specs[0].kind !== "portrait") return stacked(specs, cell, fullHeight);
  const side = Math.min(MAX_PORTRAIT_SHARE * cell.width, fullHeight + 2 * AXIS_HEIGHT);
  const others = stacked(specs.slice(1), { ...cell, width: cell.width - side }, fullHeight);
  const height = others.reduce((sum, place) => sum + place.height, 0);
  return [{ x: cell.x + cell.width - side, y: cell.y, width: Math.floor(side), height }, ...others];
}

/** Returns a height that suits the width: nearly square in a column, and flat in a row, the more so among several. */
function plotHeight(width, isRow, panelCount) {
  if (!isRow) return Math.min(0.8 * width, MAX_PLOT_HEIGHT);
  return panelCount > 1 ? width / 6.5 : width / 3;
}

function stacked(specs, cell, fullHeight) {
  const places = [];
  let y = cell.y;
  for (const { kind, layout } of specs) {
    let height = Math.round(HALF_HEIGHT_KINDS.includes(kind) ? fullHeight / 2 : fullHeight);
    if (layout.xaxis.title.text) height += AXIS_HEIGHT;
    places.push({ x: cell.x, y, width: Math.floor(cell.width), height });
    y += height;
  }
  return places;
}

function relabelled(spec, labels) {
  const withLabel = (axis) => {
    let label = axis.title.text;
    if (Object.hasOwn(labels, label)) label = labels[label] || " "; // with no title an axis would lose its numbers
    const text = label.replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // Plotly would read tags
    return { ...axis, title: { text } };
  };
  return { ...spec, layout: { xaxis: withLabel(spec.layout.xaxis), yaxis: withLabel(spec.layout.yaxis) } };
}

/** Returns the key's lettering, wrapped to the width, and its height. */
function keyOf({ key }, width) {
  const context = new OffscreenCanvas(1, 1).getContext("2d");
  context.font = `${look("--plot-type")} ${look("--text-font")}`;
  const lettering = [];
  let x = GAP;
  let y = 0;
  for (const entry of key.filter(({ color }) => color)) {
    const length = KEY_ENTRY_WIDTH + context.measureText(entry.title).width;
    if (x + length > width && x > GAP) {
      x = GAP;
      y += KEY_LINE_HEIGHT;
    }
    lettering.push(svgElement("g", { transform: `translate(${x} ${y + 3})` }, sample(entry, look(entry.color))));
    lettering.push(words(entry.title, x + 27, y + 12));
    x += length;
  }
  return { lettering, height: lettering.length ? y + KEY_LINE_HEIGHT + GAP : 0 };
}

const words = (text, x, y, more) =>
  svgElement("text", { x, y, fill: look("--ink"), "font-size": look("--plot-type"), ...more }, text);
