"""This code against an earlier commit, in turns, with as many tries on each side.

python -m benchmarks.against COMMIT [the names of some measurements]
"""

import http.client
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import psutil
from playwright.sync_api import Browser, sync_playwright

from benchmarks.live import OSCILLATOR, measured_drag
from tests.servers import ROOT, chromium, free_port, running

TURNS = (0, 1, 1, 0, 0, 1, 1, 0)  # the earlier commit is 0
DELAY, FRAMES = 100, 60  # ms; and in one try
DRAGS = {
    "h": ("", "Step size", (0, 1), DELAY),
    "current": ("", "Input current", (0, 1), DELAY),
    "epsilon": (OSCILLATOR, "Stiffness", (0, 1), DELAY),
    "small-h": (OSCILLATOR, "Step size", (0, 0.5), 0),
}
_unseen = itertools.count(1)
Figures = dict[str, float]


def dragged(browser: Browser, name: str, port: int, _: psutil.Process) -> Figures:
    query, slider, part, delay = DRAGS[name]
    duration = 200 + next(_unseen) / 1e3  # so that no frame of an earlier turn is found again
    address = f"http://127.0.0.1:{port}/?duration={duration}&{query}"
    rate, _painted, handed = measured_drag(browser, address, slider, part, delay)
    return {f"{name}: redraws a second": rate, f"{name}: ms from release to rest": handed}


def new_frames(route: str, port: int, server: psutil.Process) -> Figures:
    def spent() -> float:
        return sum(sum(worker.cpu_times()[:2]) for worker in server.children())

    connection, before = http.client.HTTPConnection("127.0.0.1", port, timeout=60), spent()
    headers = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
    for _ in range(FRAMES):
        connection.request(
            "POST", route, json.dumps({"amplitude": str(10 + next(_unseen) / 1e3)}), headers
        )
        response = connection.getresponse()
        if not response.read() or response.status != 200:
            raise RuntimeError(f"{route} answered {response.status}")
    return {f"{route}: processor ms for a new frame": 1e3 * (spent() - before) / FRAMES}


def spike_map(browser: Browser, port: int, _: psutil.Process) -> Figures:
    page = browser.new_page()
    page.goto(f"http://127.0.0.1:{port}/studies?par.g_K={36 + next(_unseen) / 1e3}")
    page.wait_for_selector("#results[data-settled]", timeout=120_000)
    began = time.perf_counter()
    page.get_by_text("Map", exact=True).click()
    page.wait_for_selector("#results[data-settled] .plot.map", timeout=120_000)
    seconds = time.perf_counter() - began
    page.close()
    return {"map: seconds from the click": seconds}


def report(tries: list[tuple[int, Figures]]) -> None:
    for name in tries[0][1]:
        then, now = (statistics.median(f[name] for side, f in tries if side == k) for k in (0, 1))
        print(f"{name:52}{then:9.1f}{now:9.1f}{now / then:9.2f}", flush=True)


def compare(roots: list[Path], names: list[str]) -> None:
    ports = [free_port(), free_port()]

    def server(side: int) -> AbstractContextManager[subprocess.Popen[bytes]]:
        command = [sys.executable, "app.py", "--port", str(ports[side])]
        return running(command, f"http://127.0.0.1:{ports[side]}/", cwd=roots[side])

    starts = []
    for side in (0, 1, *TURNS * ("start" in names or not names)):  # the first two fill the caches
        began = time.perf_counter()
        with server(side):
            starts.append((side, {"start: seconds to the first page": time.perf_counter() - began}))
    if starts[2:]:
        report(starts[2:])
    with server(0) as old, server(1) as new, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        processes = [psutil.Process(one.pid) for one in (old, new)]
        measurements: dict[str, Callable[[int, psutil.Process], Figures]] = {
            **{name: partial(dragged, browser, name) for name in DRAGS},
            "draft": partial(new_frames, "/api/compare?draft"),
            "frame": partial(new_frames, "/api/compare"),
            "map": partial(spike_map, browser),
        }
        for name, measure in measurements.items():
            if name in names or not names:
                report([(side, measure(ports[side], processes[side])) for side in TURNS])


def main() -> None:
    commit, *names = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, check=True, capture_output=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        print(f"{'':52}{commit[:8]:>9}{'now':>9}{'ratio':>9}")
        compare([Path(folder), ROOT], names)


if __name__ == "__main__":
    main()
