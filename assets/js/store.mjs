// Frames that this tab has already, and those that it fetches ahead of a hand on a slider.
import { framesFrom } from "./requests.mjs";

const ROOM = 60e6; // characters
const LONGEST_ADDRESS = 2000;
const AT_ONCE = 8; // stops in one request
const LANDMARKS = 24; // stops spread along the slider, which come first so that all of it soon responds
const SETTLING = 500; // ms after a release, in which the picture at rest goes first
const BUSY_PAUSE = 3000;
const SILENCE = 30_000;

/** The same for fields in any order. */
const keyOf = (fields) => new URLSearchParams(Object.entries(fields).sort()).toString();

/** Of the landmarks: a power of two, so that halving it fills the gaps evenly. */
const spacingOf = (stops) => 2 ** Math.max(2, Math.round(Math.log2(stops.length / LANDMARKS)));

export class Store {
  #url;
  #edition;
  #frames = new Map(); // the least recently used first
  #size = 0;
  #slider; // the one under the hand: its field, its stops and the other fields
  #wasLong = false;
  #isFetching = false;
  #notBefore = 0;
  #closing = new AbortController();

  /** With no `edition` the page's frames are not kept, since they are slow or hold timings. */
  constructor(url, edition) {
    [this.#url, this.#edition] = [url, edition];
  }

  /** As `framesFrom`. A quick frame comes by GET, so that browsers and proxies can keep it. */
  async *frames(body, isDraft, controller) {
    const fields = JSON.parse(body);
    const address = this.#edition && !fields.source && `${this.#url}?${isDraft ? "draft&" : ""}edition=${this.#edition}&${keyOf(fields)}`;
    if (address && address.length < LONGEST_ADDRESS && !this.#wasLong) {
      const response = await fetch(address, { signal: AbortSignal.any([controller.signal, AbortSignal.timeout(SILENCE)]) });
      if (response.status === 429) throw { status: 429 };
      const frame = response.status === 200 && (await response.json().catch(() => undefined));
      if (frame?.panels) return yield this.#keep(fields, frame);
    }
    let isLong = false;
    for await (const frame of framesFrom(isDraft ? `${this.#url}?draft` : this.#url, body, controller)) {
      this.#wasLong = isLong ||= "progress" in frame;
      yield frame.panels && !("progress" in frame) ? this.#keep(fields, frame) : frame;
    }
  }

  get(fields, mayBeDraft) {
    const [key, kept] = this.#entry(fields);
    if (!kept || (kept.frame.draft && !mayBeDraft)) return;
    this.#frames.delete(key);
    this.#frames.set(key, kept);
    return kept.frame;
  }

  /** How many stops of the slider in hand lie between two sets of fields; infinite if more differs. */
  distance(one, other) {
    const { field, stops = [] } = this.#slider ?? {};
    const places = [one, other].map((fields) => stops.indexOf(fields[field]));
    const isAlike = Object.keys({ ...one, ...other }).every((name) => name === field || one[name] === other[name]);
    return isAlike && !places.includes(-1) ? Math.abs(places[0] - places[1]) : Infinity;
  }

  /** The fields of the nearest stop whose frame is here. */
  nearest(fields) {
    const { field, stops = [] } = this.#slider ?? {};
    const place = stops.indexOf(fields[field]);
    for (let reach = 1; place >= 0 && reach <= spacingOf(stops); reach++) {
      const near = [-reach, reach].map((offset) => ({ ...fields, [field]: stops[place + offset] })).find((one) => this.#entry(one)[1]);
      if (near) return near;
    }
  }

  /** `slider` has the `field`, its `stops` and the page's live `fields`, or is nothing when the hand has left. */
  attend(slider) {
    this.#slider = slider;
    this.#fetchAhead();
  }

  /** The hand has let go. */
  giveWay() {
    this.#notBefore = Math.max(this.#notBefore, performance.now() + SETTLING);
    setTimeout(() => this.#fetchAhead(), SETTLING + 1);
  }

  close() {
    this.#slider = undefined;
    this.#closing.abort();
  }

  /** A page has one model's text, which is too long for a key. */
  #entry({ source, ...fields }) {
    const key = keyOf(fields);
    return [key, this.#frames.get(key)];
  }

  #keep(fields, frame) {
    const [key, old] = this.#entry(fields);
    if (!this.#edition || (old && frame.draft)) return frame;
    let size = frame.link?.length ?? 0;
    for (const { x, y } of [...Object.values(frame.shared ?? {}), ...frame.panels.flatMap(({ plots }) => plots.flatMap(({ data }) => data))]) {
      size += 2 * ((x?.bdata?.length ?? 0) + (y?.bdata?.length ?? 0)) + 500; // once more when it is unpacked
    }
    this.#frames.set(key, { frame, size });
    this.#size += size - (old?.size ?? 0);
    for (const [oldest, kept] of this.#frames) {
      if (this.#size <= ROOM) break;
      this.#frames.delete(oldest);
      this.#size -= kept.size;
    }
    return frame;
  }

  async #fetchAhead() {
    const slider = this.#slider;
    if (!slider || !this.#edition || this.#isFetching || performance.now() < this.#notBefore) return;
    const [{ field, stops }, fields] = [slider, { ...slider.fields }];
    const here = stops.reduce((best, stop, i) => (Math.abs(stop - fields[field]) < Math.abs(stops[best] - fields[field]) ? i : best), 0);
    const asked = (slider.asked ??= new Set()); // once each, even if it was too slow or has been dropped
    const spacing = spacingOf(stops);
    const fineness = (i) => spacing / Math.min(spacing, i & -i || spacing); // 1 for a landmark, 2 halfway between two, …
    const lateness = (i) => Math.abs(i - here) * fineness(i) ** 2;
    const places = [];
    for (const i of [...stops.keys()].filter((i) => !asked.has(i)).sort((i, j) => lateness(i) - lateness(j))) {
      if (this.#entry({ ...fields, [field]: stops[i] })[1]) asked.add(i);
      else if (places.push(i) === AT_ONCE) break;
    }
    if (!places.length) return;
    this.#isFetching = true;
    const answers = await this.#ask(fields, field, places.map((i) => stops[i])).catch(() => []);
    answers.forEach((frame, i) => {
      asked.add(places[i]);
      if (frame) this.#keep({ ...fields, [field]: stops[places[i]] }, frame);
    });
    this.#isFetching = false;
    if (!answers.some(Boolean)) this.#notBefore = performance.now() + BUSY_PAUSE;
    this.#fetchAhead();
  }

  async #ask(fields, field, values) {
    const address = `${this.#url}/ahead?${new URLSearchParams({ field, values })}`;
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, priority: "low", signal: this.#closing.signal };
    const response = await fetch(address, { ...options, body: JSON.stringify(fields) });
    return response.ok ? (await response.text()).split("\n").filter(Boolean).map((line) => JSON.parse(line)) : [];
  }
}
