// One panel of a frame: a heading, and the plots under it.
import { labelLength } from "./axes.mjs";
import { element, mathematics, setData, setText } from "./dom.mjs";
import { pageLink } from "./navigation.mjs";
import { Plot } from "./plot.mjs";

export class Panel {
  #plotListeners;
  #parts = {
    title: element("h2"),
    badge: element("p", { className: "badge" }),
    note: element("p", { className: "note" }),
    alert: element("p", { className: "alert" }),
  };
  #offer = element("button", { type: "button", className: "offer", hidden: true });
  #stage = element("div", { className: "stage" });
  #stack = element("div", { className: "plots" });
  plots = [];
  node = element(
    "article",
    { className: "panel" },
    ...Object.values(this.#parts),
    this.#offer,
    this.#stage,
    this.#stack,
  );

  constructor(plotListeners) {
    this.#plotListeners = plotListeners;
  }

  update(spec, shared) {
    for (const [name, part] of Object.entries(this.#parts)) setText(part, spec[name]);
    if (spec.href) this.#parts.title.replaceChildren(pageLink({ ...spec, text: spec.title }));
    if (spec.formulas || this.#stage.firstChild) this.#stage.replaceChildren(...(spec.formulas ?? []).map(mathematics));
    this.#offer.hidden = !spec.offer;
    setText(this.#offer, spec.offer?.label);
    if (spec.offer) this.#offer.dataset.set = JSON.stringify(spec.offer.fields);
    const usualTone = spec.title ? "plain" : "";
    setData(this.node, "tone", spec.tone ?? usualTone);
    this.#parts.title.hidden = !spec.title;
    this.node.style.setProperty("--accent", `var(${spec.colour ?? "--rule"})`);
    this.#updatePlots(spec.plots, shared);
  }

  #updatePlots(specs, shared) {
    for (const surplus of this.plots.splice(specs.length)) surplus.close();
    while (this.plots.length < specs.length) {
      const plot = new Plot(this.#plotListeners);
      this.plots.push(plot);
      this.#stack.append(plot.node);
    }
    const longest = Math.max(...specs.map(labelLength)); // so that stacked plots line up
    this.plots.forEach((plot, i) => plot.update({ ...specs[i], labelLength: longest }, shared));
  }

  close() {
    for (const plot of this.plots) plot.close();
    this.node.remove();
  }
}
