// One plot. Plotly gives it hover, zoom and export; a canvas shows it whenever Plotly is behind.
import { boxFor, plotlyLayout } from "./axes.mjs";
import { canvasCanDraw, drawOnCanvas } from "./canvas.mjs";
import { forPlotly, numbers, styled } from "./curves.mjs";
import { element, same, setData, setText } from "./dom.mjs";
import { clamp, decimalsFor, nearestIndex } from "./numbers.mjs";
import { listenForPinch } from "./pinch.mjs";

const DOUBLE_CLICK_MS = 400; // for which a click waits for a second one
const MAX_CLICK_TRAVEL = 4; // px; a pointer that moves further is dragging
const MAX_DECIMALS = 20;
const MAX_DIGITS = 15; // that a double holds

export class Plot {
  #spec;
  #shared;
  #box; // the axes on screen
  #plotlyBox; // the axes that Plotly has drawn
  #listeners;
  #canvas = element("canvas");
  #flag = element("span", { className: "flag", hidden: true });
  #dots = [];
  #clickTimer;
  #listening = false;
  graph = element("div", { className: "graph" });
  node = element("div", { role: "img" }, this.graph, this.#canvas, this.#flag);
  stale = true; // Plotly does not have the newest curves

  constructor(listeners) {
    this.#listeners = listeners;
    this.node.addEventListener("pointerenter", ({ buttons }) => {
      if (this.stale && !buttons) this.handOver();
    });
    listenForPinch(this.node, {
      box: () => (this.#spec.zoom ? this.#box : undefined),
      moved: ({ x, y }) => {
        this.#box = { ...this.#box, x };
        if (this.#spec.zoom === "frame") this.#box.y = y;
        this.show(false);
      },
      ended: (ranges) => this.#zoom(ranges),
    });
    this.node.addEventListener("pointerdown", (down) => {
      if (!down.isPrimary) return;
      const finish = (up) => {
        const travel = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY);
        if (down.button === 0 && up.isPrimary && travel < MAX_CLICK_TRAVEL) this.#click(up);
      };
      window.addEventListener("pointerup", finish, { once: true });
    });
  }

  update(spec, shared) {
    this.#spec = spec;
    this.#shared = shared;
    const className = `plot ${spec.kind}${spec.pick || spec.opens ? " pickable" : ""}`;
    if (this.node.className !== className) this.node.className = className;
    if (this.node.ariaLabel !== spec.label) this.node.ariaLabel = spec.label;
    if (spec.layout.yaxis.ticktext) this.node.style.setProperty("--labels", spec.layout.yaxis.ticktext.length);
    setText(this.#flag, spec.flag);
    this.#flag.hidden = !spec.flag;
    const tracks = spec.tracks ?? [];
    for (const dot of this.#dots.splice(tracks.length)) dot.remove();
    tracks.forEach(({ colour }, i) => {
      this.#dots[i] ??= this.node.appendChild(element("span", { className: "dot" }));
      this.#dots[i].style.background = `var(${colour})`;
    });
  }

  /** Puts each run's dot where the run is at this time. */
  follow(time) {
    if (!this.#box) return;
    const { left, top, width, height, x, y } = this.#box;
    const at = (points) => interpolated(this.#shared[points] ?? points, time);
    this.#spec.tracks?.forEach(({ across, up }, i) => {
      const value = across ? at(across) : time;
      const right = (value - x[0]) / (x[1] - x[0]);
      const down = (y[1] - at(up)) / (y[1] - y[0]);
      this.#dots[i].hidden = !(isWithinAxis(right) && isWithinAxis(down));
      this.#dots[i].style.translate = `${left + right * width}px ${top + down * height}px`;
    });
  }

  /** Paints at once. Unless `mayMove`, the axes hold still for as long as they mean the same. */
  show(mayMove) {
    const { layout } = this.#spec;
    this.stale = true;
    if (!canvasCanDraw(this.#spec)) return this.handOver();
    if (mayMove || this.#spec.moves || !same(this.#box?.titles, [layout.xaxis.title.text, layout.yaxis.title.text])) {
      this.#box = boxFor(this.#spec, this.node);
    }
    const withAxes = !same(this.#box, this.#plotlyBox);
    drawOnCanvas(this.#canvas, this.#spec.data, this.#shared, this.#box, withAxes);
    setData(this.node, "live", withAxes ? "all" : "curves");
  }

  /** Moves the axes to where the newest frame wants them. */
  refit() {
    if (this.stale && !same(this.#box, boxFor(this.#spec, this.node))) this.show(true);
  }

  get resized() {
    return this.#box && !same(this.#box.outer, [this.node.clientWidth, this.node.clientHeight]);
  }

  /** Gives Plotly the newest curves and axes, if it has loaded. */
  handOver() {
    if (!window.Plotly) return;
    const spec = this.#spec;
    const box = boxFor(spec, this.node);
    const curves = spec.data.map((curve) => forPlotly(styled(curve, this.#shared)));
    const doubleClick = spec.zoom ? false : "reset";
    const config = { displayModeBar: false, showTips: false, showAxisRangeEntryBoxes: false, doubleClick };
    delete this.node.dataset.live;
    Plotly.react(this.graph, curves, plotlyLayout(spec, box), config);
    if (!this.#listening) this.#listen();
    this.#box = box;
    this.#plotlyBox = box;
    this.stale = false;
  }

  /** After a change of theme, Plotly's axes are out of date even where they have not moved. */
  restyle() {
    this.#plotlyBox = undefined;
    this.show(true);
  }

  close() {
    clearTimeout(this.#clickTimer);
    window.Plotly?.purge(this.graph);
    this.node.remove();
  }

  #listen() {
    this.#listening = true;
    this.graph.on("plotly_relayout", (change) => {
      if (!Object.keys(change).length) return; // a double-click, which #click deals with
      const [x, y] = ["xaxis", "yaxis"].map((name) => [...this.graph.layout[name].range]);
      this.#box = { ...this.#box, x, y };
      this.#plotlyBox = this.#box;
      this.#zoom({ x, y });
    });
  }

  #zoom({ x, y }) {
    const [from, to] = shortened(x);
    if (this.#spec.zoom === "time") this.#listeners.assign({ from, to });
    if (this.#spec.zoom === "frame") this.#listeners.assign({ frame: [from, to, ...shortened(y)].join(",") });
  }

  /** A double click undoes the zoom. A single one, once no second has come, acts on the point under it. */
  #click({ clientX, clientY }) {
    const spec = this.#spec;
    if (this.#clickTimer) {
      clearTimeout(this.#clickTimer);
      this.#clickTimer = undefined;
      if (spec.zoom) this.#listeners.assign(spec.zoom === "time" ? { from: "", to: "" } : { frame: "" });
      return;
    }
    const box = this.#box;
    const corner = this.node.getBoundingClientRect();
    const across = (clientX - corner.left - box.left) / box.width;
    const up = 1 - (clientY - corner.top - box.top) / box.height;
    this.#clickTimer = setTimeout(() => {
      this.#clickTimer = undefined;
      if (!isWithinAxis(across) || !isWithinAxis(up)) return;
      const x = box.x[0] + across * (box.x[1] - box.x[0]);
      const y = box.y[0] + up * (box.y[1] - box.y[0]);
      if (spec.opens) this.#listeners.open(linkAt(spec.opens, { x, y }, spec.layout));
      if (spec.pick) this.#listeners.assign(pickedFields(spec.pick, { x, y }, box));
    }, DOUBLE_CLICK_MS);
  }
}

const isWithinAxis = (share) => share >= 0 && share <= 1;

/** Returns the fields that start a run at a point of the portrait. */
function pickedFields({ fields, inverse, limits }, { x, y }, box) {
  // The plot may show a transformed plane. The second variable is a multiple of y, plus a polynomial in x.
  const [scale, ...coefficients] = inverse;
  const second = coefficients.reduce((sum, coefficient, power) => sum + coefficient * x ** power, scale * y);
  const texts = [pickedText(x, box.x, limits[0]), pickedText(second, box.y, limits[1])];
  return Object.fromEntries(fields.map((field, i) => [field, texts[i]]));
}

/** Returns a value within its limits, with just the digits that matter in the range that is shown. */
function pickedText(value, [shownLow, shownHigh], [low, high]) {
  const depthOfZoom = Math.max(10, Math.abs(value) / (shownHigh - shownLow));
  const digits = Math.min(3 + Math.ceil(Math.log10(depthOfZoom)), MAX_DIGITS);
  return String(clamp(Number(value.toPrecision(digits)), low, high));
}

/** Returns the curve's value at a time, or NaN outside the times that it covers. */
function interpolated(points, time) {
  const times = numbers(points.x);
  const values = numbers(points.y);
  let low = 0;
  let high = times.length - 1;
  if (time < times[low] || time > times[high]) return NaN;
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  return values[low] + ((values[high] - values[low]) * (time - times[low])) / (times[high] - times[low] || 1);
}

/** Returns the link for a map's nearest cell. For each axis it is given a field, and that field's values. */
function linkAt({ href, ...axes }, point, layout) {
  const [path, fragment] = href.split("#");
  const [page, query] = path.split("?");
  const parameters = new URLSearchParams(query);
  for (const [axis, [field, values]] of Object.entries(axes)) {
    const place = layout[`${axis}axis`].type === "log" ? Math.log10 : Number;
    parameters.set(field, values[nearestIndex(values.map(place), point[axis])]);
  }
  const address = `${page || "."}?${parameters}`;
  return fragment ? `${address}#${fragment}` : address;
}

/** Returns a range's ends with just the digits that matter at its width. */
function shortened([low, high]) {
  const decimals = decimalsFor(high - low, MAX_DECIMALS);
  return [low, high].map((end) => String(Number(end.toFixed(decimals))));
}
