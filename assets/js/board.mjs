// Paints frames (see layouts/frames/frame.py) into #results.
import { loadPlotly } from "./curves.mjs";
import { element, setText, swatch } from "./dom.mjs";
import { Follower } from "./follower.mjs";
import { plotsFor, roomFor, shapeFor } from "./layout.mjs";
import { go } from "./navigation.mjs";
import { Panel } from "./panel.mjs";
import { buildTable } from "./table.mjs";

const SLICE = 50; // ms of Plotly's work between chances for the controls to react
const REST = 300; // ms for which Plotly waits, if a better frame is on its way
const STATES = {
  working: "Computing…",
  retrying: "The server broke off this work. Trying again…",
  queued: "Waiting for the server to finish other long work…",
  stopped: "Stopped.",
  offline: "The server is not answering. Your settings are safe, and the page keeps trying.",
};

export class Board {
  #root;
  #form;
  #follower;
  #room;
  #shape;
  #closing = new AbortController();
  #plotListeners;
  #panels = [];
  #pending; // the frame to paint at the next refresh
  #request;
  #settling;
  #isFinal = false;
  #mayHandOver = false;
  #sizes = new ResizeObserver(() => this.#plots().some((plot) => plot.resized) && this.redraw());
  // In a drag the table is a fifth of the work, so it waits while nobody can see its rows.
  #tableInView = true;
  #tableContent;
  #sight = new IntersectionObserver(
    (entries) => (this.#tableInView = entries.at(-1).isIntersecting) && this.#paintTable(),
    { rootMargin: "0px 0px -24px" },
  );
  #verdict = element("p", { className: "verdict", role: "status" });
  #key = element("ul", { className: "key" });
  #unzoom = element("button", { type: "button", hidden: true }, "Reset zoom");
  #unpick = element("button", { type: "button", hidden: true }, "Reset start");
  #code = element("pre", { className: "recipe", hidden: true, tabIndex: 0 });
  #caption = element("p", { className: "caption" });
  #offer = element("button", { type: "button", className: "offer", hidden: true });
  #notes = element("ul", { className: "notes" });
  #grid = element("div", { className: "panels" });
  #table = element("div", { className: "table", tabIndex: 0, role: "group", ariaLabel: "Measurements" });
  #message = element("span", { role: "status" });
  #bar = element("progress", { ariaLabel: "Progress" });
  #stop = element("button", { type: "button" });
  #state = element("div", { className: "state", hidden: true }, this.#message, this.#bar, this.#stop);
  figure = element("div", { className: "figure" }, this.#verdict, this.#notes, this.#code, element("div", { className: "key-row" }, this.#key, this.#offer, this.#unpick, this.#unzoom), this.#caption, this.#grid);
  frame;

  constructor(root, form) {
    const assign = (changes) => form.assign(changes);
    [this.#root, this.#form] = [root, form];
    this.#follower = new Follower({ assign, moved: (time) => this.#plots().forEach((plot) => plot.follow(time)) });
    this.#grid.before(this.#follower.node);
    this.#unpick.onclick = () => assign(Object.fromEntries(this.frame.picked.map((field) => [field, ""])));
    window.addEventListener("resize", () => this.rearrange(), { signal: this.#closing.signal });
    this.#plotListeners = { assign, open: go };
    this.#unzoom.onclick = () => assign({ from: "", to: "", frame: "" });
    this.#offer.onclick = () => assign(this.frame.offer.fields);
    this.#stop.dataset.action = "stop";
    root.replaceChildren(this.#state, this.figure, this.#table);
    this.#sizes.observe(this.#grid);
    this.#sight.observe(this.#table);
  }

  paint(frame) {
    this.#pending = frame;
    this.unsettle();
    this.#request ??= requestAnimationFrame(() => this.#paintPending());
  }

  /** The hand has let go: Plotly may take the curves back, and the axes may move. */
  settle(isFinal) {
    this.#mayHandOver = true;
    this.#isFinal = isFinal;
    if (this.#pending) return;
    this.rearrange();
    for (const plot of this.#plots()) plot.refit();
    this.#handOverSoon();
  }

  /** The hand is back: Plotly's work can wait. */
  unsettle() {
    this.#mayHandOver = false;
    delete this.#root.dataset.settled;
    clearTimeout(this.#settling);
  }

  /** Bring Plotly up to date at once. */
  async flush() {
    await loadPlotly();
    if (this.#pending) this.#paintPending();
    for (const plot of this.#plots()) if (plot.stale) plot.handOver();
  }

  get arrangement() {
    return this.#shape.arrangement;
  }

  /** After anything that may have changed the room for the figure. */
  rearrange() {
    if (!this.frame || (roomFor(this.figure) === this.#room && JSON.stringify(shapeFor(this.frame, this.#room)) === JSON.stringify(this.#shape))) return;
    this.#room = undefined;
    this.#pending ??= this.frame;
    delete this.#root.dataset.settled;
    this.#paintPending();
  }

  redraw() {
    this.rearrange();
    for (const plot of this.#plots()) plot.restyle();
    this.#follower.show();
    delete this.#root.dataset.settled;
    if (this.#mayHandOver) this.#handOverSoon();
  }

  showState(state, { progress, cause = STATES[state], outdated } = {}) {
    if (state !== "ready") delete this.#root.dataset.settled;
    if (progress !== undefined) loadPlotly(); // while there is only waiting to do
    if (state === "ready" && this.#root.dataset.state === state) return;
    this.#root.dataset.state = state;
    this.#root.toggleAttribute("data-outdated", Boolean(outdated));
    this.#state.hidden = state === "ready";
    this.#bar.hidden = !["working", "retrying"].includes(state);
    this.#stop.hidden = ["offline", "refused"].includes(state);
    setText(this.#stop, state === "stopped" ? "Run again" : "Stop");
    setText(this.#message, cause);
    if (progress === undefined) this.#bar.removeAttribute("value");
    else this.#bar.value = progress;
    this.#paintVerdict();
  }

  /** The last good picture stays. `messages` are those with no control to stand beside. */
  refuse(messages) {
    const kept = isWhole(this.#pending ?? this.frame) ? "The picture shows the last settings that worked." : "";
    this.showState("refused", { cause: [...messages, kept].join(" ").trim() || "Correct the marked setting." });
  }

  close() {
    cancelAnimationFrame(this.#request);
    this.unsettle();
    this.#follower.close();
    this.#closing.abort();
    this.#sizes.disconnect();
    this.#sight.disconnect();
    for (const panel of this.#panels) panel.close();
  }

  #plots() {
    return this.#panels.flatMap((panel) => panel.plots);
  }

  #paintPending() {
    const [frame, before] = [this.#pending, this.frame];
    cancelAnimationFrame(this.#request);
    this.frame = frame;
    this.#pending = this.#request = undefined;
    const changed = (part) => JSON.stringify(frame[part]) !== JSON.stringify(before?.[part]);

    this.#verdict.ariaBusy = true; // a screen reader speaks it once, when the picture has settled
    if (changed("key")) this.#key.replaceChildren(...frame.key.map(keyEntry));
    if (this.#tableInView) this.#paintTable();
    if (changed("notes")) this.#notes.replaceChildren(...(frame.notes ?? []).map((note) => element("li", {}, note)));
    this.#offer.hidden = !frame.offer;
    setText(this.#offer, frame.offer?.label);
    this.#code.hidden = !frame.code;
    setText(this.#code, frame.code);
    this.#unpick.hidden = !frame.picked;
    setText(this.#caption, frame.caption);
    this.#unzoom.hidden = !frame.zoomed;
    if (frame.zoomed && before && changed("plane")) this.#plotListeners.assign({ frame: "" });
    this.#arrange(frame);

    for (const panel of this.#panels.splice(frame.panels.length)) panel.close();
    while (this.#panels.length < frame.panels.length) {
      this.#panels.push(new Panel(this.#plotListeners));
      this.#grid.append(this.#panels.at(-1).node);
    }
    this.#panels.forEach((panel, i) => {
      panel.update({ ...frame.panels[i], plots: plotsFor(frame.panels, i, this.#shape) }, frame.shared);
      panel.node.classList.toggle("lowest", i >= (this.#shape.rows - 1) * this.#shape.columns);
    });
    this.#follower.update(frame, this.#form.fields);
    this.#paintVerdict();
    for (const plot of this.#plots()) plot.show(this.#mayHandOver);
    this.#follower.show();
    if (frame.h) this.#root.dataset.h = frame.h;
    if (this.#mayHandOver) this.#handOverSoon();
  }

  #arrange(frame) {
    const { dataset, style } = this.#root;
    this.#room ??= roomFor(this.figure);
    const { arrangement, columns, rows, isPhone } = (this.#shape = shapeFor(frame, this.#room));
    for (const [name, value] of Object.entries({ arrangement, columns, rows: rows > 1 ? "many" : "one" })) {
      if (dataset[name] !== String(value)) dataset[name] = value;
    }
    for (const [name, holds] of Object.entries({ fills: frame.fills, walks: frame.walk, tight: isPhone || columns > 1 })) {
      this.#root.toggleAttribute(`data-${name}`, Boolean(holds));
    }
    for (const [name, value] of Object.entries({ columns, rows, room: `${this.#room}px` })) style.setProperty(`--${name}`, value);
  }

  /** Once work has ended early, the headline says what is on show, and nothing promises more. */
  #paintVerdict() {
    const { state, outdated } = this.#root.dataset;
    const halted = state === "stopped" || (state === "refused" && !isWhole(this.frame));
    if (!halted) return setText(this.#verdict, this.frame?.verdict);
    const picture = outdated === undefined ? "The picture below is unfinished." : "The picture below belongs to earlier settings.";
    const wayOut = state === "stopped" ? "Press Run again, or change a setting." : "Change a setting to go on.";
    setText(this.#verdict, `${this.frame ? `Stopped. ${picture}` : "Stopped before there was anything to show."} ${wayOut}`);
    this.#verdict.ariaBusy = false;
    for (const badge of this.#grid.querySelectorAll(".badge")) if (badge.textContent === "…") setText(badge, "Not finished");
  }

  #paintTable() {
    const table = this.frame?.table;
    const content = JSON.stringify(table);
    if (content === this.#tableContent) return;
    this.#tableContent = content;
    this.#table.replaceChildren(table ? buildTable(table) : "");
  }

  #handOverSoon(delay = this.#isFinal ? 0 : REST) {
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => {
      this.#paintTable();
      if (!window.Plotly) return loadPlotly().then(() => this.#mayHandOver && this.#handOverSoon(0));
      const stale = this.#plots().filter((plot) => plot.stale);
      const deadline = performance.now() + SLICE;
      for (const plot of new Set([...stale.filter(({ node }) => node.matches(":hover")), ...stale.filter(isInView), ...stale])) {
        if (performance.now() > deadline) return this.#handOverSoon(0);
        plot.handOver();
      }
      if (!this.#isFinal || !this.#mayHandOver || !this.frame) return;
      this.#root.dataset.settled = "";
      this.#verdict.ariaBusy = false;
    }, delay);
  }
}

const isWhole = (frame) => frame && !("progress" in frame);

function isInView({ node }) {
  const { top, bottom } = node.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

function keyEntry({ title, note, ...line }) {
  return element("li", {}, line.color ? swatch(line) : "", title, note ? element("strong", {}, note) : "");
}
