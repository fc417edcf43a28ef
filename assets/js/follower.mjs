// Plays a dot along the runs. A pause is a field, and the server answers it with that step's stages.
import { element, setText } from "./dom.mjs";

const SECONDS = 30; // for all the time that is in view
const STOPS = 1000;

export class Follower {
  #listeners;
  #frame;
  #time = 0;
  #request;
  #play = element("button", { type: "button", className: "play", ariaLabel: "Play the dot", ariaPressed: false });
  #back = element("button", { type: "button", ariaLabel: "One stage back", title: "Left arrow key" }, "←");
  #on = element("button", { type: "button", ariaLabel: "One stage on", title: "Right arrow key" }, "→");
  #slider = element("input", { type: "range", min: 0, max: STOPS, value: 0, ariaLabel: "Time of the dot" });
  #readout = element("span");
  #closing = new AbortController();
  node = element("div", { className: "follower", hidden: true }, this.#play, this.#slider, this.#readout, this.#back, this.#on);

  constructor(listeners) {
    this.#listeners = listeners;
    this.#play.onclick = () => (this.#request ? this.#pause() : this.#start());
    this.#back.onclick = () => this.#walk("back");
    this.#on.onclick = () => this.#walk("on");
    this.#slider.oninput = () => {
      const [begin, end] = this.#frame.times;
      this.#time = begin + ((end - begin) * this.#slider.value) / STOPS;
      this.#pause();
    };
    document.addEventListener("keydown", (event) => this.#key(event), { signal: this.#closing.signal });
  }

  /** `fields` are the page's own, which may be newer than the frame. */
  update(frame, { at }) {
    const isNew = this.#frame && !this.#frame.times; // the user has just asked for it
    this.#frame = frame;
    this.node.hidden = !frame.times;
    if (!frame.times || at) this.#halt();
    if (!frame.times) return;
    if (at) this.#time = Number(at);
    else if (isNew && !matchMedia("(prefers-reduced-motion)").matches) this.#start();
    this.#back.disabled = Boolean(frame.walk && !frame.walk.back);
    this.#on.disabled = Boolean(frame.walk && !frame.walk.on);
    this.show();
  }

  show() {
    if (!this.#frame?.times) return;
    const [begin, end] = this.#frame.times;
    const decimals = Math.min(12, Math.max(0, 3 - Math.floor(Math.log10(end - begin))));
    const stage = !this.#request && this.#frame.walk ? ` · ${this.#frame.walk.label}` : "";
    this.#slider.value = (STOPS * (this.#time - begin)) / (end - begin);
    setText(this.#readout, (this.#slider.ariaValueText = `t = ${this.#time.toFixed(decimals)}${stage}`));
    this.#listeners.moved(this.#time);
  }

  close() {
    this.#halt();
    this.#closing.abort();
  }

  #key(event) {
    const way = { ArrowLeft: "back", ArrowRight: "on" }[event.key];
    const isTaken = event.target !== this.#slider && event.target.closest("input:not([type=checkbox]), select, textarea, dialog");
    if (!way || this.node.hidden || isTaken || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.#walk(way);
  }

  #walk(way) {
    const place = !this.#request && this.#frame.walk;
    if (!place) this.#pause();
    else if (place[way]) this.#listeners.assign(place[way]);
  }

  #start() {
    let before;
    const move = (now) => {
      const [begin, end] = this.#frame.times;
      this.#time += ((end - begin) * Math.min(now - (before ?? now), 100)) / SECONDS / 1000;
      if (!(this.#time >= begin && this.#time < end)) this.#time = begin;
      before = now;
      this.#request = requestAnimationFrame(move);
      this.show();
    };
    this.#request = requestAnimationFrame(move);
    this.#play.ariaPressed = true;
    this.#listeners.assign({ at: "", stage: "0" });
  }

  #halt() {
    cancelAnimationFrame(this.#request);
    this.#request = undefined;
    this.#play.ariaPressed = false;
  }

  #pause() {
    this.#halt();
    this.show();
    this.#listeners.assign({ at: String(+this.#time.toPrecision(8)), stage: "0" });
  }
}
