// What a request and its answer look like. An error's `cause`, if it has one, is for the user.
const SILENCE = 30_000;
const GZIP = 0x1f; // its first byte

async function send(url, body, signal, headers) {
  const response = await fetch(url, { method: "POST", headers: { "Content-Type": "application/json", ...headers }, body, signal });
  if (response.ok) return response;
  throw refusal((await response.json().catch(() => null))?.problems, response.status);
}

function refusal(problems, status) {
  const foreign = `A proxy or firewall refused the request (HTTP ${status}). Sign in again, or tell whoever runs the server.`;
  const cause = problems ? Object.values(problems).join(" ") : status < 500 ? foreign : undefined;
  return Object.assign(new Error("refused", { cause }), { problems, status });
}

/** jupyter-server-proxy drops a stream's Content-Encoding and leaves it compressed. No line begins as gzip does. */
async function plainReader(body) {
  const source = body.getReader();
  const first = await source.read();
  const unread = [first];
  const reader = { read: () => unread.pop() ?? source.read() };
  if (first.value?.[0] !== GZIP) return reader;
  async function pull(stream) {
    const { done, value } = await reader.read();
    done ? stream.close() : stream.enqueue(value);
  }
  return new ReadableStream({ pull }).pipeThrough(new DecompressionStream("gzip")).getReader();
}

/** Hanging up stops the work, unless a proxy hides it. So the server is told too, until `forget` is called. */
function stopOnLeaving(url, signal) {
  const name = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const stop = () => globalThis.navigator?.sendBeacon?.(String(url).replace(/(.*\bapi\/).*/, `$1stop?stream=${name}`));
  signal.addEventListener("abort", stop);
  globalThis.addEventListener?.("pagehide", stop);
  function forget() {
    signal.removeEventListener("abort", stop);
    globalThis.removeEventListener?.("pagehide", stop);
  }
  return { name, forget };
}

/** The answer's whole lines. Throws if no answer begins; one that breaks or falls silent just ends early. */
export async function* framesFrom(url, body, controller) {
  const watch = () => setTimeout(() => controller.abort(), SILENCE);
  const { name, forget } = stopOnLeaving(url, controller.signal);
  // jupyter-server-proxy holds back the answer to any other Accept until it is complete.
  const headers = { Accept: "text/event-stream", "Spikestep-Stream": name };
  let [watchdog, pending, response] = [watch(), ""];
  try {
    response = await send(url, body, controller.signal, headers);
    const reader = await plainReader(response.body);
    const decoder = new TextDecoder();
    for (let chunk; !(chunk = await reader.read()).done; ) {
      clearTimeout(watchdog);
      watchdog = watch();
      const lines = decoder.decode(chunk.value, { stream: true }).split("\n");
      lines[0] = pending + lines[0];
      pending = lines.pop();
      for (const line of lines) yield JSON.parse(line);
    }
  } catch (error) {
    if (!response) throw error;
    controller.abort(); // after a garbled line the server would work on
  } finally {
    clearTimeout(watchdog);
    forget();
  }
}

async function repeatedWhileBusy(request, mayWait) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await request();
    } catch (error) {
      if (error.status !== 429 || !mayWait(attempt)) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

export const post = (url, fields) => repeatedWhileBusy(() => send(url, JSON.stringify(fields)), (attempt) => attempt <= 30);

/** The whole file or an error, never a part. `report` hears the fraction done, or nothing while the server is busy. */
export function fetchFile(url, fields, controller, report) {
  const collect = async () => {
    const parts = [];
    for await (const frame of framesFrom(`${url}?progress`, JSON.stringify(fields), controller)) {
      if (frame.problems) throw refusal(frame.problems);
      if (frame.text) parts.push(new Blob([frame.text])); // a browser may keep blobs on disk
      if ("progress" in frame) report(frame.progress);
      if (frame.done) return new Blob(parts);
    }
    throw new Error("broken", { cause: "The server broke off, so nothing was saved. Try again, or shorten the duration." });
  };
  return repeatedWhileBusy(collect, () => (report(), true));
}
