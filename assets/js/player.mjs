// Sweeps the step size from small to large, never faster than the picture can follow.
const SWEEP_MS = 14_000; // slow enough to talk over

export class Player {
  #form;
  #isPainted;
  #timer;
  #stops; // the values that the step's slider can take
  #position; // among the stops
  #resumesAt; // the stop from which the next sweep goes on, if the step is still there

  constructor(form, isPainted) {
    this.#form = form;
    this.#isPainted = isPainted;
  }

  toggle() {
    if (this.#timer) this.close();
    else this.#start();
  }

  close() {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#showPlaying(false);
    this.#form.release("player");
  }

  #start() {
    this.#stops = this.#form.slider("h").stops;
    this.#position = this.#resumesAt === this.#form.fields.h ? this.#stops.indexOf(this.#resumesAt) : 0;
    this.#form.grab("player");
    this.#form.assign({ h: this.#stops[this.#position] });
    this.#timer = setInterval(() => this.#advance(), SWEEP_MS / this.#stops.length);
    this.#showPlaying(true);
  }

  #advance() {
    const last = this.#stops.length - 1;
    const hasUserTakenOver = this.#form.fields.h !== this.#stops[this.#position];
    if (hasUserTakenOver) return this.close();
    if (!this.#isPainted()) return;
    if (this.#position === last) return this.close();
    this.#position += 1;
    const h = this.#stops[this.#position];
    this.#resumesAt = this.#position < last ? h : undefined;
    this.#form.assign({ h });
  }

  #showPlaying(isPlaying) {
    document.querySelector("[data-action=play]")?.setAttribute("aria-pressed", isPlaying);
  }
}
