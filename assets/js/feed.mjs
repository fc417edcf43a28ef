// Asks the server for frames: always for the newest fields, never more than it can answer.
const SPINNER_DELAY = 200;
const STALE_STREAM = 300; // long work on outdated fields is dropped after this many ms
const SILENCE = 30_000;
const REST = 150; // a slider that has not moved for this many ms is at rest

export class Feed {
  #url;
  #listeners;
  #wanted; // the newest request body
  #sent;
  #answered;
  #drafted; // the body whose draft is on show
  #restsAt = 0;
  #flights = new Set();
  #count = 0;
  #shown = 0;
  #failures = 0;
  #notBefore = 0;
  #roundTrip = 0;
  #timer;
  #spinner;
  #closed = false;

  constructor(url, listeners) {
    this.#url = url;
    this.#listeners = listeners;
  }

  /** Whether the newest fields have had their last frame, or their refusal. */
  get upToDate() {
    return this.#answered === this.#wanted && !this.#flights.size;
  }

  /** While a slider moves, the server may leave out what is slow. The whole follows at rest. */
  want(fields, moving) {
    this.#wanted = JSON.stringify(fields);
    this.#restsAt = moving ? performance.now() + REST : 0;
    this.#pump();
  }

  /** Give up the work in hand, until the fields change or `resume` is called. */
  stop() {
    this.#abortAll();
    this.#answered = this.#sent = this.#wanted;
    this.#listeners.state("stopped");
  }

  resume() {
    this.#sent = this.#answered = undefined;
    this.#pump();
  }

  close() {
    this.#closed = true;
    this.#abortAll();
  }

  #abortAll() {
    clearTimeout(this.#timer);
    this.#clearSpinner();
    for (const flight of this.#flights) this.#drop(flight);
  }

  #drop(flight) {
    this.#flights.delete(flight);
    flight.controller.abort();
  }

  #clearSpinner() {
    clearTimeout(this.#spinner);
    this.#spinner = undefined;
  }

  #pump() {
    clearTimeout(this.#timer);
    if (this.#closed || this.#sent === this.#wanted) return;
    const now = performance.now();
    for (const flight of this.#flights) {
      if (flight.streams && now - flight.began > STALE_STREAM) this.#drop(flight);
    }
    // A second request hides the network's delay, if it leaves half a round trip after the first.
    const [first, second] = this.#flights;
    const free = !first || (!second && !first.streams && now - first.began > this.#roundTrip / 2);
    const moving = now < this.#restsAt;
    const due = now >= this.#notBefore && !(moving && this.#drafted === this.#wanted);
    if (free && due) this.#send(this.#wanted, moving);
    else this.#timer = setTimeout(() => this.#pump(), 8);
  }

  async #send(body, draft) {
    const flight = { body, number: ++this.#count, began: performance.now(), controller: new AbortController() };
    this.#sent = body;
    this.#flights.add(flight);
    if (!this.#failures) this.#spinner ??= setTimeout(() => this.#listeners.state("working"), SPINNER_DELAY);
    const listen = () => {
      clearTimeout(flight.watchdog);
      flight.watchdog = setTimeout(() => flight.controller.abort(), SILENCE);
    };
    let last;
    try {
      listen();
      const headers = { "Content-Type": "application/json" };
      const url = draft ? `${this.#url}?draft` : this.#url;
      const response = await fetch(url, { method: "POST", headers, body, signal: flight.controller.signal });
      if (response.status >= 500 || response.status === 429) flight.status = response.status;
      else {
        for await (const frame of framesOf(response)) {
          listen();
          if ("progress" in frame) this.#progress(flight, frame);
          else last = frame;
        }
      }
    } catch {
      // No last frame, which is handled below like any other broken answer.
    }
    clearTimeout(flight.watchdog);
    if (!this.#flights.delete(flight)) return;
    if (last) this.#finish(flight, last);
    else this.#fail(flight);
    this.#pump();
  }

  #progress(flight, frame) {
    if (!this.#flights.has(flight)) return;
    flight.streams = true;
    this.#failures = 0;
    if (flight.body !== this.#wanted) return;
    if (performance.now() - flight.began > SPINNER_DELAY) this.#listeners.state("working", frame.progress);
    if (frame.panels) this.#listeners.frame(frame);
  }

  #finish(flight, frame) {
    this.#failures = 0;
    this.#roundTrip = performance.now() - flight.began;
    if (flight.number < this.#shown) return;
    this.#shown = flight.number;
    [this.#answered, this.#drafted] = frame.draft ? [undefined, flight.body] : [flight.body, undefined];
    if (frame.draft && flight.number === this.#count) this.#sent = undefined;
    for (const older of this.#flights) if (older.number < flight.number) this.#drop(older);
    this.#clearSpinner();
    if (this.#flights.size) this.#spinner = setTimeout(() => this.#listeners.state("working"), SPINNER_DELAY);
    this.#listeners.state("ready");
    if (frame.problems) this.#listeners.refused(frame.problems);
    else this.#listeners.frame(frame);
  }

  #fail(flight) {
    if (flight.number === this.#count) this.#sent = undefined;
    // The first retry is immediate and silent: another replica may well answer it.
    const pause = this.#failures && Math.min(100 * 2 ** this.#failures, 1500) * (0.75 + Math.random() / 2);
    this.#notBefore = performance.now() + pause;
    if (!this.#failures++) return;
    this.#clearSpinner();
    this.#listeners.state(flight.status === 429 ? "queued" : "offline");
  }
}

/** One request, repeated while the server is busy. A refusal is thrown, with its message as the cause. */
export async function post(url, fields) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(fields) };
  for (let attempt = 0; ; attempt++) {
    const response = await fetch(url, request);
    if (response.ok) return response;
    if (response.status !== 429 || attempt > 30) {
      throw new Error("refused", { cause: Object.values((await response.json()).problems).join(" ") });
    }
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

async function* framesOf(response) {
  const reader = response.body.getReader();
  const decoder = new TextDecoder();
  for (let pending = ""; ; ) {
    const { value, done } = await reader.read();
    if (done) return;
    const lines = decoder.decode(value, { stream: true }).split("\n");
    lines[0] = pending + lines[0];
    pending = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}
