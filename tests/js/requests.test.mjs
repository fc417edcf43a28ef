import { deepEqual, equal, match, ok } from "node:assert/strict";
import { test } from "node:test";

import { fetchFile, post } from "../../assets/js/requests.mjs";
import { fakeServer } from "./server.mjs";

/** `outcome` is the file, or the error. */
function startExport(t) {
  const server = fakeServer(t);
  const controller = new AbortController();
  const reports = [];
  const outcome = fetchFile("api/traces", { h: 1 }, controller, (done) => reports.push(done)).catch((error) => error);
  return { ...server, controller, reports, outcome };
}

test("an export reports progress and joins its parts, byte order mark included", async (t) => {
  const { requests, reports, outcome } = startExport(t);
  await requests[0].end({ text: "\ufefft,µ\n" }, { progress: 0 }, { text: "1,2\n" }, { progress: 1 }, { done: true });
  deepEqual([requests[0].url, requests[0].fields, reports], ["api/traces?progress", { h: 1 }, [0, 1]]);
  deepEqual(Buffer.from(await (await outcome).arrayBuffer()), Buffer.from("\ufefft,µ\n1,2\n"));
});

for (const [name, [finish, cause]] of Object.entries({
  "ends early": [(request) => request.end(), /nothing was saved/],
  "is cut": [(request) => request.cut(), /nothing was saved/],
  "falls silent": [(request, skip) => skip(30_000), /nothing was saved/],
  "is refused midway": [(request) => request.end({ problems: { h: "Too long." } }), /^Too long\.$/],
})) {
  test(`an export that ${name} gives no file`, async (t) => {
    const { requests, skip, outcome } = startExport(t);
    await requests[0].send({ text: "part" });
    await finish(requests[0], skip);
    match((await outcome).cause, cause);
  });
}

for (const [status, body, cause] of [
  [422, { problems: { h: "Too small.", x: "Unknown." } }, /^Too small\. Unknown\.$/],
  [413, "<html>", /HTTP 413/],
  [502, "<html>", /^undefined$/],
]) {
  test(`an export that meets ${status} fails with what the user can be told`, async (t) => {
    const { requests, outcome } = startExport(t);
    await requests[0].refuse(status, body);
    match(String((await outcome).cause), cause);
  });
}

test("an export waits for a busy server as long as it takes", async (t) => {
  const { requests, skip, reports, outcome } = startExport(t);
  for (let i = 0; i < 40; i++) await requests[i].refuse(429).then(() => skip(1000));
  await requests[40].end({ text: "all" }, { done: true });
  deepEqual([await (await outcome).text(), reports], ["all", Array(40).fill(undefined)]);
});

for (const [name, begin] of Object.entries({
  runs: (request) => request.send({ text: "part" }),
  waits: (request) => request.refuse(429),
})) {
  test(`an export can be stopped while it ${name}`, async (t) => {
    const { requests, skip, controller, outcome } = startExport(t);
    await begin(requests[0]);
    controller.abort();
    await skip(1000);
    ok(requests[0].signal.aborted && (await outcome) instanceof Error);
    equal(requests.length, 1);
  });
}

test("a plain request gives up on a server that stays busy", async (t) => {
  const { requests, skip } = fakeServer(t);
  const outcome = post("api/model", {}).catch((error) => error);
  for (let i = 0; i < 32; i++) await requests[i].refuse(429, { problems: { "": "Busy." } }).then(() => skip(1000));
  equal((await outcome).cause, "Busy.");
});
