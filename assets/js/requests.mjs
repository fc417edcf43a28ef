// What a request and its answer look like. An error's `cause`, if it has one, is for the user.
export const BUSY = 429; // the status with which the server asks us to try again
export const MAX_SILENCE_MS = 30_000; // several of the server's heartbeats
const BUSY_PAUSE_MS = 1000; // as the server's Retry-After
const MAX_BUSY_ATTEMPT = 30; // so `post` waits about half a minute
const GZIP_FIRST_BYTE = 0x1f;

export const isClientError = (status) => status < 500;

/** Returns the response to a POST, or throws its refusal. */
async function send(url, body, signal, headers) {
  const response = await fetch(url, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...headers },
    body,
    signal,
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => null);
  throw refusal(answer?.problems, response.status);
}

function refusal(problems, status) {
  let cause;
  if (problems) {
    cause = Object.values(problems).join(" ");
  } else if (isClientError(status)) {
    cause = `A proxy or firewall refused the request (HTTP ${status}). Sign in again, or tell whoever runs the server.`;
  }
  return Object.assign(new Error("refused", { cause }), { problems, status });
}

/**
 * Returns a reader of the body's plain bytes.
 * jupyter-server-proxy drops a stream's Content-Encoding and leaves it compressed. No line begins as gzip does.
 */
async function plainReader(body) {
  const source = body.getReader();
  const first = await source.read();
  const unread = [first];
  const reader = { read: () => unread.pop() ?? source.read() };
  if (first.value?.[0] !== GZIP_FIRST_BYTE) return reader;
  async function pull(stream) {
    const { done, value } = await reader.read();
    if (done) stream.close();
    else stream.enqueue(value);
  }
  return new ReadableStream({ pull }).pipeThrough(new DecompressionStream("gzip")).getReader();
}

/**
 * Names a stream, and tells the server to stop it if the request is aborted or the tab is closed before `forget`.
 * Hanging up would be enough, but a proxy may hide it.
 */
function stopOnLeaving(url, signal) {
  const name = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const stopUrl = String(url).replace(/(.*\bapi\/).*/, `$1stop?stream=${name}`);
  const stop = () => globalThis.navigator?.sendBeacon?.(stopUrl);
  signal.addEventListener("abort", stop);
  globalThis.addEventListener?.("pagehide", stop);
  function forget() {
    signal.removeEventListener("abort", stop);
    globalThis.removeEventListener?.("pagehide", stop);
  }
  return { name, forget };
}

/** Yields the answer's whole lines. Throws if no answer begins. One that breaks or falls silent just ends early. */
export async function* framesFrom(url, body, controller) {
  const startWatchdog = () => setTimeout(() => controller.abort(), MAX_SILENCE_MS);
  const { name, forget } = stopOnLeaving(url, controller.signal);
  // jupyter-server-proxy holds back the answer to any other Accept until it is complete.
  const headers = { Accept: "text/event-stream", "Spikestep-Stream": name };
  let watchdog = startWatchdog();
  let unfinishedLine = "";
  let response;
  try {
    response = await send(url, body, controller.signal, headers);
    const reader = await plainReader(response.body);
    const decoder = new TextDecoder();
    while (true) {
      const chunk = await reader.read();
      if (chunk.done) break;
      clearTimeout(watchdog);
      watchdog = startWatchdog();
      const lines = decoder.decode(chunk.value, { stream: true }).split("\n");
      lines[0] = unfinishedLine + lines[0];
      unfinishedLine = lines.pop();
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

/** Returns what `request` gives. While the server is busy it is repeated, for as long as `mayWait` agrees. */
async function repeatedWhileBusy(request, mayWait) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await request();
    } catch (error) {
      if (error.status !== BUSY || !mayWait(attempt)) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, BUSY_PAUSE_MS));
  }
}

export function post(url, fields) {
  const request = () => send(url, JSON.stringify(fields));
  return repeatedWhileBusy(request, (attempt) => attempt <= MAX_BUSY_ATTEMPT);
}

/** Returns the whole file or throws. `report` is given the fraction done, or nothing while the server is busy. */
export function fetchFile(url, fields, controller, report) {
  const collect = async () => {
    const parts = [];
    for await (const frame of framesFrom(`${url}?progress`, JSON.stringify(fields), controller)) {
      if (frame.problems) throw refusal(frame.problems);
      if (frame.text) parts.push(new Blob([frame.text])); // a browser may keep blobs on disk
      if ("progress" in frame) report(frame.progress);
      if (frame.done) return new Blob(parts);
    }
    throw new Error("broken", {
      cause: "The server broke off, so nothing was saved. Try again, or shorten the duration.",
    });
  };
  return repeatedWhileBusy(collect, () => {
    report();
    return true;
  });
}
