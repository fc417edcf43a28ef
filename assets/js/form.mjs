// Keeps a page's controls and its text fields in step. The server does all the checking.
import { setText } from "./dom.mjs";
import { nearestIndex } from "./numbers.mjs";

const TYPING_PAUSE_MS = 600; // after which a box's text is sent, though the box still has the focus

export class Form {
  #root;
  #listeners;
  #closing = new AbortController();
  #typing; // the timer of a pause in typing
  #attended; // the slider under the hand
  #found = new Map(); // nodes by their selector
  #hands = new Set(); // whatever is moving a slider just now

  constructor(root, fields, listeners) {
    this.#root = root;
    this.#listeners = listeners;
    this.fields = { ...fields };
    this.#display();
    for (const section of root.querySelectorAll("details:has(.check :checked):not(.more)")) section.open = true;
    this.#listen();
  }

  #listen() {
    const root = this.#root;
    const on = (target, type, handle) => target.addEventListener(type, handle, { signal: this.#closing.signal });
    on(root, "input", ({ target }) => this.#input(target));
    on(root, "change", ({ target }) => {
      if (target.type === "text") this.#typed(target);
    });
    on(root, "click", ({ target }) => {
      const changes = target.closest("[data-set]")?.dataset.set;
      if (changes) this.assign(JSON.parse(changes), target);
    });
    on(root, "pointerdown", ({ target }) => {
      if (target.dataset.slides) this.grab("pointer");
    });
    for (const type of ["pointerover", "pointerdown", "keydown", "input"]) {
      on(root, type, ({ target }) => this.#attend(target));
    }
    on(root, "keydown", ({ target, repeat }) => {
      if (target.dataset.slides && repeat) this.grab("key");
    });
    for (const type of ["pointerup", "pointercancel", "blur"]) on(window, type, () => this.release("pointer"));
    for (const type of ["keyup", "blur"]) on(window, type, () => this.release("key"));
  }

  /** Whether something is moving a slider just now. */
  get inHand() {
    return this.#hands.size > 0;
  }

  grab(hand) {
    this.#hands.add(hand);
  }

  release(hand) {
    if (this.#hands.delete(hand)) this.#listeners.released();
  }

  /** Sets some fields. `source` is the control that made the change, which is left as the user has it. */
  assign(changes, source) {
    const implied = JSON.parse(source?.closest("[data-also]")?.dataset.also ?? "{}");
    Object.assign(this.fields, implied, changes);
    this.#display(source);
    this.#listeners.changed();
  }

  /** Returns a field's slider with its stops, the values that it can take, if the field has one. */
  slider(field) {
    const control = this.#all(`[data-slides="${field}"]`)[0];
    return control && { control, stops: control.dataset.stops.split(",") };
  }

  hasDefault(field) {
    return this.#value(field) === this.#default(field);
  }

  /** Puts each message beside its control, and returns those that have none. */
  showProblems(problems) {
    const unplaced = { ...problems };
    for (const place of this.#all(".problem")) {
      const field = place.id.replace("problem-", "");
      const message = problems[field] ?? "";
      if (place.textContent === message) continue;
      setText(place, message);
      document.getElementById(`field-${field}`)?.setAttribute("aria-invalid", Boolean(message));
      if (!message) continue;
      openSectionsAround(place);
      place.scrollIntoView({ block: "nearest" });
    }
    for (const field in problems) {
      if (document.getElementById(`problem-${field}`)?.checkVisibility()) delete unplaced[field];
    }
    return Object.values(unplaced);
  }

  close() {
    clearTimeout(this.#typing);
    this.#closing.abort();
  }

  /** Tells of the slider that is under the hand. It is a new one whenever any other field has changed. */
  #attend(control) {
    const field = control.dataset?.slides;
    if (!field && this.inHand) return;
    if (!field) {
      this.#attended = undefined;
    } else {
      const others = JSON.stringify({ ...this.fields, source: "", [field]: field });
      if (others !== this.#attended?.others) {
        this.#attended = { field, others, stops: this.slider(field).stops, fields: this.fields };
      }
    }
    this.#listeners.attended(this.#attended);
  }

  /** Returns the text for a control's field. Checkboxes of one name give a list, and a switch "1" or "0". */
  #textOf(control) {
    if (control.type !== "checkbox") return control.value;
    const ticked = [...this.#root.querySelectorAll(`[name="${control.name}"]:checked`)];
    const isSwitch = control.value === "1";
    if (isSwitch && !ticked.length) return "0";
    return ticked.map((box) => box.value).join(",");
  }

  #input(control) {
    const { name, type, dataset } = control;
    const value = this.#textOf(control);
    if (dataset.slides) {
      this.assign({ [dataset.slides]: this.slider(dataset.slides).stops[value] }, control);
    } else if (dataset.reopens) {
      this.#listeners.reopened(control, value);
    } else if (type === "text") {
      clearTimeout(this.#typing);
      this.fields[name] = value;
      this.#typing = setTimeout(() => this.#typed(control), TYPING_PAUSE_MS);
    } else if (name) {
      this.assign({ [name]: value }, control);
    }
  }

  #typed(control) {
    clearTimeout(this.#typing);
    this.assign({ [control.name]: control.value }, control);
  }

  /** Returns the matching nodes, cached: they never change, and searching the page on each move would be slow. */
  #all(selector) {
    if (!this.#found.has(selector)) this.#found.set(selector, this.#root.querySelectorAll(selector));
    return this.#found.get(selector);
  }

  /** Returns a field's text, or its default if the link has left it out. */
  #value(field) {
    return this.fields[field] ?? this.#default(field);
  }

  #default(field) {
    const holder = field === "methods" ? this.#all(".methods")[0] : document.getElementById(`field-${field}`);
    return holder?.dataset.default ?? "";
  }

  #listed(field) {
    return this.#value(field).split(",");
  }

  /** Returns whether a condition such as "a=1,2&b=3|c=4" holds. A comma and | mean "or", and & means "and". */
  #holds(condition) {
    const isTrue = (test) => {
      const [field, values] = test.split("=");
      return values.split(",").some((value) => this.#listed(field).includes(value));
    };
    return condition.split("|").some((alternative) => alternative.split("&").every(isTrue));
  }

  /** Makes every control but `source` show its field. */
  #display(source) {
    for (const control of this.#all(":is(input, select)[name]")) {
      if (control === source) continue;
      const value = this.#value(control.name);
      if (["checkbox", "radio"].includes(control.type))
        control.checked = this.#listed(control.name).includes(control.value);
      else if (control.value !== value) control.value = value;
    }
    for (const control of this.#all("[data-slides]")) this.#displaySlider(control, source);
    for (const group of this.#all("[data-when*='=']")) {
      group.toggleAttribute("hidden", !this.#holds(group.dataset.when));
    }
    for (const button of this.#all("[data-set]")) {
      const changes = Object.entries(JSON.parse(button.dataset.set));
      const isCurrent = changes.every(([field, value]) => this.#value(field) === value);
      button.classList.toggle("current", isCurrent);
    }
  }

  /** Moves a slider to the stop that is nearest to the number in its box. */
  #displaySlider(control, source) {
    const { slides: field, unit } = control.dataset;
    const text = document.getElementById(`field-${field}`).value;
    const value = Number(text.replace(",", ".").replace("−", "-"));
    if (!text || !Number.isFinite(value)) return;
    if (control !== source) control.value = nearestIndex(this.slider(field).stops, value);
    control.ariaValueText = `${value} ${unit}`.trim();
  }
}

function openSectionsAround(node) {
  const section = node.parentElement.closest("details");
  if (!section) return;
  section.open = true;
  openSectionsAround(section);
}
