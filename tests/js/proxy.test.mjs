// Streams through a mock of jupyter-server-proxy. It passes them on only for one Accept, drops their
// Content-Encoding, and never hangs up on the server.
import { deepEqual, equal } from "node:assert/strict";
import { test } from "node:test";
import { createGzip } from "node:zlib";

import { framesFrom } from "../../assets/js/requests.mjs";

function throughProxy(t) {
  const gzip = createGzip();
  const beacons = [];
  const controller = new AbortController();
  const seen = {};
  Object.defineProperty(globalThis, "navigator", {
    value: { sendBeacon: (url) => beacons.push(url) },
    configurable: true,
  });
  t.mock.method(globalThis, "fetch", async (_, { headers, signal }) => {
    equal(headers.Accept, "text/event-stream");
    seen.name = headers["Spikestep-Stream"];
    function start(stream) {
      gzip.on("data", (bytes) => stream.enqueue(bytes)).on("end", () => stream.close());
      signal.addEventListener("abort", () => stream.error(signal.reason));
    }
    return { ok: true, body: new ReadableStream({ start }) };
  });
  const send = (frame) => (gzip.write(`${JSON.stringify(frame)}\n`), gzip.flush());
  return {
    gzip,
    beacons,
    controller,
    seen,
    send,
    frames: framesFrom(new URL("http://127.0.0.1/user/api/proxy/8050/api/compare/traces?progress"), "{}", controller),
  };
}

test("each line arrives before the next is written, and a finished stream needs no stop", async (t) => {
  const { gzip, beacons, controller, send, frames } = throughProxy(t);
  for (const progress of [0, 0.5]) {
    send({ progress });
    deepEqual((await frames.next()).value, { progress });
  }
  gzip.end();
  equal((await frames.next()).done, true);
  controller.abort();
  deepEqual(beacons, []);
});

test("stopping tells the server the stream's name, once", async (t) => {
  const { beacons, controller, seen, send, frames } = throughProxy(t);
  send({ progress: 0 });
  await frames.next();
  controller.abort();
  equal((await frames.next()).done, true);
  deepEqual(beacons, [`http://127.0.0.1/user/api/proxy/8050/api/stop?stream=${seen.name}`]);
});
