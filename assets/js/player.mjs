// Sweeps the step size from small to large, never faster than the picture can follow.
const SECONDS = 14;

export class Player {
  #form;
  #isPainted;
  #timer;

  constructor(form, isPainted) {
    this.#form = form;
    this.#isPainted = isPainted;
  }

  toggle() {
    if (this.#timer) return this.close();
    const { stops } = this.#form.slider("h");
    let position = this.paused === this.#form.fields.h ? stops.indexOf(this.paused) : 0;
    this.#form.grab("player");
    this.#form.assign({ h: stops[position] });
    this.#timer = setInterval(() => {
      if (this.#form.fields.h !== stops[position]) return this.close(); // the user took over
      if (!this.#isPainted()) return;
      if (position === stops.length - 1) return this.close();
      this.paused = position + 2 < stops.length ? stops[position + 1] : undefined;
      this.#form.assign({ h: stops[++position] });
    }, (SECONDS * 1000) / stops.length);
    this.#showPlaying(true);
  }

  close() {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#showPlaying(false);
    this.#form.release("player");
  }

  #showPlaying(playing) {
    document.querySelector("[data-action=play]")?.setAttribute("aria-pressed", playing);
  }
}
