// The figure on screen as one SVG or PNG: Plotly's plots, with the text around them in its place.
import { svgElement } from "./dom.mjs";
import { url } from "./navigation.mjs";
import { look } from "./theme.mjs";

const BORDER = 16; // px
const PNG_SCALE = 3; // pixels for each CSS pixel, which is sharp on a slide or in print
const MAX_PNG_HEIGHT = 16_000; // px; some browsers refuse a taller canvas
const BASELINE = 0.8; // how far down its line a text stands

export function dataUrl(blob) {
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.readAsDataURL(blob);
  });
}

/** Returns an empty SVG that carries our font. */
export async function blankPicture(width, height, paper) {
  const response = await fetch(url("assets/fonts/text.woff2"));
  const font = await dataUrl(await response.blob());
  return svgElement(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": look("--text-font") },
    svgElement("style", {}, `@font-face { font-family: Inter; font-weight: 100 900; src: url(${font}) }`),
    svgElement("rect", { width, height, fill: paper }),
  );
}

/** Returns the SVG of a graph on the page, or of Plotly's description of one, moved to its place. */
export async function drawing(graph, { x, y, width, height }) {
  const image = await Plotly.toImage(graph, { format: "svg", width, height, imageDataOnly: true });
  const svg = new DOMParser().parseFromString(image, "image/svg+xml").documentElement;
  return svgElement("g", { transform: `translate(${x} ${y})` }, svg);
}

export async function asOnScreen(figure) {
  const outline = figure.getBoundingClientRect();
  const placed = ({ left, top, width, height }) => ({
    x: left - outline.left + BORDER,
    y: top - outline.top + BORDER,
    width,
    height,
  });
  const lettering = [...words(figure, placed), ...swatches(figure, placed)];
  const graphs = [...figure.querySelectorAll(".js-plotly-plot")].map((graph) => [
    graph,
    placed(graph.getBoundingClientRect()),
  ]);
  const width = Math.ceil(outline.width + 2 * BORDER);
  const height = Math.ceil(figure.scrollHeight + 2 * BORDER);
  const picture = await blankPicture(width, height, look("--paper"));
  for (const [graph, place] of graphs) picture.append(await drawing(graph, place));
  picture.append(...lettering);
  return picture;
}

export const svgOf = (picture) => new Blob([new XMLSerializer().serializeToString(picture)], { type: "image/svg+xml" });

export async function pngOf(picture, maxScale = PNG_SCALE) {
  const { width, height } = picture.viewBox.baseVal;
  const image = new Image();
  image.src = await dataUrl(svgOf(picture));
  await image.decode();
  const scale = Math.min(maxScale, MAX_PNG_HEIGHT / height);
  const canvas = new OffscreenCanvas(Math.round(width * scale), Math.round(height * scale));
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.convertToBlob();
}

/** Yields one <text> for each line of each text node, where the browser put it. */
function* words(figure, placed) {
  const walker = document.createTreeWalker(figure, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    if (node.parentElement.closest(".graph, button, .follower")) continue;
    const { color, fontSize, fontWeight } = getComputedStyle(node.parentElement);
    const mark = getComputedStyle(node.parentElement, "::after").content.match(/^"(.*)"$/)?.[1] ?? "";
    const placedWords = [...node.data.matchAll(/[^ \n]+/g)].map((match) => {
      const firstLetter = new Range();
      firstLetter.setStart(node, match.index);
      firstLetter.setEnd(node, match.index + 1);
      return { text: match[0], ...placed(firstLetter.getBoundingClientRect()) };
    });
    const lines = Map.groupBy(placedWords, ({ y }) => Math.round(y));
    for (const line of lines.values()) {
      const { x, y, height } = line[0];
      const style = { x, y: y + BASELINE * height, fill: color, "font-size": fontSize, "font-weight": fontWeight };
      if (height) yield svgElement("text", style, line.map(({ text }) => text).join(" ") + mark);
    }
  }
}

function* swatches(figure, placed) {
  for (const swatch of figure.querySelectorAll(".swatch")) {
    const path = swatch.firstChild.cloneNode();
    const { stroke, fill } = getComputedStyle(swatch.firstChild);
    Object.assign(path.style, { stroke, fill });
    yield svgElement(
      "svg",
      { ...placed(swatch.getBoundingClientRect()), viewBox: swatch.getAttribute("viewBox") },
      path,
    );
  }
}
