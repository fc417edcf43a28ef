// The figure on screen as one SVG or PNG: Plotly's plots, with the text around them in its place.
import { svgElement } from "./dom.mjs";
import { url } from "./navigation.mjs";
import { look } from "./theme.mjs";

const BORDER = 16;
const PNG_SCALE = 3;

export const dataUrl = (blob) =>
  new Promise((resolve) => Object.assign(new FileReader(), { onload: ({ target }) => resolve(target.result) }).readAsDataURL(blob));

export async function blankPicture(width, height, paper) {
  const font = await dataUrl(await (await fetch(url("assets/fonts/text.woff2"))).blob());
  return svgElement(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": look("--text-font") },
    svgElement("style", {}, `@font-face { font-family: Inter; font-weight: 100 900; src: url(${font}) }`),
    svgElement("rect", { width, height, fill: paper }),
  );
}

/** Of a graph on the page, or of Plotly's description of one. */
export async function drawing(graph, { x, y, width, height }) {
  const image = await Plotly.toImage(graph, { format: "svg", width, height, imageDataOnly: true });
  return svgElement("g", { transform: `translate(${x} ${y})` }, new DOMParser().parseFromString(image, "image/svg+xml").documentElement);
}

export async function asOnScreen(figure) {
  const outline = figure.getBoundingClientRect();
  const placed = ({ left, top, width, height }) => ({ x: left - outline.left + BORDER, y: top - outline.top + BORDER, width, height });
  const lettering = [...words(figure, placed), ...swatches(figure, placed)];
  const graphs = [...figure.querySelectorAll(".js-plotly-plot")].map((graph) => [graph, placed(graph.getBoundingClientRect())]);
  const picture = await blankPicture(...[outline.width, figure.scrollHeight].map((side) => Math.ceil(side + 2 * BORDER)), look("--paper"));
  for (const [graph, place] of graphs) picture.append(await drawing(graph, place));
  picture.append(...lettering);
  return picture;
}

export const svgOf = (picture) => new Blob([new XMLSerializer().serializeToString(picture)], { type: "image/svg+xml" });

export async function pngOf(picture, finest = PNG_SCALE) {
  const [image, { width, height }] = [new Image(), picture.viewBox.baseVal];
  image.src = await dataUrl(svgOf(picture));
  await image.decode();
  const scale = Math.min(finest, 16_000 / height);
  const canvas = new OffscreenCanvas(Math.round(width * scale), Math.round(height * scale));
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.convertToBlob();
}

/** One <text> for each line of each text node, where the browser put it. */
function* words(figure, placed) {
  const walker = document.createTreeWalker(figure, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode()); ) {
    if (node.parentElement.closest(".graph, button, .follower")) continue;
    const { color, fontSize, fontWeight } = getComputedStyle(node.parentElement);
    const mark = getComputedStyle(node.parentElement, "::after").content.match(/^"(.*)"$/)?.[1] ?? "";
    const lines = Map.groupBy(node.data.matchAll(/[^ \n]+/g), (word) => {
      const range = new Range();
      range.setStart(node, word.index);
      range.setEnd(node, word.index + 1);
      word.place = placed(range.getBoundingClientRect());
      return Math.round(word.place.y);
    });
    for (const line of lines.values()) {
      const { x, y, height } = line[0].place;
      const style = { x, y: y + 0.8 * height, fill: color, "font-size": fontSize, "font-weight": fontWeight };
      if (height) yield svgElement("text", style, line.map(([word]) => word).join(" ") + mark);
    }
  }
}

function* swatches(figure, placed) {
  for (const swatch of figure.querySelectorAll(".swatch")) {
    const path = swatch.firstChild.cloneNode();
    const { stroke, fill } = getComputedStyle(swatch.firstChild);
    Object.assign(path.style, { stroke, fill });
    yield svgElement("svg", { ...placed(swatch.getBoundingClientRect()), viewBox: swatch.getAttribute("viewBox") }, path);
  }
}
