// One plot. Plotly owns the axes, hover and zoom; while a slider moves, a canvas carries the curves.
import { canvasCanDraw, drawOnCanvas, forPlotly, styled } from "./curves.mjs";
import { element } from "./dom.mjs";
import { look } from "./theme.mjs";

const DOUBLE_CLICK = 300;
const touchOnly = matchMedia("(hover: none)");

export class Plot {
  #spec;
  #shared;
  #drawn; // what Plotly has: { spec, box }
  #listeners;
  #canvas = element("canvas");
  #clickTimer;
  graph = element("div", { className: "graph" });
  node = element("div", { role: "img" }, this.graph, this.#canvas);
  stale = true; // Plotly does not have the newest curves

  constructor(listeners) {
    this.#listeners = listeners;
    this.node.addEventListener("pointerdown", (down) => {
      const clicked = (up) => Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4;
      const finish = (up) => up.type === "pointerup" && !down.button && clicked(up) && this.#click(up);
      window.addEventListener("pointerup", finish, { once: true });
    });
  }

  /** Returns false if the canvas cannot show the new curves on the axes that are there. */
  update(spec, shared) {
    this.#spec = spec;
    this.#shared = shared;
    this.stale = true;
    const className = `plot ${spec.kind}${spec.pick ? " pickable" : ""}`;
    if (this.node.className !== className) this.node.className = className;
    this.node.ariaLabel = spec.label;
    const sameAxis = (name) => {
      const [axis, drawn] = [spec.layout[name], this.#drawn?.spec.layout[name]];
      return axis.type === "linear" && drawn?.range && axis.title.text === drawn.title.text;
    };
    if (!sameAxis("xaxis") || !sameAxis("yaxis") || !spec.data.every(canvasCanDraw)) return false;
    this.#drawCanvas();
    return true;
  }

  get resized() {
    const { clientWidth, clientHeight } = this.node;
    return this.#drawn && (clientWidth !== this.#drawn.width || clientHeight !== this.#drawn.height);
  }

  /** Give Plotly the newest curves and axes. */
  handOver() {
    const spec = this.#spec;
    const layout = this.#layout(spec);
    const { width, height, margin, xaxis, yaxis } = layout;
    const box = { left: margin.l, top: margin.t, width: width - margin.l - margin.r, height: height - margin.t - margin.b };
    if (spec.round) [xaxis.range, yaxis.range] = equalScales(xaxis.range, yaxis.range, box);
    Object.assign(box, structuredClone({ x: xaxis.range, y: yaxis.range }));
    const config = { displayModeBar: false, showTips: false, doubleClick: spec.zoom ? false : "reset", showAxisRangeEntryBoxes: false };
    Plotly.react(this.graph, this.#curves().map(forPlotly), layout, config);
    if (!this.#drawn) this.#listen();
    this.#drawn = { spec, box, width, height };
    this.stale = false;
    delete this.node.dataset.live;
  }

  close() {
    clearTimeout(this.#clickTimer);
    Plotly.purge(this.graph);
    this.node.remove();
  }

  #curves() {
    return this.#spec.data.map((curve) => styled(curve, this.#shared));
  }

  #layout({ layout, zoom }) {
    const size = parseFloat(look("--plot-type"));
    const axis = (own) => ({
      showgrid: own.type === "log",
      gridcolor: look("--rule"),
      zeroline: false,
      showline: true,
      linecolor: look("--axis"),
      ticks: "outside",
      ticklen: 3,
      tickcolor: look("--axis"),
      nticks: 6,
      tickangle: 0,
      exponentformat: "power",
      automargin: false,
      ...structuredClone(own),
      title: { ...own.title, font: { size: size + 1 } },
    });
    return {
      ...layout,
      width: this.node.clientWidth,
      height: this.node.clientHeight,
      margin: { l: Math.round(size * (layout.yaxis.type === "log" ? 5.4 : 4.3)), r: size + 2, t: 8, b: Math.round(size * 3.4) },
      font: { family: look("--text-font"), size, color: look("--muted") },
      hoverlabel: { bgcolor: look("--paper"), bordercolor: look("--axis"), font: { family: look("--text-font"), color: look("--ink") } },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      dragmode: touchOnly.matches ? false : "zoom", // a finger must be able to scroll the page
      xaxis: axis(layout.xaxis),
      yaxis: { ...axis(layout.yaxis), fixedrange: zoom === "time" },
    };
  }

  #drawCanvas() {
    const { box } = this.#drawn;
    const canvas = this.#canvas;
    const [width, height] = [box.width, box.height].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    for (const side of ["left", "top", "width", "height"]) canvas.style[side] = `${box[side]}px`;
    const context = canvas.getContext("2d");
    context.setTransform(width / box.width, 0, 0, height / box.height, 0, 0);
    context.clearRect(0, 0, box.width, box.height);
    drawOnCanvas(context, this.#curves(), box);
    this.node.dataset.live ??= "";
  }

  #listen() {
    this.graph.on("plotly_relayout", () => {
      const [x, y] = ["xaxis", "yaxis"].map((name) => [...this.graph.layout[name].range]);
      Object.assign(this.#drawn.box, { x, y });
      if ("live" in this.node.dataset) this.#drawCanvas();
      const [from, to] = shortened(x);
      if (this.#spec.zoom === "time") this.#listeners.assign({ from, to });
      if (this.#spec.zoom === "frame") this.#listeners.assign({ frame: [from, to, ...shortened(y)].join(",") });
    });
    this.graph.on("plotly_click", ({ points: [point] }) => {
      if (this.#spec.opens) this.#listeners.open(this.#spec.opens, point);
    });
  }

  #click({ clientX, clientY }) {
    if (!this.#drawn) return;
    const { zoom, pick } = this.#spec;
    if (this.#clickTimer) {
      this.#clickTimer = clearTimeout(this.#clickTimer);
      if (zoom) this.#listeners.assign(zoom === "time" ? { from: "", to: "" } : { frame: "" });
      return;
    }
    const { box } = this.#drawn;
    const corner = this.node.getBoundingClientRect();
    const across = (clientX - corner.left - box.left) / box.width;
    const up = 1 - (clientY - corner.top - box.top) / box.height;
    this.#clickTimer = setTimeout(() => {
      this.#clickTimer = undefined;
      if (!pick || Math.min(across, up) < 0 || Math.max(across, up) > 1) return;
      const x = box.x[0] + across * (box.x[1] - box.x[0]);
      const y = box.y[0] + up * (box.y[1] - box.y[0]);
      const start = [x, pick.lienard ? pick.lienard * (x - x ** 3 / 3 - y) : y];
      this.#listeners.assign(Object.fromEntries(pick.fields.map((field, i) => [field, String(+start[i].toPrecision(4))])));
    }, DOUBLE_CLICK);
  }
}

/** A range's ends with just the digits that matter at its width. */
function shortened([low, high]) {
  const decimals = Math.min(20, Math.max(0, 3 - Math.floor(Math.log10(high - low))));
  return [low, high].map((end) => String(+end.toFixed(decimals)));
}

/** Widen one range so that a circle looks round. */
function equalScales(x, y, { width, height }) {
  const perPixel = Math.max((x[1] - x[0]) / width, (y[1] - y[0]) / height);
  const widened = ([low, high], pixels) => [-1, 1].map((side) => (low + high + side * perPixel * pixels) / 2);
  return [widened(x, width), widened(y, height)];
}
