// A stand-in for fetch and for the clock, which move only when a test says so.
const microtasks = () => new Promise(setImmediate);

export function fakeServer({ mock }) {
  const requests = [];
  let now = 0;
  mock.timers.enable({ apis: ["setTimeout"] });
  mock.method(performance, "now", () => now);
  mock.method(Math, "random", () => 0.5);
  mock.method(globalThis, "fetch", async (url, options) => {
    options.signal?.throwIfAborted();
    requests.push(new Exchange(url, options, now));
    return requests.at(-1).response;
  });
  /** Lets time pass a millisecond at a time, so that timers and promises take turns. */
  async function wait(ms) {
    for (let i = 0; i < ms; i++) await skip(1);
  }
  /** Lets time pass in one leap. */
  async function skip(ms) {
    now += ms;
    mock.timers.tick(ms);
    await microtasks();
  }
  return { requests, wait, skip };
}

/** One request, which the test answers. */
class Exchange {
  #resolve;
  #reject;
  #stream;
  #body = new ReadableStream({
    start: (stream) => {
      this.#stream = stream;
    },
  });
  response = new Promise((resolve, reject) => {
    this.#resolve = resolve;
    this.#reject = reject;
  });

  constructor(url, { body, signal }, at) {
    Object.assign(this, { url, fields: JSON.parse(body ?? "null"), signal, at });
    signal?.addEventListener("abort", () => this.cut());
  }

  write(bytes) {
    this.#resolve({ ok: true, status: 200, body: this.#body, text: () => new Response(this.#body).text() });
    if (!this.signal.aborted) this.#stream.enqueue(Buffer.from(bytes));
    return microtasks();
  }

  send(...frames) {
    return this.write(frames.map((frame) => `${JSON.stringify(frame)}\n`).join(""));
  }

  async end(...frames) {
    await this.send(...frames);
    if (!this.signal.aborted) this.#stream.close();
    return microtasks();
  }

  refuse(status, body = "<html>") {
    this.#resolve({ ok: false, status, json: async () => (typeof body === "string" ? JSON.parse(body) : body) });
    return microtasks();
  }

  cut() {
    this.#reject(new TypeError("network error"));
    this.#stream.error(new TypeError("network error"));
    return microtasks();
  }
}
