// Paints frames (see layouts/frames/frame.py) into #results.
// A canvas shows each frame at once. Once the hand has let go, each plot is *handed over* to Plotly.
import { loadPlotly } from "./curves.mjs";
import { element, same, setData, setText, swatch } from "./dom.mjs";
import { Follower } from "./follower.mjs";
import { plotsFor, roomFor, shapeFor } from "./layout.mjs";
import { go } from "./navigation.mjs";
import { Panel } from "./panel.mjs";
import { buildTable } from "./table.mjs";

const PLOTLY_SLICE_MS = 50; // of Plotly's work, between chances for the controls to react
const PLOTLY_DELAY_MS = 300; // for which Plotly waits, if a better frame is on its way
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
  #room; // the height that the figure may take
  #shape; // see `shapeFor`
  #closing = new AbortController();
  #plotListeners;
  #panels = [];
  #pending; // the frame to paint at the next refresh
  #animationFrame;
  #handOverTimer;
  #isFinal = false; // no better frame is on its way
  #mayHandOver = false;
  #resizeObserver = new ResizeObserver(() => {
    if (this.#plots().some((plot) => plot.resized)) this.redraw();
  });
  // In a drag the table is a fifth of the work, so it waits while nobody can see its rows.
  #tableInView = true;
  #tableContent;
  #tableObserver = new IntersectionObserver(
    (entries) => {
      this.#tableInView = entries.at(-1).isIntersecting;
      if (this.#tableInView) this.#paintTable();
    },
    { rootMargin: "0px 0px -24px" },
  );
  #verdict = element("p", { className: "verdict", role: "status" });
  #key = element("ul", { className: "key" });
  #resetZoom = element("button", { type: "button", hidden: true }, "Reset zoom");
  #resetStart = element("button", { type: "button", hidden: true }, "Reset start");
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
  #keyRow = element("div", { className: "key-row" }, this.#key, this.#offer, this.#resetStart, this.#resetZoom);
  figure = element(
    "div",
    { className: "figure" },
    this.#verdict,
    this.#notes,
    this.#code,
    this.#keyRow,
    this.#caption,
    this.#grid,
  );
  frame;

  constructor(root, form) {
    const assign = (changes) => form.assign(changes);
    this.#root = root;
    this.#form = form;
    this.#follower = new Follower({ assign, moved: (time) => this.#plots().forEach((plot) => plot.follow(time)) });
    this.#grid.before(this.#follower.node);
    this.#resetStart.onclick = () => assign(Object.fromEntries(this.frame.picked.map((field) => [field, ""])));
    window.addEventListener("resize", () => this.rearrange(), { signal: this.#closing.signal });
    this.#plotListeners = { assign, open: go };
    this.#resetZoom.onclick = () => assign({ from: "", to: "", frame: "" });
    this.#offer.onclick = () => assign(this.frame.offer.fields);
    this.#stop.dataset.action = "stop";
    root.replaceChildren(this.#state, this.figure, this.#table);
    this.#resizeObserver.observe(this.#grid);
    this.#tableObserver.observe(this.#table);
  }

  /** Paints the frame at the screen's next refresh, unless a newer one comes first. */
  paint(frame) {
    this.#pending = frame;
    this.unsettle();
    this.#animationFrame ??= requestAnimationFrame(() => this.#paintPending());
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
    clearTimeout(this.#handOverTimer);
  }

  /** Brings Plotly up to date at once. */
  async flush() {
    await loadPlotly();
    if (this.#pending) this.#paintPending();
    for (const plot of this.#plots()) if (plot.stale) plot.handOver();
  }

  get arrangement() {
    return this.#shape.arrangement;
  }

  /** Paints the frame again if the room for the figure, or the shape that suits it, has changed. */
  rearrange() {
    if (!this.frame) return;
    if (roomFor(this.figure) === this.#room && same(shapeFor(this.frame, this.#room), this.#shape)) return;
    this.#room = undefined;
    this.#pending ??= this.frame;
    delete this.#root.dataset.settled;
    this.#paintPending();
  }

  /** Draws all the plots again, after a change of size or of theme. */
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

  /** Shows a refusal over the last good picture. `messages` are those with no control to stand beside. */
  refuse(messages) {
    const kept = isWhole(this.#pending ?? this.frame) ? "The picture shows the last settings that worked." : "";
    this.showState("refused", { cause: [...messages, kept].join(" ").trim() || "Correct the marked setting." });
  }

  close() {
    cancelAnimationFrame(this.#animationFrame);
    this.unsettle();
    this.#follower.close();
    this.#closing.abort();
    this.#resizeObserver.disconnect();
    this.#tableObserver.disconnect();
    for (const panel of this.#panels) panel.close();
  }

  #plots() {
    return this.#panels.flatMap((panel) => panel.plots);
  }

  #paintPending() {
    const frame = this.#pending;
    const before = this.frame;
    cancelAnimationFrame(this.#animationFrame);
    this.#animationFrame = undefined;
    this.#pending = undefined;
    this.frame = frame;

    this.#verdict.ariaBusy = true; // a screen reader speaks it once, when the picture has settled
    this.#paintSurroundings(frame, before);
    // A zoom in one plane means nothing in another.
    if (frame.zoomed && before && !same(frame.plane, before.plane)) this.#form.assign({ frame: "" });
    this.#arrange(frame);
    this.#updatePanels(frame);
    this.#follower.update(frame, this.#form.fields);
    this.#paintVerdict();
    for (const plot of this.#plots()) plot.show(this.#mayHandOver);
    this.#follower.show();
    if (frame.h) this.#root.dataset.h = frame.h;
    if (this.#mayHandOver) this.#handOverSoon();
  }

  /** Paints the texts and buttons around the panels. */
  #paintSurroundings(frame, before) {
    if (!same(frame.key, before?.key)) this.#key.replaceChildren(...frame.key.map(keyEntry));
    if (this.#tableInView) this.#paintTable();
    if (!same(frame.notes, before?.notes)) {
      const notes = frame.notes ?? [];
      this.#notes.replaceChildren(...notes.map((note) => element("li", {}, note)));
    }
    this.#offer.hidden = !frame.offer;
    setText(this.#offer, frame.offer?.label);
    this.#code.hidden = !frame.code;
    setText(this.#code, frame.code);
    setText(this.#caption, frame.caption);
    this.#resetStart.hidden = !frame.picked;
    this.#resetZoom.hidden = !frame.zoomed;
  }

  #updatePanels({ panels, shared }) {
    for (const surplus of this.#panels.splice(panels.length)) surplus.close();
    while (this.#panels.length < panels.length) {
      const panel = new Panel(this.#plotListeners);
      this.#panels.push(panel);
      this.#grid.append(panel.node);
    }
    const firstOfLowestRow = (this.#shape.rows - 1) * this.#shape.columns;
    this.#panels.forEach((panel, i) => {
      panel.update({ ...panels[i], plots: plotsFor(panels, i, this.#shape) }, shared);
      panel.node.classList.toggle("lowest", i >= firstOfLowestRow);
    });
  }

  /** Chooses the panels' shape, and tells it to the styles. */
  #arrange(frame) {
    const root = this.#root;
    this.#room ??= roomFor(this.figure);
    this.#shape = shapeFor(frame, this.#room);
    const { arrangement, columns, rows, isPhone } = this.#shape;
    setData(root, "arrangement", arrangement);
    setData(root, "columns", String(columns));
    setData(root, "rows", rows > 1 ? "many" : "one");
    root.toggleAttribute("data-fills", Boolean(frame.fills));
    root.toggleAttribute("data-walks", Boolean(frame.walk));
    root.toggleAttribute("data-tight", isPhone || columns > 1);
    root.style.setProperty("--columns", columns);
    root.style.setProperty("--rows", rows);
    root.style.setProperty("--room", `${this.#room}px`);
  }

  /** Once work has ended early, the headline says what is on show, and nothing promises more. */
  #paintVerdict() {
    const { state, outdated } = this.#root.dataset;
    const hasEndedEarly = state === "stopped" || (state === "refused" && !isWhole(this.frame));
    if (!hasEndedEarly) return setText(this.#verdict, this.frame?.verdict);
    const wayOut = state === "stopped" ? "Press Run again, or change a setting." : "Change a setting to go on.";
    setText(this.#verdict, `${stoppedText(this.frame, outdated !== undefined)} ${wayOut}`);
    this.#verdict.ariaBusy = false;
    for (const badge of this.#grid.querySelectorAll(".badge")) {
      if (badge.textContent === "…") setText(badge, "Not finished");
    }
  }

  #paintTable() {
    const table = this.frame?.table;
    const content = JSON.stringify(table);
    if (content === this.#tableContent) return;
    this.#tableContent = content;
    this.#table.replaceChildren(table ? buildTable(table) : "");
  }

  #handOverSoon(delay = this.#isFinal ? 0 : PLOTLY_DELAY_MS) {
    clearTimeout(this.#handOverTimer);
    this.#handOverTimer = setTimeout(() => this.#handOverSome(), delay);
  }

  /** Hands plots over to Plotly for one slice of time, and comes back for the rest. */
  #handOverSome() {
    this.#paintTable();
    if (!window.Plotly) {
      loadPlotly().then(() => {
        if (this.#mayHandOver) this.#handOverSoon(0);
      });
      return;
    }
    const deadline = performance.now() + PLOTLY_SLICE_MS;
    for (const plot of mostVisibleFirst(this.#plots().filter((plot) => plot.stale))) {
      if (performance.now() > deadline) return this.#handOverSoon(0);
      plot.handOver();
    }
    if (!this.#isFinal || !this.#mayHandOver || !this.frame) return;
    this.#root.dataset.settled = "";
    this.#verdict.ariaBusy = false;
  }
}

function stoppedText(frame, isOutdated) {
  if (!frame) return "Stopped before there was anything to show.";
  if (isOutdated) return "Stopped. The picture below belongs to earlier settings.";
  return "Stopped. The picture below is unfinished.";
}

/** Returns the plot under the pointer, then those in view, and then the rest. */
function mostVisibleFirst(plots) {
  const hovered = plots.filter(({ node }) => node.matches(":hover"));
  return new Set([...hovered, ...plots.filter(isInView), ...plots]);
}

const isWhole = (frame) => frame && !("progress" in frame);

function isInView({ node }) {
  const { top, bottom } = node.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

function keyEntry({ title, note, ...line }) {
  return element("li", {}, line.color ? swatch(line) : "", title, note ? element("strong", {}, note) : "");
}
