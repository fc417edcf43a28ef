// Light or dark, and the view (ordinary, present or embed). CSS holds the values.
import { element } from "./dom.mjs";

const root = document.documentElement;
const systemDark = matchMedia("(prefers-color-scheme: dark)");
let source = root; // the node whose CSS variables are read
const values = new Map(); // a cache of them

/** Returns the value of a CSS variable. */
export function look(name) {
  if (!values.has(name)) values.set(name, getComputedStyle(source).getPropertyValue(name).trim());
  return values.get(name);
}

/** Returns what `make` gives when the values are those of print: light and small, whatever the screen shows. */
export function inPrint(make) {
  source = document.body.appendChild(element("div", { className: "print" }));
  values.clear();
  try {
    return make();
  } finally {
    source.remove();
    source = root;
    values.clear();
  }
}

function set(attribute, value) {
  if (root.dataset[attribute] === value) return;
  root.dataset[attribute] = value;
  values.clear();
  window.dispatchEvent(new Event("spikestep:look"));
}

/** Stores the choice, if one is given, and returns the stored theme. Another site's frame may forbid storage. */
function remembered(choice) {
  try {
    if (choice) localStorage.setItem("spikestep-theme", choice);
    return localStorage.getItem("spikestep-theme");
  } catch {
    return choice;
  }
}

export function restore() {
  const systemTheme = systemDark.matches ? "dark" : "light";
  set("theme", remembered() ?? systemTheme);
}
systemDark.addEventListener("change", restore);

export function toggle() {
  set("theme", remembered(root.dataset.theme === "dark" ? "light" : "dark"));
}

export const view = () => root.dataset.view ?? "";

export function setView(name) {
  set("view", ["present", "embed"].includes(name) ? name : "");
  document.querySelector("[data-action=present]").setAttribute("aria-pressed", name === "present");
}
