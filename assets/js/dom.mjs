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

/** A short piece of line in a curve's colour and dash. */
export function swatch({ color, width = 3, dash = [] }) {
  const stroke = svgElement("path", { d: "M0 5H22", "stroke-dasharray": dash.join(" ") || "none" });
  Object.assign(stroke.style, { stroke: `var(${color})`, strokeWidth: Math.max(width, 1.5) });
  return svgElement("svg", { class: "swatch", viewBox: "0 0 22 10", "aria-hidden": true }, stroke);
}

/** A line in the toast that stays until it is removed. */
export const pinToast = (...children) => document.getElementById("toast").appendChild(element("p", {}, ...children));

let passing;
export function toast(message, seconds = 4) {
  passing?.remove();
  const line = (passing = message ? pinToast(message) : undefined);
  setTimeout(() => line?.remove(), seconds * 1000);
}
