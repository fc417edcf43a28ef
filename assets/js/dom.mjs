// Text only ever enters the page as text.
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function svgElement(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function setText(node, text = "") {
  if (node.textContent === text) return;
  if (text && node.firstChild instanceof Text) node.firstChild.data = text; // cheaper to restyle than a new node
  else node.textContent = text;
}

const SYMBOLS = { circle: "M8 5a3 3 0 1 0 6 0a3 3 0 1 0-6 0", "x-thin-open": "M7 1l8 8m0-8l-8 8" };

/** A short piece of a curve's line, or its dot, 22 by 10. */
export function sample({ width = 3, dash = [], symbol }, colour) {
  const d = symbol ? (SYMBOLS[symbol] ?? SYMBOLS.circle) : "M0 5H22";
  const path = svgElement("path", { d, "stroke-dasharray": dash.join(" ") || "none" });
  Object.assign(path.style, { stroke: colour, fill: symbol === "circle" ? colour : "none", strokeWidth: symbol ? 1.5 : Math.max(width, 1.5) });
  return path;
}

export const swatch = (curve) => svgElement("svg", { class: "swatch", viewBox: "0 0 22 10", "aria-hidden": true }, sample(curve, `var(${curve.color})`));

/** Mathematics, from a tree of layouts/components/elements.py. */
export function mathematics(tree) {
  if (typeof tree === "string") return tree;
  const [tag, attributes, ...children] = tree;
  const node = document.createElementNS("http://www.w3.org/1998/Math/MathML", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.map(mathematics));
  return node;
}

/** Shown at once, and gone when it is closed. */
export function dialog(id, title, ...children) {
  const node = element("dialog", { id, ariaLabel: title, onclose: () => node.remove() }, element("h2", {}, title), ...children);
  document.body.appendChild(node).showModal();
  return node;
}

export function save(file, name) {
  const href = URL.createObjectURL(file);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  toast(`Saved ${name}.`);
}

/** A line in the toast that stays until it is removed. */
export const pinToast = (...children) => document.getElementById("toast").appendChild(element("p", {}, ...children));

let passing;
export function toast(message, seconds = 4) {
  passing?.remove();
  const line = (passing = message ? pinToast(message) : undefined);
  setTimeout(() => line?.remove(), seconds * 1000);
}
