"""Redraws per second during an unbroken drag, in Chromium, beside a stock Dash page."""

import math
import subprocess
import sys
import time

from playwright.sync_api import Browser, Locator, Page, sync_playwright

from solvers.methods import PAPER_METHODS
from tests.servers import chromium, free_port, running, spikestep

SECONDS = 4
EIGHT = "methods=" + ",".join(PAPER_METHODS)
OSCILLATOR = "model=van-der-pol"
# Title, link, slider, and the part of the slider's track that the drag covers.
DRAGS = [
    ("h, 4 methods", "", "Step size", (0, 1)),
    ("h, 8 methods", EIGHT, "Step size", (0, 1)),
    ("current, 4 methods", "", "Input current", (0, 1)),
    ("current, 8 methods", EIGHT, "Input current", (0, 1)),
    ("ε, 4 methods", OSCILLATOR, "Stiffness", (0, 1)),
    ("ε, 8 methods", f"{OSCILLATOR}&{EIGHT}", "Stiffness", (0, 1)),
    ("Van der Pol's h from 0.01, 8 methods", f"{OSCILLATOR}&{EIGHT}", "Step size", (0.5, 1)),
    ("Van der Pol's h up to 0.01, 4 methods", OSCILLATOR, "Step size", (0, 0.5)),
    ("two cells, h", "network=pair", "Step size", (0, 1)),
    ("two cells, drive", "network=pair", "Drive", (0, 1)),
    ("100 cells, h from 0.1", "network=gamma", "Step size", (0.45, 1)),
    ("100 cells, drive", "network=gamma", "Drive", (0, 1)),
]
WATCH = """() => {
  window.paints = [];
  const results = document.getElementById("results");
  const watch = (name, note) => new MutationObserver(note).observe(results, {attributeFilter: [name]});
  watch("data-h", () => paints.push(performance.now()));
  watch("data-settled", () => window.settled = performance.now());
  addEventListener("pointerup", () => window.released = performance.now(), true);
}"""


def drag(page: Page, track: Locator, part: tuple[float, float]) -> float:
    """To and fro once a second. Returns the redraws per second, and leaves the button down."""
    box = track.bounding_box()
    assert box

    def point(phase: float) -> None:
        along = part[0] + (part[1] - part[0]) * math.acos(math.cos(phase)) / math.pi
        page.mouse.move(box["x"] + 6 + along * (box["width"] - 12), box["y"] + box["height"] / 2)

    point(math.pi / 2)
    page.mouse.down()
    page.evaluate("paints.length = 0")
    began = time.perf_counter()
    while (elapsed := time.perf_counter() - began) < SECONDS:
        point(math.pi * (0.5 + elapsed))
    return page.evaluate("paints.length") / elapsed


def opened(browser: Browser, url: str, ready: str, delay: int) -> Page:
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.goto(url)
    page.wait_for_selector(ready, state="attached")
    if delay:
        network = page.context.new_cdp_session(page)
        network.send("Network.enable")
        unlimited = {"downloadThroughput": -1, "uploadThroughput": -1, "offline": False}
        network.send("Network.emulateNetworkConditions", {"latency": delay, **unlimited})
    return page


def measured_drag(
    browser: Browser, url: str, slider: str, part: tuple[float, float], delay: int
) -> tuple[float, float, float]:
    """Redraws a second, and the ms from release to the last curve and to Plotly's taking over."""
    page = opened(browser, url, "#results[data-settled]", delay)
    page.evaluate(WATCH)
    rate = drag(page, page.get_by_role("slider", name=slider), part)
    page.mouse.up()
    page.wait_for_selector("#results[data-settled]")
    painted, handed = page.evaluate("[paints.at(-1) - released, settled - released]")
    page.close()
    return rate, painted, handed


def ours(browser: Browser, url: str, slider: str, part: tuple[float, float], delay: int) -> str:
    rate, painted, handed = measured_drag(browser, url, slider, part, delay)
    return f"{rate:3.0f}/s, last curve after {max(painted, 0):3.0f} ms, Plotly {handed:3.0f} ms"


def stock(browser: Browser, url: str, delay: int) -> str:
    page = opened(browser, url, ".scatterlayer .trace", delay)
    page.evaluate(
        "window.paints = [], void document.querySelector('.js-plotly-plot')"
        ".on('plotly_afterplot', () => paints.push(0))"
    )
    rate = drag(page, page.locator(".dash-slider-track"), (0, 1))
    page.close()
    return f"{rate:.1f}/s"


def main() -> None:
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        print("On loopback | with 40 ms of delay")
        with running(spikestep(port), url):
            for title, query, slider, part in DRAGS:
                path = "network" * query.startswith("network")
                results = [
                    ours(browser, f"{url}{path}?{query}", slider, part, ms) for ms in (0, 40)
                ]
                print(f"{title:38}", " | ".join(results), flush=True)
        baseline = [sys.executable, "-m", "benchmarks.stock_dash", str(port)]
        with running(baseline, url, stderr=subprocess.DEVNULL):
            print(
                f"{'Stock Dash, h, 4 methods':38}",
                " | ".join(stock(browser, url, ms) for ms in (0, 40)),
            )


if __name__ == "__main__":
    main()
