// One plot. Plotly gives it hover, zoom and export; a canvas shows it whenever Plotly is behind.
import { boxFor, plotlyLayout } from "./axes.mjs";
import { canvasCanDraw, drawOnCanvas } from "./canvas.mjs";
import { forPlotly, numbers, styled } from "./curves.mjs";
import { element, setText } from "./dom.mjs";
import { listenForPinch } from "./pinch.mjs";

const DOUBLE_CLICK = 400;
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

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
    this.node.addEventListener("pointerenter", ({ buttons }) => this.stale && !buttons && this.handOver());
    listenForPinch(this.node, {
      box: () => this.#spec.zoom && this.#box,
      moved: ({ x, y }) => {
        this.#box = { ...this.#box, x, ...(this.#spec.zoom === "frame" && { y }) };
        this.show(false);
      },
      ended: (ranges) => this.#zoom(ranges),
    });
    this.node.addEventListener("pointerdown", (down) => {
      if (!down.isPrimary) return;
      const clicked = (up) => Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4;
      const finish = (up) => !down.button && up.isPrimary && clicked(up) && this.#click(up);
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

  /** Put each run's dot where the run is at this time. */
  follow(time) {
    if (!this.#box) return;
    const { left, top, width, height, x, y } = this.#box;
    const at = (points) => interpolated(this.#shared[points] ?? points, time);
    this.#spec.tracks?.forEach(({ across, up }, i) => {
      const [right, down] = [((across ? at(across) : time) - x[0]) / (x[1] - x[0]), (y[1] - at(up)) / (y[1] - y[0])];
      this.#dots[i].hidden = ![right, down].every((share) => share >= 0 && share <= 1);
      this.#dots[i].style.translate = `${left + right * width}px ${top + down * height}px`;
    });
  }

  /** Paint at once. Unless `mayMove`, the axes hold still for as long as they mean the same. */
  show(mayMove) {
    const { layout } = this.#spec;
    this.stale = true;
    if (!canvasCanDraw(this.#spec)) return this.handOver();
    if (mayMove || this.#spec.moves || !same(this.#box?.titles, [layout.xaxis.title.text, layout.yaxis.title.text])) {
      this.#box = boxFor(this.#spec, this.node);
    }
    const withAxes = !same(this.#box, this.#plotlyBox);
    drawOnCanvas(this.#canvas, this.#spec.data, this.#shared, this.#box, withAxes);
    const live = withAxes ? "all" : "curves";
    if (this.node.dataset.live !== live) this.node.dataset.live = live;
  }

  /** Move the axes to where the newest frame wants them. */
  refit() {
    if (this.stale && !same(this.#box, boxFor(this.#spec, this.node))) this.show(true);
  }

  get resized() {
    return this.#box && !same(this.#box.outer, [this.node.clientWidth, this.node.clientHeight]);
  }

  /** Give Plotly the newest curves and axes, if it has loaded. */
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
    this.#box = this.#plotlyBox = box;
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
      this.#box = this.#plotlyBox = { ...this.#box, x, y };
      this.#zoom({ x, y });
    });
  }

  #zoom({ x, y }) {
    const [from, to] = shortened(x);
    if (this.#spec.zoom === "time") this.#listeners.assign({ from, to });
    if (this.#spec.zoom === "frame") this.#listeners.assign({ frame: [from, to, ...shortened(y)].join(",") });
  }

  #click({ clientX, clientY }) {
    const { zoom, pick, opens, layout } = this.#spec;
    if (this.#clickTimer) {
      this.#clickTimer = clearTimeout(this.#clickTimer);
      if (zoom) this.#listeners.assign(zoom === "time" ? { from: "", to: "" } : { frame: "" });
      return;
    }
    const box = this.#box;
    const corner = this.node.getBoundingClientRect();
    const across = (clientX - corner.left - box.left) / box.width;
    const up = 1 - (clientY - corner.top - box.top) / box.height;
    this.#clickTimer = setTimeout(() => {
      this.#clickTimer = undefined;
      if (Math.min(across, up) < 0 || Math.max(across, up) > 1) return;
      const x = box.x[0] + across * (box.x[1] - box.x[0]);
      const y = box.y[0] + up * (box.y[1] - box.y[0]);
      if (opens) this.#listeners.open(linkAt(opens, { x, y }, layout));
      if (!pick) return;
      const [scale, ...powers] = pick.inverse;
      const start = [x, powers.reduce((sum, factor, power) => sum + factor * x ** power, scale * y)];
      const digits = (i) => {
        const [[low, high], shown] = [pick.limits[i], [box.x, box.y][i]];
        const needed = 3 + Math.ceil(Math.log10(Math.max(10, Math.abs(start[i]) / (shown[1] - shown[0]))));
        return String(Math.min(high, Math.max(low, start[i].toPrecision(Math.min(needed, 15)))));
      };
      this.#listeners.assign(Object.fromEntries(pick.fields.map((field, i) => [field, digits(i)])));
    }, DOUBLE_CLICK);
  }
}

/** NaN outside the times that the points cover. */
function interpolated(points, time) {
  const [times, values] = [numbers(points.x), numbers(points.y)];
  let [low, high] = [0, times.length - 1];
  if (time < times[low] || time > times[high]) return NaN;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = times[middle] <= time ? [middle, high] : [low, middle];
  }
  return values[low] + ((values[high] - values[low]) * (time - times[low])) / (times[high] - times[low] || 1);
}

/** The link for a map's nearest cell: `opens` names the fields that its coordinates fill. */
function linkAt({ href, ...axes }, point, layout) {
  const [path, fragment] = href.split("#");
  const [page, query] = path.split("?");
  const parameters = new URLSearchParams(query);
  for (const [axis, [field, values]] of Object.entries(axes)) {
    const place = layout[`${axis}axis`].type === "log" ? Math.log10 : Number;
    const distances = values.map((value) => Math.abs(place(value) - point[axis]));
    parameters.set(field, values[distances.indexOf(Math.min(...distances))]);
  }
  return `${page || "."}?${parameters}${fragment ? `#${fragment}` : ""}`;
}

/** A range's ends with just the digits that matter at its width. */
function shortened([low, high]) {
  const decimals = Math.min(20, Math.max(0, 3 - Math.floor(Math.log10(high - low))));
  return [low, high].map((end) => String(+end.toFixed(decimals)));
}
