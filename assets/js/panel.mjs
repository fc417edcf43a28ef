// One panel of a frame: a heading, and the plots under it.
import { labelLength } from "./axes.mjs";
import { element, mathematics, setText } from "./dom.mjs";
import { pageLink } from "./navigation.mjs";
import { Plot } from "./plot.mjs";

export class Panel {
  #makePlot;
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
  node = element("article", { className: "panel" }, ...Object.values(this.#parts), this.#offer, this.#stage, this.#stack);

  constructor(plotListeners) {
    this.#makePlot = () => new Plot(plotListeners);
  }

  update(spec, shared) {
    for (const [name, part] of Object.entries(this.#parts)) setText(part, spec[name]);
    if (spec.href) this.#parts.title.replaceChildren(pageLink({ ...spec, text: spec.title }));
    if (spec.formulas || this.#stage.firstChild) this.#stage.replaceChildren(...(spec.formulas ?? []).map(mathematics));
    this.#offer.hidden = !spec.offer;
    setText(this.#offer, spec.offer?.label);
    if (spec.offer) this.#offer.dataset.set = JSON.stringify(spec.offer.fields);
    const tone = spec.tone ?? (spec.title ? "plain" : "");
    if (this.node.dataset.tone !== tone) this.node.dataset.tone = tone;
    this.#parts.title.hidden = !spec.title;
    this.node.style.setProperty("--accent", `var(${spec.colour ?? "--rule"})`);
    for (const plot of this.plots.splice(spec.plots.length)) plot.close();
    while (this.plots.length < spec.plots.length) {
      this.plots.push(this.#makePlot());
      this.#stack.append(this.plots.at(-1).node);
    }
    const longest = Math.max(...spec.plots.map(labelLength)); // so that stacked plots line up
    this.plots.forEach((plot, i) => plot.update({ ...spec.plots[i], labelLength: longest }, shared));
  }

  close() {
    for (const plot of this.plots) plot.close();
    this.node.remove();
  }
}
