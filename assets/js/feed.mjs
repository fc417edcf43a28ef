// Asks the server for frames: always for the newest fields, and never more than it can answer.
// A *body* is a set of fields as JSON. A *flight* is a request that is under way.
import { BUSY, isClientError } from "./requests.mjs";

const SPINNER_DELAY_MS = 200; // a quicker answer needs no sign that work is going on
const STALE_STREAM_MS = 300; // long work on outdated fields is dropped once it is this old
const REST_MS = 150; // a slider that has not moved for so long is at rest
const LINGER_MS = 60; // a nearby stop stands in for so long before the right one is asked for: the hand may move on
const POLL_MS = 8; // between looks at whether a request may leave; half of a screen's refresh
const BASE_PAUSE_MS = 100; // before a retry, doubled for each failure in a row
const MAX_PAUSE_MS = 1500; // so that a server that is back is soon found
const QUIET_REFUSALS = 3; // a busy server is not worth a message for the first half second
const MAX_BREAKS = 3; // the work itself may be what kills the worker
const GIVEN_UP =
  `The server broke off this work ${MAX_BREAKS} times, perhaps for lack of memory or time. ` +
  "Your settings are kept. Try a shorter duration, a larger step or fewer methods.";

export class Feed {
  #store;
  #listeners;
  #wanted; // the newest body
  #sent; // the body whose last frame has come or is coming
  #drafted; // the body of the last answer, if that was a draft
  #shown; // the body of the picture on show
  #lookedUp; // the body that was last sought in the store
  #restsAt = 0; // when the slider will count as at rest; 0 if the hand has let go
  #lingersUntil = 0;
  #flights = new Set();
  #newestNumber = 0; // flights are numbered as they leave
  #failures = 0; // in a row; they set the pause
  #breaks = 0; // answers to the wanted body that began and never ended
  #notBefore = 0;
  #roundTrip = 0;
  #timer;
  #spinner;
  #isClosed = false;

  /** The listeners are `frame(frame)`, `refused(problems)` and `state(name, details)`. */
  constructor(store, listeners) {
    this.#store = store;
    this.#listeners = listeners;
  }

  /** Whether nothing more will come for the newest fields. */
  get upToDate() {
    return this.#sent === this.#wanted && !this.#flights.size;
  }

  /** Asks for the frame of these fields. While a slider moves a draft will do, and the whole follows at rest. */
  want(fields, isMoving) {
    const body = JSON.stringify(fields);
    if (body !== this.#wanted) this.#breaks = 0;
    this.#wanted = body;
    this.#restsAt = isMoving ? performance.now() + REST_MS : 0;
    const newest = [...this.#flights].find((flight) => this.#isNewest(flight));
    if (!isMoving && newest?.body === body && this.#expectsDraft(newest)) this.#sent = undefined;
    this.#advance();
  }

  /** Gives up the work in hand, until the fields change or `resume` is called. */
  stop(cause) {
    this.#abortAll();
    this.#sent = this.#wanted;
    this.#failures = 0;
    this.#breaks = 0;
    this.#notBefore = 0;
    this.#listeners.state("stopped", { cause, outdated: this.#shown !== this.#wanted });
  }

  resume() {
    this.#sent = undefined;
    this.#listeners.state("working");
    this.#advance();
  }

  close() {
    this.#isClosed = true;
    this.#abortAll();
  }

  #abortAll() {
    clearTimeout(this.#timer);
    this.#clearSpinner();
    for (const flight of this.#flights) this.#drop(flight);
  }

  #drop(flight) {
    if (this.#isNewest(flight)) this.#sent = undefined;
    this.#flights.delete(flight);
    flight.controller.abort();
  }

  #isNewest(flight) {
    return flight.number === this.#newestNumber;
  }

  #nextNumber() {
    this.#newestNumber += 1;
    return this.#newestNumber;
  }

  #startSpinner() {
    this.#spinner ??= setTimeout(() => this.#listeners.state("working"), SPINNER_DELAY_MS);
  }

  #clearSpinner() {
    clearTimeout(this.#spinner);
    this.#spinner = undefined;
  }

  /** Takes the next step toward the wanted frame: shows it from the store, asks for it, or waits. */
  #advance() {
    clearTimeout(this.#timer);
    if (this.#isClosed || this.#sent === this.#wanted) return;
    const now = performance.now();
    const isMoving = now < this.#restsAt;
    if (this.#showFromStore(isMoving)) return;
    for (const flight of this.#flights) {
      if (flight.isLong && now - flight.began > STALE_STREAM_MS) this.#drop(flight);
    }
    const hasStandIn = isMoving && (this.#drafted === this.#wanted || now < this.#lingersUntil);
    if (this.#hasRoomForFlight(now) && now >= this.#notBefore && !hasStandIn) this.#send(this.#wanted, isMoving);
    else this.#timer = setTimeout(() => this.#advance(), POLL_MS);
  }

  #hasRoomForFlight(now) {
    let flights = [...this.#flights];
    // Once the hand has let go, the whole frame does not wait for a draft.
    if (!this.#restsAt) flights = flights.filter((flight) => !this.#expectsDraft(flight));
    if (flights.length === 0) return true;
    if (flights.length > 1 || flights[0].isLong) return false;
    // A second request hides the network's delay, if it leaves half a round trip after the first.
    return now - flights[0].began > this.#roundTrip / 2;
  }

  /** Returns whether the flight is likely to bring a draft, judging by the last answer. */
  #expectsDraft(flight) {
    return flight.mayBeDraft && this.#drafted !== undefined && !flight.isLong;
  }

  /** Shows what the store has for the wanted fields, and returns whether nothing is left to ask for. */
  #showFromStore(isMoving) {
    const body = this.#wanted;
    if (this.#lookedUp === body && isMoving) return false;
    this.#lookedUp = body;
    const fields = JSON.parse(body);
    const frame = this.#store.get(fields, isMoving);
    if (frame) {
      this.#sent = body;
      this.#finish({ body, number: this.#nextNumber() }, frame);
      return !frame.draft;
    }
    if (isMoving) this.#showNearbyStop(fields);
    return false;
  }

  /** In a drag, a nearby stop stands in until the answer comes. */
  #showNearbyStop(fields) {
    const near = this.#store.nearest(fields);
    if (!near) return;
    const body = JSON.stringify(near);
    if (!this.#isNearerThanShown(body)) return;
    this.#show(body, this.#store.get(near, true));
    this.#lingersUntil = performance.now() + LINGER_MS;
  }

  #isNearerThanShown(body) {
    const wanted = JSON.parse(this.#wanted);
    const distance = this.#store.distance(JSON.parse(body), wanted);
    const shownDistance = this.#store.distance(JSON.parse(this.#shown ?? "{}"), wanted);
    return distance < shownDistance || shownDistance === Infinity;
  }

  async #send(body, mayBeDraft) {
    const controller = new AbortController();
    const flight = { body, mayBeDraft, controller, number: this.#nextNumber(), began: performance.now() };
    this.#sent = body;
    this.#flights.add(flight);
    if (!this.#failures) this.#startSpinner();
    let answer;
    let error;
    try {
      for await (const frame of this.#store.frames(body, mayBeDraft, controller)) {
        if ("progress" in frame) this.#progress(flight, frame);
        else answer = frame;
      }
    } catch (thrown) {
      error = thrown;
    }
    if (!this.#flights.has(flight)) return; // it was dropped meanwhile
    this.#flights.delete(flight);
    const isRefused = isClientError(error?.status) && error.status !== BUSY;
    if (answer) this.#finish(flight, answer);
    else if (isRefused && error.problems) this.#finish(flight, { problems: error.problems });
    else if (isRefused && body === this.#wanted) this.stop(error.cause);
    else this.#fail(flight, error);
    this.#advance();
  }

  #progress(flight, frame) {
    if (!this.#flights.has(flight)) return;
    const isWorthTelling = this.#failures > 0 || performance.now() - flight.began > SPINNER_DELAY_MS;
    flight.isLong = true;
    this.#failures = 0;
    if (flight.body !== this.#wanted) return;
    if (isWorthTelling) this.#listeners.state(this.#breaks > 1 ? "retrying" : "working", frame);
    if (frame.panels) this.#show(flight.body, frame);
  }

  #show(body, frame) {
    this.#shown = body;
    this.#listeners.frame(frame);
  }

  /** Takes a flight's last line, which is a frame or a refusal. A frame from the store has no `began`. */
  #finish(flight, frame) {
    this.#failures = 0;
    if (flight.began !== undefined) this.#roundTrip = performance.now() - flight.began;
    this.#drafted = frame.draft ? flight.body : undefined;
    if (frame.draft && this.#isNewest(flight)) this.#sent = undefined;
    for (const other of this.#flights) {
      if (other.number < flight.number) this.#drop(other);
    }
    this.#clearSpinner();
    if (this.#flights.size) this.#startSpinner();
    this.#listeners.state("ready");
    if (frame.problems) this.#listeners.refused(frame.problems);
    else if (flight.body === this.#wanted || this.#isNearerThanShown(flight.body)) this.#show(flight.body, frame);
  }

  /** Sets the pause before a retry. With no `error`, the server was reached and its answer broke. */
  #fail(flight, error) {
    this.#drop(flight);
    if (!error && flight.body === this.#wanted) {
      this.#failures = this.#breaks; // the answer's progress had cleared the count
      this.#breaks += 1;
    } else if (!error) {
      this.#failures = 0;
    }
    if (this.#breaks === MAX_BREAKS) return this.stop(GIVEN_UP);
    this.#notBefore = performance.now() + pauseAfter(this.#failures);
    this.#failures += 1;
    const quietFailures = error?.status === BUSY ? QUIET_REFUSALS : 1;
    if (this.#failures <= quietFailures) return;
    this.#clearSpinner();
    this.#listeners.state(stateAfter(error));
  }
}

/** Returns the milliseconds to wait before a retry, after so many earlier failures in a row. */
function pauseAfter(failures) {
  if (failures === 0) return 0; // another replica may well answer at once
  const jitter = 0.75 + Math.random() / 2; // so that a class does not retry all at the same time
  return Math.min(BASE_PAUSE_MS * 2 ** failures, MAX_PAUSE_MS) * jitter;
}

function stateAfter(error) {
  if (!error) return "retrying";
  return error.status === BUSY ? "queued" : "offline";
}
