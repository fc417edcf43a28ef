// Plays a dot along the runs. A pause is a field, and the server answers it with that step's stages.
import { element, setText } from "./dom.mjs";
import { decimalsFor } from "./numbers.mjs";

const PLAY_MS = 30_000; // in which the dot crosses all the time that is in view
const MAX_STEP_MS = 100; // so that the dot does not leap after the tab was hidden
const MAX_DECIMALS = 12;
const STOPS = 1000; // of the slider

export class Follower {
  #listeners;
  #frame;
  #time = 0;
  #animationFrame; // set while the dot plays
  #play = element("button", { type: "button", className: "play", ariaLabel: "Play the dot", ariaPressed: false });
  #back = element("button", { type: "button", ariaLabel: "One stage back", title: "Left arrow key" }, "←");
  #on = element("button", { type: "button", ariaLabel: "One stage on", title: "Right arrow key" }, "→");
  #slider = element("input", { type: "range", min: 0, max: STOPS, value: 0, ariaLabel: "Time of the dot" });
  #readout = element("span");
  #closing = new AbortController();
  node = element(
    "div",
    { className: "follower", hidden: true },
    this.#play,
    this.#slider,
    this.#readout,
    this.#back,
    this.#on,
  );

  constructor(listeners) {
    this.#listeners = listeners;
    this.#play.onclick = () => {
      if (this.#animationFrame) this.#pause();
      else this.#start();
    };
    this.#back.onclick = () => this.#walk("back");
    this.#on.onclick = () => this.#walk("on");
    this.#slider.oninput = () => {
      const [begin, end] = this.#frame.times;
      this.#time = begin + ((end - begin) * this.#slider.value) / STOPS;
      this.#pause();
    };
    document.addEventListener("keydown", (event) => this.#key(event), { signal: this.#closing.signal });
  }

  /** Takes a new frame, and the page's own fields, which may be newer than the frame. */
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
    const decimals = decimalsFor(end - begin, MAX_DECIMALS);
    const stage = !this.#animationFrame && this.#frame.walk ? ` · ${this.#frame.walk.label}` : "";
    this.#slider.value = (STOPS * (this.#time - begin)) / (end - begin);
    const readout = `t = ${this.#time.toFixed(decimals)}${stage}`;
    this.#slider.ariaValueText = readout;
    setText(this.#readout, readout);
    this.#listeners.moved(this.#time);
  }

  close() {
    this.#halt();
    this.#closing.abort();
  }

  #key(event) {
    const way = { ArrowLeft: "back", ArrowRight: "on" }[event.key];
    const isTaken =
      event.target !== this.#slider && event.target.closest("input:not([type=checkbox]), select, textarea, dialog");
    if (!way || this.node.hidden || isTaken || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.#walk(way);
  }

  /** Goes one stage "back" or "on". If the dot is not yet paused at a step, it pauses instead. */
  #walk(way) {
    const { walk } = this.#frame;
    if (this.#animationFrame || !walk) this.#pause();
    else if (walk[way]) this.#listeners.assign(walk[way]);
  }

  #start() {
    let before;
    const move = (now) => {
      const [begin, end] = this.#frame.times;
      const elapsed = Math.min(now - (before ?? now), MAX_STEP_MS);
      this.#time += ((end - begin) * elapsed) / PLAY_MS;
      if (!(this.#time >= begin && this.#time < end)) this.#time = begin;
      before = now;
      this.#animationFrame = requestAnimationFrame(move);
      this.show();
    };
    this.#animationFrame = requestAnimationFrame(move);
    this.#play.ariaPressed = true;
    this.#listeners.assign({ at: "", stage: "0" });
  }

  #halt() {
    cancelAnimationFrame(this.#animationFrame);
    this.#animationFrame = undefined;
    this.#play.ariaPressed = false;
  }

  #pause() {
    this.#halt();
    this.show();
    this.#listeners.assign({ at: String(Number(this.#time.toPrecision(8))), stage: "0" });
  }
}
