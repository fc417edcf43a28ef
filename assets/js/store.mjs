// Frames that this tab has already, and those that it fetches ahead of a hand on a slider.
// A slider's *stops* are the values that it can take.
import { nearestIndex } from "./numbers.mjs";
import { BUSY, framesFrom, MAX_SILENCE_MS } from "./requests.mjs";

const MAX_SIZE = 60e6; // characters of all frames; it trades the tab's memory against asking again
const CURVE_OVERHEAD = 500; // characters, for a curve's name and style
const MAX_ADDRESS_LENGTH = 2000; // which any proxy accepts
const STOPS_PER_REQUEST = 8; // as MAX_FRAMES_AHEAD in callbacks/fields/limits.py
const LANDMARKS = 24; // stops spread along the slider, which come first so that all of it soon responds
const SETTLING_MS = 500; // after a release, in which the picture at rest goes first
const BUSY_PAUSE_MS = 3000; // after the server had no time for any of the stops

/** Returns a query string that is the same for the same fields in any order. */
const queryOf = (fields) => new URLSearchParams(Object.entries(fields).sort()).toString();

/** Returns a frame's key. It leaves out the model's text, which is long and the same for a whole page. */
const keyOf = ({ source, ...fields }) => queryOf(fields);

/** Returns the spacing of the landmarks: a power of two, so that halving it fills the gaps evenly. */
const spacingOf = (stops) => 2 ** Math.max(2, Math.round(Math.log2(stops.length / LANDMARKS)));

/** Returns 1 for a landmark, 2 for a stop halfway between two, 4 for a quarter of the way, and so on. */
function finenessOf(index, spacing) {
  let fineness = 1;
  while (index % (spacing / fineness) !== 0) fineness *= 2;
  return fineness;
}

/** Returns about how many characters of memory a frame takes. */
function sizeOf(frame) {
  const ownCurves = frame.panels.flatMap(({ plots }) => plots.flatMap(({ data }) => data));
  let size = frame.link?.length ?? 0;
  for (const { x, y } of [...Object.values(frame.shared ?? {}), ...ownCurves]) {
    const packed = (x?.bdata?.length ?? 0) + (y?.bdata?.length ?? 0);
    size += 2 * packed + CURVE_OVERHEAD; // the numbers are held both packed and unpacked
  }
  return size;
}

export class Store {
  #url;
  #edition;
  #entries = new Map(); // each a frame with its size, the least recently used first
  #size = 0;
  #slider; // the one under the hand: its field, its stops and the other fields
  #wasLong = false; // the last answer was long work, so the next one is not tried by GET
  #isFetching = false;
  #notBefore = 0;
  #closing = new AbortController();

  /** With no `edition` the page's frames are not cached, since they are slow or hold timings. */
  constructor(url, edition) {
    this.#url = url;
    this.#edition = edition;
  }

  /** Yields the lines of the server's answer, and caches its finished frame. */
  async *frames(body, isDraft, controller) {
    const fields = JSON.parse(body);
    const address = this.#cacheableAddress(fields, isDraft);
    if (address) {
      const signal = AbortSignal.any([controller.signal, AbortSignal.timeout(MAX_SILENCE_MS)]);
      const response = await fetch(address, { signal });
      if (response.status === BUSY) throw { status: BUSY };
      const frame = response.status === 200 ? await response.json().catch(() => undefined) : undefined;
      if (frame?.panels) {
        this.#put(fields, frame);
        yield frame;
        return;
      }
    }
    let isLong = false;
    for await (const frame of framesFrom(isDraft ? `${this.#url}?draft` : this.#url, body, controller)) {
      if ("progress" in frame) isLong = true;
      else if (frame.panels) this.#put(fields, frame);
      this.#wasLong = isLong;
      yield frame;
    }
  }

  /** Returns the cached frame for these fields, if there is one. */
  get(fields, mayBeDraft) {
    const key = keyOf(fields);
    const entry = this.#entries.get(key);
    if (!entry || (entry.frame.draft && !mayBeDraft)) return;
    // It becomes the most recently used.
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry.frame;
  }

  /** Returns how many stops of the slider in hand lie between two sets of fields, or Infinity if more differs. */
  distance(one, other) {
    const { field, stops = [] } = this.#slider ?? {};
    const from = stops.indexOf(one[field]);
    const to = stops.indexOf(other[field]);
    const isAlike = Object.keys({ ...one, ...other }).every((name) => name === field || one[name] === other[name]);
    return isAlike && from >= 0 && to >= 0 ? Math.abs(from - to) : Infinity;
  }

  /** Returns the fields of the nearest other stop whose frame is cached, if one is near. */
  nearest(fields) {
    const { field, stops = [] } = this.#slider ?? {};
    const here = stops.indexOf(fields[field]);
    if (here < 0) return;
    for (let reach = 1; reach <= spacingOf(stops); reach++) {
      for (const index of [here - reach, here + reach]) {
        const near = { ...fields, [field]: stops[index] };
        if (this.#has(near)) return near;
      }
    }
  }

  /** Fetches ahead for a slider: its `field`, its `stops` and the page's live `fields`. No slider ends that. */
  attend(slider) {
    this.#slider = slider;
    this.#fetchAhead();
  }

  /** Pauses the fetching ahead, because the hand has let go. */
  giveWay() {
    this.#notBefore = Math.max(this.#notBefore, performance.now() + SETTLING_MS);
    setTimeout(() => this.#fetchAhead(), SETTLING_MS + 1);
  }

  close() {
    this.#slider = undefined;
    this.#closing.abort();
  }

  /** Returns the address of a GET for the frame, which browsers and proxies can cache, if that is worth a try. */
  #cacheableAddress(fields, isDraft) {
    if (!this.#edition || fields.source || this.#wasLong) return;
    const address = `${this.#url}?${isDraft ? "draft&" : ""}edition=${this.#edition}&${queryOf(fields)}`;
    if (address.length < MAX_ADDRESS_LENGTH) return address;
  }

  #has(fields) {
    return this.#entries.has(keyOf(fields));
  }

  #put(fields, frame) {
    const key = keyOf(fields);
    const old = this.#entries.get(key);
    if (!this.#edition || (old && frame.draft)) return;
    const size = sizeOf(frame);
    this.#entries.set(key, { frame, size });
    this.#size += size - (old?.size ?? 0);
    for (const [oldestKey, oldest] of this.#entries) {
      if (this.#size <= MAX_SIZE) break;
      this.#entries.delete(oldestKey);
      this.#size -= oldest.size;
    }
  }

  async #fetchAhead() {
    const slider = this.#slider;
    if (!slider || !this.#edition || this.#isFetching || performance.now() < this.#notBefore) return;
    slider.asked ??= new Set(); // each stop is asked for once, even if it was too slow or has been dropped
    const { field, stops, asked } = slider;
    const fields = { ...slider.fields };
    const indices = this.#nextStops(slider);
    if (!indices.length) return;
    const values = indices.map((index) => stops[index]);
    this.#isFetching = true;
    const answers = await this.#ask(fields, field, values).catch(() => []);
    answers.forEach((frame, i) => {
      asked.add(indices[i]);
      if (frame) this.#put({ ...fields, [field]: values[i] }, frame);
    });
    this.#isFetching = false;
    if (!answers.some(Boolean)) this.#notBefore = performance.now() + BUSY_PAUSE_MS;
    this.#fetchAhead();
  }

  /** Returns the indices of the stops to ask for next. Near ones and coarsely spaced ones come first. */
  #nextStops({ field, stops, fields, asked }) {
    const here = nearestIndex(stops, fields[field]);
    const spacing = spacingOf(stops);
    const rank = (index) => Math.abs(index - here) * finenessOf(index, spacing) ** 2;
    const waiting = [...stops.keys()].filter((index) => !asked.has(index)).sort((i, j) => rank(i) - rank(j));
    const next = [];
    for (const index of waiting) {
      if (this.#has({ ...fields, [field]: stops[index] })) asked.add(index);
      else next.push(index);
      if (next.length === STOPS_PER_REQUEST) break;
    }
    return next;
  }

  /** Returns a draft, or null, for each of the field's values. */
  async #ask(fields, field, values) {
    const response = await fetch(`${this.#url}/ahead?${new URLSearchParams({ field, values })}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(fields),
      priority: "low",
      signal: this.#closing.signal,
    });
    if (!response.ok) return [];
    const lines = (await response.text()).split("\n").filter(Boolean);
    return lines.map((line) => JSON.parse(line));
  }
}
