// Small helpers for the page's nodes. Text only ever enters the page as text, and never as HTML.
const SAVE_MS = 60_000; // for which a file stays at its address, so that the browser can finish saving it
const DOT_STROKE = 1.5; // px; also the thinnest line that a sample shows

/** Returns whether two plain values have the same content. */
export const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function elementIn(namespace, tag, attributes, children) {
  const node = document.createElementNS(namespace, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function svgElement(tag, attributes = {}, ...children) {
  return elementIn("http://www.w3.org/2000/svg", tag, attributes, children);
}

/** Sets a data attribute only if it changes, since setting it makes the browser restyle the node. */
export function setData(node, name, value) {
  if (node.dataset[name] !== value) node.dataset[name] = value;
}

export function setText(node, text = "") {
  if (node.textContent === text) return;
  // Changing a text node is cheaper to restyle than making a new one.
  if (text && node.firstChild instanceof Text) node.firstChild.data = text;
  else node.textContent = text;
}

const SYMBOLS = { circle: "M8 5a3 3 0 1 0 6 0a3 3 0 1 0-6 0", "x-thin-open": "M7 1l8 8m0-8l-8 8" };

/** Returns a path, 22 by 10 px, that shows a short piece of a curve's line, or its dot. */
export function sample({ width = 3, dash = [], symbol }, colour) {
  const d = symbol ? (SYMBOLS[symbol] ?? SYMBOLS.circle) : "M0 5H22";
  const path = svgElement("path", { d, "stroke-dasharray": dash.join(" ") || "none" });
  Object.assign(path.style, {
    stroke: colour,
    fill: symbol === "circle" ? colour : "none",
    strokeWidth: symbol ? DOT_STROKE : Math.max(width, DOT_STROKE),
  });
  return path;
}

export function swatch(curve) {
  const attributes = { class: "swatch", viewBox: "0 0 22 10", "aria-hidden": true };
  return svgElement("svg", attributes, sample(curve, `var(${curve.color})`));
}

/** Returns the MathML for a tree from layouts/components/elements.py. */
export function mathematics(tree) {
  if (typeof tree === "string") return tree;
  const [tag, attributes, ...children] = tree;
  return elementIn("http://www.w3.org/1998/Math/MathML", tag, attributes, children.map(mathematics));
}

/** Shows a modal dialog, which is removed when it is closed, and returns it. */
export function dialog(id, title, ...children) {
  const node = element(
    "dialog",
    { id, ariaLabel: title, onclose: () => node.remove() },
    element("h2", {}, title),
    ...children,
  );
  document.body.appendChild(node).showModal();
  return node;
}

export function save(file, name) {
  const href = URL.createObjectURL(file);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVE_MS);
  toast(`Saved ${name}.`);
}

/** Adds a line to the toast, and returns it. It stays until it is removed. */
export const pinToast = (...children) => document.getElementById("toast").appendChild(element("p", {}, ...children));

let passingLine;

/** Shows a message for a while, in place of the last one. An empty message only removes that. */
export function toast(message, seconds = 4) {
  passingLine?.remove();
  if (!message) return;
  const line = pinToast(message);
  passingLine = line;
  setTimeout(() => line.remove(), seconds * 1000);
}
