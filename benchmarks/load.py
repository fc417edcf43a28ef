"""A class on one small server: latency, memory, and the number of clients at which it saturates."""

import http.client
import json
import random
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil

from layouts.components.controls import even_stops, log_stops
from solvers.methods import PAPER_METHODS
from tests.servers import free_port, running, spikestep

RATE = 2  # requests per second from each client
SECONDS, SMALLEST_FRAME = 6, 10_000  # of a trial; and bytes
SLIDERS = [
    ("hodgkin-huxley", "h", log_stops(0.01, 1)),
    ("hodgkin-huxley", "amplitude", even_stops(0, 20)),
    ("van-der-pol", "par.epsilon", log_stops(0.01, 100)),
]
Habit = Callable[[random.Random], tuple[str, dict[str, str]]]
SATURATED = 150  # ms, at the 95th percentile
# Runs at the limit on memory, and as many as the limit on work allows.
HEAVIEST = {"h": "0.0001", "methods": ",".join(PAPER_METHODS)}


def ask(connection: http.client.HTTPConnection, route: str, fields: dict[str, str]) -> bool:
    """Gzip ends with the size. Nothing is unpacked, since this program shares the server's cores."""
    headers = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
    try:
        connection.request("POST", f"/api/{route}", json.dumps(fields), headers)
        response = connection.getresponse()
        body = response.read()
    except (OSError, http.client.HTTPException):
        connection.close()
        return False
    return response.status == 200 and int.from_bytes(body[-4:], "little") > SMALLEST_FRAME


def same_sliders(draw: random.Random) -> tuple[str, dict[str, str]]:
    """Any stop of the neuron's step or current, or of the oscillator's ε, at rest."""
    model, field, stops = draw.choice(SLIDERS)
    return "compare", {"model": model, field: f"{draw.choice(stops):g}"}


def unshared(route: str, draw: random.Random) -> tuple[str, dict[str, str]]:
    """Never the same twice, so that every request needs a new true solution."""
    h = str(10 ** draw.uniform(-1.7, 0))
    if draw.random() < 0.7:
        return route, {"h": h, "amplitude": str(draw.uniform(-5, 25))}
    return route, {"h": h, "model": "van-der-pol", "par.epsilon": str(10 ** draw.uniform(-2, 2))}


def student(port: int, habit: Habit, seconds: int) -> list[float]:
    """Latency counts from when a request was due, so a backlog cannot hide. NaN is a refusal."""
    draw, connection = random.Random(), http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    first, latencies = time.perf_counter() + draw.random() / RATE, []
    for due in first + np.arange(seconds * RATE) / RATE:
        time.sleep(max(0, due - time.perf_counter()))
        answered = ask(connection, *habit(draw))
        latencies.append((time.perf_counter() - due) * 1e3 if answered else np.nan)
    return latencies


def trial(
    server: psutil.Process,
    port: int,
    habit: Habit,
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
            unseen = {"amplitude": str(random.uniform(5, 15))}
            answered += ask(connection, heavy[0], heavy[1] | unseen)
        return answered

    with ThreadPoolExecutor(clients + 2) as pool:
        pool.submit(watch_memory)
        hogged = pool.submit(hog)
        futures = [pool.submit(student, port, habit, seconds) for _ in range(clients)]
        try:
            latencies = np.concatenate([future.result() for future in futures])
        finally:
            over.set()
    failures, (median, p95) = np.isnan(latencies).sum(), np.nanpercentile(latencies, [50, 95])
    thirds = ", ".join(f"{part.max():.0f}" for part in np.array_split(memory, 3))
    beside = f" beside {hogged.result()} long jobs ({heavy[0]})" if heavy else ""
    print(
        f"{clients} clients{beside}: {failures} of {len(latencies)} refused or failed, "
        f"median {median:.0f} ms, p95 {p95:.0f} ms; largest worker by thirds of the run {thirds} MB",
        flush=True,
    )
    return bool(not failures and p95 < SATURATED)


def main() -> None:
    port, began = free_port(), time.perf_counter()
    with running(spikestep(port), f"http://127.0.0.1:{port}/") as process:
        print(f"First page after {time.perf_counter() - began:.1f} s")
        server = psutil.Process(process.pid)
        print("On the same three sliders. The first trial begins with nothing computed.")
        trial(server, port, same_sliders, 150, 20)
        for clients in (150, 300, 450, 600, 800):
            if not trial(server, port, same_sliders, clients, SECONDS):
                break
        for title, route in (("in a drag", "compare?draft"), ("at rest", "compare")):
            print(f"Sharing nothing, {title}")
            for clients in (10, 20, 30, 40, 50, 70):
                if not trial(server, port, partial(unshared, route), clients, SECONDS):
                    break
        print("On the same sliders, beside long work")
        trial(server, port, same_sliders, 150, SECONDS, ("compare", HEAVIEST))


if __name__ == "__main__":
    main()
