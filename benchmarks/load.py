"""A class on one small server: latency, memory, and the number of clients at which it saturates."""

import gzip
import http.client
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

from solvers.methods import PAPER_METHODS
from tests.servers import free_port, running, spikestep

RATE = 2  # requests per second from each client
SATURATED = 150  # ms, at the 95th percentile
# Runs at the limit on memory, and as many as the limit on work allows.
HEAVIEST = {"h": "0.0001", "methods": ",".join(PAPER_METHODS)}


def ask(connection: http.client.HTTPConnection, page: str, fields: dict[str, str]) -> bool:
    headers = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
    try:
        connection.request("POST", f"/api/{page}", json.dumps(fields), headers)
        response = connection.getresponse()
        body = response.read()
    except (OSError, http.client.HTTPException):
        connection.close()
        return False
    return response.status == 200 and b'"verdict"' in gzip.decompress(body)


def settings(draw: random.Random) -> dict[str, str]:
    """Never the same twice, so that every request needs a new true solution."""
    h = str(10 ** draw.uniform(-1.7, 0))
    if draw.random() < 0.7:
        return {"h": h, "amplitude": str(draw.uniform(-5, 25))}
    return {"h": h, "model": "van-der-pol", "par.epsilon": str(10 ** draw.uniform(-2, 2))}


def student(port: int, seed: float, seconds: int) -> list[float]:
    """Latency counts from when a request was due, so a backlog cannot hide. NaN is a failure."""
    draw, connection = (
        random.Random(seed),
        http.client.HTTPConnection("127.0.0.1", port, timeout=30),
    )
    first, latencies = time.perf_counter() + draw.random() / RATE, []
    for due in first + np.arange(seconds * RATE) / RATE:
        time.sleep(max(0, due - time.perf_counter()))
        answered = ask(connection, "compare", settings(draw))
        latencies.append((time.perf_counter() - due) * 1e3 if answered else np.nan)
    return latencies


def trial(
    server: psutil.Process,
    port: int,
    clients: int,
    seconds: int,
    heavy: tuple[str, dict[str, str]] | None = None,
) -> bool:
    memory, over = list[float](), threading.Event()

    def watch_memory() -> None:
        while not over.wait(0.25):
            memory.append(max(worker.memory_info().rss for worker in server.children()) / 1e6)

    def hog() -> int:
        connection, answered = http.client.HTTPConnection("127.0.0.1", port, timeout=60), 0
        while heavy and not over.is_set():
            answered += ask(connection, *heavy)
        return answered

    with ThreadPoolExecutor(clients + 2) as pool:
        pool.submit(watch_memory)
        hogged = pool.submit(hog)
        futures = [pool.submit(student, port, random.random(), seconds) for _ in range(clients)]
        try:
            latencies = np.concatenate([future.result() for future in futures])
        finally:
            over.set()
    failures, (median, p95) = np.isnan(latencies).sum(), np.nanpercentile(latencies, [50, 95])
    thirds = ", ".join(f"{part.max():.0f}" for part in np.array_split(memory, 3))
    beside = f" beside {hogged.result()} long jobs ({heavy[0]})" if heavy else ""
    print(
        f"{clients} clients{beside}: {failures} of {len(latencies)} failed, median {median:.0f} ms, "
        f"p95 {p95:.0f} ms; largest worker by thirds of the run {thirds} MB",
        flush=True,
    )
    return bool(not failures and p95 < SATURATED)


def main() -> None:
    port, began = free_port(), time.perf_counter()
    with running(spikestep(port), f"http://127.0.0.1:{port}/") as process:
        print(f"First page after {time.perf_counter() - began:.1f} s")
        server = psutil.Process(process.pid)
        trial(server, port, 30, 45)
        trial(server, port, 30, 30, ("compare", HEAVIEST))
        trial(server, port, 30, 30, ("studies", {"study": "map"}))
        for clients in range(10, 101, 10):
            if not trial(server, port, clients, 10):
                print(f"Saturated at {clients} clients")
                break


if __name__ == "__main__":
    main()
