// Light or dark, and the view (ordinary, present or embed). CSS holds the values.
const root = document.documentElement;
const systemDark = matchMedia("(prefers-color-scheme: dark)");
let [source, values] = [root, new Map()];

/** The value of a CSS variable. */
export function look(name) {
  if (!values.has(name)) values.set(name, getComputedStyle(source).getPropertyValue(name).trim());
  return values.get(name);
}

/** Within `make`, values are those of print: light and small, whatever the screen shows. */
export function inPrint(make) {
  [source, values] = [document.body.appendChild(Object.assign(document.createElement("div"), { className: "print" })), new Map()];
  try {
    return make();
  } finally {
    source.remove();
    [source, values] = [root, new Map()];
  }
}

function set(attribute, value) {
  if (root.dataset[attribute] === value) return;
  root.dataset[attribute] = value;
  values = new Map();
  window.dispatchEvent(new Event("spikestep:look"));
}

// Storage may be forbidden inside another site's frame.
function remembered(choice) {
  try {
    if (choice) localStorage.setItem("spikestep-theme", choice);
    return localStorage.getItem("spikestep-theme");
  } catch {
    return choice;
  }
}

export function restore() {
  set("theme", remembered() ?? (systemDark.matches ? "dark" : "light"));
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
