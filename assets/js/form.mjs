// Keeps a page's controls and its text fields in step. The server does all the checking.
import { setText } from "./dom.mjs";

const TYPING_PAUSE = 600;

export class Form {
  #root;
  #listeners;
  #closing = new AbortController();
  #typing;
  #attended;
  #found = new Map();
  #hands = new Set(); // whatever is moving a slider just now

  constructor(root, fields, listeners) {
    this.#root = root;
    this.#listeners = listeners;
    this.fields = { ...fields };
    this.#display();
    for (const section of root.querySelectorAll("details:has(.check :checked):not(.more)")) section.open = true;

    const on = (target, type, handle) =>
      target.addEventListener(type, handle, { signal: this.#closing.signal });
    on(root, "input", ({ target }) => this.#input(target));
    on(root, "change", ({ target }) => target.type === "text" && this.#typed(target));
    on(root, "click", ({ target }) => {
      const changes = target.closest("[data-set]")?.dataset.set;
      if (changes) this.assign(JSON.parse(changes), target);
    });
    on(root, "pointerdown", ({ target }) => target.dataset.slides && this.grab("pointer"));
    for (const type of ["pointerover", "pointerdown", "keydown", "input"]) on(root, type, ({ target }) => this.#attend(target));
    on(root, "keydown", ({ target, repeat }) => target.dataset.slides && repeat && this.grab("key"));
    for (const type of ["pointerup", "pointercancel", "blur"]) on(window, type, () => this.release("pointer"));
    for (const type of ["keyup", "blur"]) on(window, type, () => this.release("key"));
  }

  get inHand() {
    return this.#hands.size > 0;
  }

  grab(hand) {
    this.#hands.add(hand);
  }

  release(hand) {
    if (this.#hands.delete(hand)) this.#listeners.released();
  }

  /** `source` is the control that made the change, which is left as the user has it. */
  assign(changes, source) {
    Object.assign(this.fields, JSON.parse(source?.closest("[data-also]")?.dataset.also ?? "{}"), changes);
    this.#display(source);
    this.#listeners.changed();
  }

  slider(field) {
    const control = this.#all(`[data-slides="${field}"]`)[0];
    return control && { control, stops: control.dataset.stops.split(",") };
  }

  /** Puts each message beside its control, and returns those that have none. */
  showProblems(problems) {
    const homeless = { ...problems };
    for (const place of this.#all(".problem")) {
      const field = place.id.replace("problem-", "");
      const message = problems[field] ?? "";
      if (place.textContent === message) continue;
      setText(place, message);
      document.getElementById(`field-${field}`)?.setAttribute("aria-invalid", Boolean(message));
      if (!message) continue;
      for (let node = place; (node = node.parentElement.closest("details")); ) node.open = true;
      place.scrollIntoView({ block: "nearest" });
    }
    for (const field in problems) {
      if (document.getElementById(`problem-${field}`)?.checkVisibility()) delete homeless[field];
    }
    return Object.values(homeless);
  }

  close() {
    clearTimeout(this.#typing);
    this.#closing.abort();
  }

  /** Tells of the slider that is under the hand. It is a new one whenever any other field has changed. */
  #attend(control) {
    const field = control.dataset?.slides;
    if (!field && this.inHand) return;
    const others = field && JSON.stringify({ ...this.fields, source: "", [field]: field });
    if (others !== this.#attended?.others) this.#attended = field && { field, others, stops: this.slider(field).stops, fields: this.fields };
    this.#listeners.attended(this.#attended);
  }

  #input(control) {
    const { name, type, dataset } = control;
    const ticked = () => [...this.#root.querySelectorAll(`[name="${name}"]:checked`)].map((box) => box.value).join(",");
    const value = type === "checkbox" ? ticked() || (control.value === "1" ? "0" : "") : control.value;
    if (dataset.slides) {
      this.assign({ [dataset.slides]: this.slider(dataset.slides).stops[value] }, control);
    } else if (dataset.reopens) {
      this.#listeners.reopened(control, value);
    } else if (type === "text") {
      clearTimeout(this.#typing);
      this.fields[name] = value;
      this.#typing = setTimeout(() => this.#typed(control), TYPING_PAUSE);
    } else if (name) {
      this.assign({ [name]: value }, control);
    }
  }

  #typed(control) {
    clearTimeout(this.#typing);
    this.assign({ [control.name]: control.value }, control);
  }

  /** A page's controls never change, and searching its mathematics on each move would be slow. */
  #all(selector) {
    if (!this.#found.has(selector)) this.#found.set(selector, this.#root.querySelectorAll(selector));
    return this.#found.get(selector);
  }

  /** A link leaves out some fields that have their defaults. */
  #value(field) {
    const holder = field === "methods" ? this.#all(".methods")[0] : document.getElementById(`field-${field}`);
    return this.fields[field] ?? holder?.dataset.default ?? "";
  }

  #display(source) {
    const listed = (field) => this.#value(field).split(",");
    const holds = (condition) => {
      const [field, values] = condition.split("=");
      return values.split(",").some((value) => listed(field).includes(value));
    };
    for (const control of this.#all(":is(input, select)[name]")) {
      if (control === source) continue;
      const value = this.#value(control.name);
      if (["checkbox", "radio"].includes(control.type)) control.checked = listed(control.name).includes(control.value);
      else if (control.value !== value) control.value = value;
    }
    for (const control of this.#all("[data-slides]")) this.#position(control, source);
    for (const group of this.#all("[data-when*='=']")) {
      group.toggleAttribute("hidden", !group.dataset.when.split("|").some((all) => all.split("&").every(holds)));
    }
    for (const button of this.#all("[data-set]")) {
      const changes = Object.entries(JSON.parse(button.dataset.set));
      button.classList.toggle("current", changes.every(([field, value]) => this.#value(field) === value));
    }
  }

  #position(control, source) {
    const { slides, unit } = control.dataset;
    const text = document.getElementById(`field-${slides}`).value;
    const value = Number(text.replace(",", ".").replace("−", "-") || NaN);
    if (!Number.isFinite(value)) return;
    if (control !== source) {
      const distances = this.slider(slides).stops.map((stop) => Math.abs(stop - value));
      control.value = distances.indexOf(Math.min(...distances));
    }
    control.ariaValueText = `${value} ${unit}`.trim();
  }
}
