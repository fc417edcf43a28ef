import { deepEqual, equal, ok } from "node:assert/strict";
import { test } from "node:test";

import { Feed } from "../../assets/js/feed.mjs";
import { Store } from "../../assets/js/store.mjs";
import { fakeServer } from "./server.mjs";

const STOPS = Array.from({ length: 401 }, (_, i) => String(i));
const stopsIn = ({ url }) => new URLSearchParams(url.split("?")[1]).get("values").split(",");

/** A hand rests on a slider at 200, and `answer` gives the newest request its drafts. */
function attended(t) {
  const server = fakeServer(t);
  const store = new Store("api", "edition");
  store.attend({ field: "x", stops: STOPS, fields: { x: "200" } });
  async function answer() {
    const request = server.requests.at(-1);
    await request.end(...stopsIn(request).map((verdict) => ({ verdict, panels: [], draft: true })));
    await server.wait(1);
  }
  return { ...server, store, answer };
}

test("after a few requests every stop has a frame near it, and in the end each has been asked for once", async (t) => {
  const { store, requests, answer } = attended(t);
  for (let i = 0; i < 8; i++) await answer();
  ok(STOPS.every((x) => store.get({ x }, true) ?? store.nearest({ x })));
  for (let i = 8; i < 51; i++) await answer();
  deepEqual(
    requests.flatMap(stopsIn).sort((a, b) => a - b),
    STOPS,
  );
});

test("nothing is fetched ahead while the picture settles", async (t) => {
  const { store, requests, answer, wait } = attended(t);
  store.giveWay();
  await answer();
  await wait(480);
  equal(requests.length, 1);
  await wait(30);
  equal(requests.length, 2);
});

test("a stop that the hand only passes is not asked for, and one at which it lingers is", async (t) => {
  const { store, requests, answer, wait } = attended(t);
  for (let i = 0; i < 8; i++) await answer();
  const shown = [];
  const feed = new Feed(store, { frame: ({ verdict }) => shown.push(verdict), state: () => {} });
  for (const x of ["351", "367"]) {
    feed.want({ x }, true);
    await wait(30);
  }
  await wait(40);
  deepEqual(shown, ["352", "368"]);
  deepEqual(
    requests.map(({ url }) => url).filter((url) => !url.includes("ahead")),
    ["api?draft&edition=edition&x=367"],
  );
});
