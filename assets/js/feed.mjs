// Asks the server for frames: always for the newest fields, never more than it can answer.
const SPINNER_DELAY = 200;
const STALE_STREAM = 300; // long work on outdated fields is dropped after this many ms
const REST = 150; // a slider that has not moved for this many ms is at rest
const LINGER = 60; // ms for which a nearby stop stands in before the right one is asked for: the hand may move on
const QUIET_REFUSALS = 3; // a busy server is not worth a message for the first half second
const MOST_BREAKS = 3; // the work itself may be what kills the worker
const GIVEN_UP =
  `The server broke off this work ${MOST_BREAKS} times, perhaps for lack of memory or time. ` +
  "Your settings are kept. Try a shorter duration, a larger step or fewer methods.";

export class Feed {
  #store;
  #listeners;
  #wanted; // the newest request body
  #sent; // the body whose last frame has come or is coming
  #drafted; // the body whose draft is on show
  #pictured; // the body of whatever is on show
  #looked; // the body that was last sought in the store
  #restsAt = 0;
  #lingersUntil = 0;
  #flights = new Set();
  #count = 0;
  #failures = 0; // in a row; they set the pause
  #breaks = 0; // answers to the wanted body that began and never ended
  #notBefore = 0;
  #roundTrip = 0;
  #timer;
  #spinner;
  #closed = false;

  constructor(store, listeners) {
    this.#store = store;
    this.#listeners = listeners;
  }

  /** Whether nothing more will come for the newest fields. */
  get upToDate() {
    return this.#sent === this.#wanted && !this.#flights.size;
  }

  /** While a slider moves, the server may leave out what is slow. The whole follows at rest. */
  want(fields, moving) {
    const body = JSON.stringify(fields);
    if (body !== this.#wanted) this.#breaks = 0;
    this.#wanted = body;
    this.#restsAt = moving ? performance.now() + REST : 0;
    if (!moving && [...this.#flights].some((flight) => flight.body === body && this.#yieldsDraft(flight) && flight.number === this.#count)) this.#sent = undefined;
    this.#pump();
  }

  /** Give up the work in hand, until the fields change or `resume` is called. */
  stop(cause) {
    this.#abortAll();
    this.#sent = this.#wanted;
    this.#failures = this.#breaks = this.#notBefore = 0;
    this.#listeners.state("stopped", { cause, outdated: this.#pictured !== this.#wanted });
  }

  resume() {
    this.#sent = undefined;
    this.#listeners.state("working");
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
    if (flight.number === this.#count) this.#sent = undefined;
    this.#flights.delete(flight);
    flight.controller.abort();
  }

  #startSpinner() {
    this.#spinner ??= setTimeout(() => this.#listeners.state("working"), SPINNER_DELAY);
  }

  #clearSpinner() {
    clearTimeout(this.#spinner);
    this.#spinner = undefined;
  }

  #pump() {
    clearTimeout(this.#timer);
    if (this.#closed || this.#sent === this.#wanted) return;
    const now = performance.now();
    if (this.#showKept(now < this.#restsAt)) return;
    for (const flight of this.#flights) {
      if (flight.streams && now - flight.began > STALE_STREAM) this.#drop(flight);
    }
    // A second request hides the network's delay, if it leaves half a round trip after the first.
    const moving = now < this.#restsAt;
    const [first, second] = [...this.#flights].filter((flight) => this.#restsAt || !this.#yieldsDraft(flight));
    const free = !first || (!second && !first.streams && now - first.began > this.#roundTrip / 2);
    const due = now >= this.#notBefore && !(moving && (this.#drafted === this.#wanted || now < this.#lingersUntil));
    if (free && due) this.#send(this.#wanted, moving);
    else this.#timer = setTimeout(() => this.#pump(), 8);
  }

  /** Judging by the last answer. Once the hand has let go, the whole frame does not wait for such a one. */
  #yieldsDraft(flight) {
    return flight.mayDraft && this.#drafted && !flight.streams;
  }

  /** Says whether nothing is left to ask for. In a drag a nearby stop stands in until the answer comes. */
  #showKept(moving) {
    if (this.#looked === this.#wanted && moving) return false;
    const [body, fields] = [(this.#looked = this.#wanted), JSON.parse(this.#wanted)];
    const frame = this.#store.get(fields, moving);
    if (frame) {
      this.#sent = body;
      this.#finish({ body, number: ++this.#count }, frame);
      return !frame.draft;
    }
    const near = moving && this.#store.nearest(fields);
    if (near && this.#isNearer(JSON.stringify(near))) {
      this.#show({ body: JSON.stringify(near) }, this.#store.get(near, true));
      this.#lingersUntil = performance.now() + LINGER;
    }
    return false;
  }

  #isNearer(body) {
    const [own, shown] = [body, this.#pictured ?? "{}"].map((one) => this.#store.distance(JSON.parse(one), JSON.parse(this.#wanted)));
    return own < shown || shown === Infinity;
  }

  async #send(body, draft) {
    const flight = { body, mayDraft: draft, number: ++this.#count, began: performance.now(), controller: new AbortController() };
    this.#sent = body;
    this.#flights.add(flight);
    if (!this.#failures) this.#startSpinner();
    let last, error;
    try {
      for await (const frame of this.#store.frames(body, draft, flight.controller)) {
        if ("progress" in frame) this.#progress(flight, frame);
        else last = frame;
      }
    } catch (thrown) {
      error = thrown;
    }
    if (!this.#flights.delete(flight)) return;
    const refused = error?.status < 500 && error.status !== 429;
    if (last || (refused && error.problems)) this.#finish(flight, last ?? error);
    else if (refused && body === this.#wanted) this.stop(error.cause);
    else this.#fail(flight, error);
    this.#pump();
  }

  #progress(flight, frame) {
    if (!this.#flights.has(flight)) return;
    const isNews = this.#failures || performance.now() - flight.began > SPINNER_DELAY;
    flight.streams = true;
    this.#failures = 0;
    if (flight.body !== this.#wanted) return;
    if (isNews) this.#listeners.state(this.#breaks > 1 ? "retrying" : "working", frame);
    if (frame.panels) this.#show(flight, frame);
  }

  #show(flight, frame) {
    this.#pictured = flight.body;
    this.#listeners.frame(frame);
  }

  #finish(flight, frame) {
    this.#failures = 0;
    if (flight.began !== undefined) this.#roundTrip = performance.now() - flight.began;
    this.#drafted = frame.draft && flight.body;
    if (frame.draft && flight.number === this.#count) this.#sent = undefined;
    for (const older of this.#flights) if (older.number < flight.number) this.#drop(older);
    this.#clearSpinner();
    if (this.#flights.size) this.#startSpinner();
    this.#listeners.state("ready");
    if (frame.problems) this.#listeners.refused(frame.problems);
    else if (flight.body === this.#wanted || this.#isNearer(flight.body)) this.#show(flight, frame);
  }

  /** With no `error`, the server was reached and its answer broke. */
  #fail(flight, error) {
    this.#drop(flight);
    if (!error) this.#failures = flight.body === this.#wanted ? this.#breaks++ : 0;
    if (this.#breaks === MOST_BREAKS) return this.stop(GIVEN_UP);
    // The first retry is immediate and silent: another replica may well answer it.
    const pause = this.#failures && Math.min(100 * 2 ** this.#failures, 1500) * (0.75 + Math.random() / 2);
    this.#notBefore = performance.now() + pause;
    if (this.#failures++ < (error?.status === 429 ? QUIET_REFUSALS : 1)) return;
    this.#clearSpinner();
    this.#listeners.state(!error ? "retrying" : error.status === 429 ? "queued" : "offline");
  }
}
