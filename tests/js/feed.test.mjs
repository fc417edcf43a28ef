import { deepEqual, equal, match, ok } from "node:assert/strict";
import { test } from "node:test";

import { Feed } from "../../assets/js/feed.mjs";
import { Store } from "../../assets/js/store.mjs";
import { fakeServer } from "./server.mjs";

/** A feed that has just asked for { h: 1 }. */
function start(t, moving = false) {
  const server = fakeServer(t);
  const seen = { frames: [], problems: [], states: [] };
  const feed = new Feed(new Store("api"), {
    frame: (frame) => seen.frames.push(frame.verdict),
    refused: (problems) => seen.problems.push(problems),
    state: (state, details) => {
      seen.states.push(state);
      seen.details = details;
    },
  });
  feed.want({ h: 1 }, moving);
  return { ...server, feed, seen, asked: () => server.requests.map(({ fields }) => fields.h) };
}

const picture = (verdict, more) => ({ verdict, panels: [], ...more });

test("at most two requests are in flight, and the newest fields go next", async (t) => {
  const { feed, requests, wait, asked, seen } = start(t);
  for (const h of [2, 3, 4]) {
    await wait(10);
    feed.want({ h });
  }
  await wait(50);
  deepEqual(asked(), [1, 2]);
  await requests[0].end(picture("one"));
  deepEqual(asked(), [1, 2, 4]);
  await requests[1].end(picture("two"));
  ok(!feed.upToDate);
  await requests[2].end(picture("four"));
  feed.want({ h: 4 });
  await wait(500);
  ok(feed.upToDate);
  deepEqual(
    [asked(), seen.frames],
    [
      [1, 2, 4],
      ["one", "two", "four"],
    ],
  );
  ok(!seen.states.includes("working"));
});

test("a second request leaves half a round trip after the first", async (t) => {
  const { feed, requests, wait } = start(t);
  await wait(100);
  await requests[0].end(picture());
  feed.want({ h: 2 });
  feed.want({ h: 3 });
  await wait(100);
  equal(requests[2].at - requests[1].at, 56);
});

test("an answer that is overtaken is never shown", async (t) => {
  const { feed, requests, wait, seen } = start(t);
  await requests[0].send(picture("old"));
  await wait(1);
  feed.want({ h: 2 });
  await requests[1].end(picture("new"));
  await requests[0].end();
  ok(requests[0].signal.aborted && feed.upToDate);
  deepEqual(seen.frames, ["new"]);
});

test("a moving slider gets drafts, and the whole frame at rest", async (t) => {
  const { feed, requests, wait, seen } = start(t, true);
  await requests[0].end(picture("draft", { draft: true }));
  await wait(140);
  ok(!feed.upToDate);
  equal(requests.length, 1);
  await wait(20);
  await requests[1].end(picture("whole"));
  deepEqual(
    requests.map(({ url }) => url),
    ["api?draft", "api"],
  );
  deepEqual(seen.frames, ["draft", "whole"]);
  ok(feed.upToDate);
});

test("a whole frame in answer to a draft is not asked for again", async (t) => {
  const { feed, requests, wait } = start(t, true);
  await requests[0].end(picture());
  await wait(500);
  ok(feed.upToDate && requests.length === 1);
});

test("slow work shows a spinner, then progress and its pictures", async (t) => {
  const { requests, wait, seen } = start(t);
  await requests[0].send({ progress: 0 });
  await wait(199);
  deepEqual(seen.states, []);
  await wait(2);
  deepEqual(seen.states, ["working"]);
  await requests[0].send(picture("half", { progress: 0.5 }));
  equal(seen.details.progress, 0.5);
  await requests[0].end(picture("all"));
  deepEqual([seen.frames, seen.states.at(-1)], [["half", "all"], "ready"]);
});

test("a stream for outdated fields is hidden, then dropped", async (t) => {
  const { feed, requests, wait, asked, seen } = start(t);
  await requests[0].send({ progress: 0 });
  feed.want({ h: 2 });
  await requests[0].send(picture("old", { progress: 0.5 }));
  await wait(290);
  deepEqual(asked(), [1]);
  await wait(20);
  ok(requests[0].signal.aborted);
  deepEqual([asked(), seen.frames], [[1, 2], []]);
});

test("a dropped stream is asked for again if the slider comes back to it", async (t) => {
  const { feed, requests, wait, asked } = start(t, true);
  await requests[0].end(picture("draft", { draft: true }));
  feed.want({ h: 2 }, true);
  await requests[1].send({ progress: 0 });
  await wait(310);
  feed.want({ h: 1 }, true);
  feed.want({ h: 2 }, true);
  deepEqual(asked(), [1, 2, 2]);
});

for (const [name, fail, state] of [
  ["429", (request) => request.refuse(429, { problems: { "": "Busy." } }), "queued"],
  ["502", (request) => request.refuse(502), "offline"],
  ["no connection", (request) => request.cut(), "offline"],
]) {
  test(`${name}: silent at first, then ${state} with growing pauses, for ever`, async (t) => {
    const { requests, wait, seen } = start(t);
    await fail(requests[0]);
    deepEqual([requests.length, seen.states], [2, []]);
    for (const pause of [200, 400, 800, 1504, 1504, 1504]) {
      await fail(requests.at(-1));
      await wait(pause);
      equal(requests.at(-1).at - requests.at(-2).at, pause);
    }
    deepEqual(new Set(seen.states), new Set(state === "queued" ? ["working", state] : [state]));
    await requests.at(-1).send({ progress: 0 });
    equal(seen.states.at(-1), "working");
    await requests.at(-1).cut();
    await requests.at(-1).end(picture("back"));
    deepEqual([seen.frames, seen.states.slice(-2)], [["back"], ["working", "ready"]]);
  });
}

for (const [name, breakOff] of Object.entries({
  "is cut": (request) => request.send({ progress: 0.1 }).then(() => request.cut()),
  "ends early": (request) => request.end({ progress: 0.1 }),
  "is empty": (request) => request.end(),
  "lacks the end of its line": (request) => request.write('{"verdict": "x"}').then(() => request.end()),
  "is garbled": (request) => request.write('{"progress": 0}\n<html>\n'),
  "falls silent": (request, skip) => request.send({ progress: 0.1 }).then(() => skip(30_000)),
})) {
  test(`an answer that ${name} is retried silently, then openly, then given up`, async (t) => {
    const { feed, requests, wait, skip, asked, seen } = start(t);
    await breakOff(requests[0], skip);
    ok(requests[0].signal.aborted && seen.states.every((state) => state === "working"));
    await breakOff(requests[1], skip);
    deepEqual([requests.length, seen.states.at(-1)], [2, "retrying"]);
    await wait(200);
    await requests[2].send({ progress: 0 });
    equal(seen.states.at(-1), "retrying");
    await breakOff(requests[2], skip);
    await skip(60_000);
    deepEqual([asked(), seen.states.at(-1), seen.frames], [[1, 1, 1], "stopped", []]);
    match(seen.details.cause, /broke off this work 3 times/);
    feed.resume();
    await breakOff(requests[3], skip);
    await requests[4].end(picture("whole"));
    deepEqual([asked(), seen.frames], [[1, 1, 1, 1, 1], ["whole"]]);
  });
}

test("breaks add up across a worker's restarts", async (t) => {
  const { requests, wait, seen } = start(t);
  for (let round = 0; round < 2; round++) {
    await requests.at(-1).end({ progress: 0 });
    await wait(200);
    await requests.at(-1).refuse(502);
    await wait(400);
  }
  await requests.at(-1).end({ progress: 0 });
  equal(seen.states.at(-1), "stopped");
});

test("breaks are not held against other fields", async (t) => {
  const { feed, requests, wait, seen } = start(t);
  await requests[0].end({ progress: 0 });
  await requests[1].send({ progress: 0 });
  feed.want({ h: 2 });
  await requests[1].cut();
  await requests[2].end({ progress: 0 });
  await wait(1);
  equal(requests.length, 4);
  ok(seen.states.every((state) => state === "working"));
});

test("the watchdog spares a stream that talks, and takes no answer at all for offline", async (t) => {
  const { feed, requests, skip, seen } = start(t);
  for (let i = 0; i < 3; i++) await requests[0].send({ progress: 0 }).then(() => skip(29_000));
  await requests[0].end(picture("slow"));
  deepEqual(seen.frames, ["slow"]);
  feed.want({ h: 2 });
  for (let i = 0; i < 10; i++) await skip(30_000);
  ok(requests.length > 5);
  equal(seen.states.at(-1), "offline");
});

test("lines and characters may be split across chunks", async (t) => {
  const { requests, seen } = start(t);
  const lines = `${JSON.stringify(picture("µ…", { progress: 0 }))}\n${JSON.stringify(picture("Δt"))}\n`;
  for (const byte of Buffer.from(lines)) await requests[0].write([byte]);
  await requests[0].end();
  deepEqual(seen.frames, ["µ…", "Δt"]);
});

test("a refusal is final, before the work or in the middle of it", async (t) => {
  const { feed, requests, wait, seen } = start(t);
  await requests[0].refuse(422, { problems: { h: "Too small." } });
  ok(feed.upToDate);
  feed.want({ h: 2 });
  await requests[1].end({ progress: 0 }, { problems: { "": "Too long." } });
  await wait(500);
  deepEqual([requests.length, seen.problems], [2, [{ h: "Too small." }, { "": "Too long." }]]);
});

for (const body of ["<html>", { message: "Forbidden" }, null]) {
  test(`a proxy's refusal ${JSON.stringify(body)} stops the work and gives its status`, async (t) => {
    const { requests, wait, seen } = start(t);
    await requests[0].refuse(403, body);
    await wait(500);
    deepEqual([requests.length, seen.states], [1, ["stopped"]]);
    match(seen.details.cause, /HTTP 403/);
  });
}

test("stop holds until resume, or until the fields change", async (t) => {
  const { feed, requests, wait, asked, seen } = start(t);
  feed.stop();
  feed.want({ h: 1 });
  await wait(500);
  ok(requests[0].signal.aborted && feed.upToDate);
  deepEqual([asked(), seen.states], [[1], ["stopped"]]);
  feed.resume();
  equal(seen.states.at(-1), "working");
  feed.stop();
  feed.want({ h: 2 });
  deepEqual(asked(), [1, 1, 2]);
});

test("stop says whether the picture on show is for other fields", async (t) => {
  const { feed, requests, seen } = start(t);
  await requests[0].end(picture("one"));
  feed.want({ h: 2 });
  await requests[1].send({ progress: 0 });
  feed.stop();
  equal(seen.details.outdated, true);
  feed.resume();
  await requests[2].send(picture("two", { progress: 0.5 }));
  feed.stop();
  equal(seen.details.outdated, false);
});

test("a closed feed neither asks nor tells", async (t) => {
  const { feed, requests, wait, seen } = start(t);
  feed.close();
  feed.want({ h: 2 });
  await wait(500);
  ok(requests[0].signal.aborted);
  deepEqual([requests.length, seen.states], [1, []]);
});

test("once the hand lets go, the whole frame does not wait for drafts", async (t) => {
  const { feed, requests, wait, seen } = start(t, true);
  await requests[0].end(picture("first", { draft: true }));
  for (const h of [2, 3]) {
    feed.want({ h }, true);
    await wait(10);
  }
  feed.want({ h: 3 }, false);
  deepEqual(
    requests.slice(1).map(({ url, fields }) => [url, fields.h]),
    [
      ["api?draft", 2],
      ["api?draft", 3],
      ["api", 3],
    ],
  );
  await requests[3].end(picture("whole"));
  await wait(500);
  ok(feed.upToDate && requests[2].signal.aborted);
  deepEqual([requests.length, seen.frames], [4, ["first", "whole"]]);
});
