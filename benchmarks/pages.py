"""How long lessons, studies and networks take to appear, and the studies in Python."""

import time
from collections.abc import Callable
from functools import partial

from playwright.sync_api import Page, sync_playwright

import solvers
from benchmarks.harness import best_seconds
from layouts.paper.lessons import LESSONS
from layouts.studies import VIEWS
from solvers.methods import opening_methods
from tests.servers import chromium, free_port, running, spikestep

_FOLLOW = """href => {
  const link = Object.assign(document.createElement("a"), {href});
  link.dataset.page = "";
  document.body.append(link);
  link.click();
}"""
_COMPLETE = "body:not(.opening) #results[data-state=ready] .verdict:not(:empty)"


def seconds_to_open(page: Page, url: str) -> str:
    """From a click on a link within the app."""
    began = time.perf_counter()
    page.evaluate(_FOLLOW, url)
    page.wait_for_selector(_COMPLETE, timeout=120_000)
    drawn = time.perf_counter() - began
    page.wait_for_selector("#results[data-settled]")
    return f"{drawn:.1f} s, and {time.perf_counter() - began:.1f} s until Plotly has it all"


def main() -> None:
    model = solvers.get_model("hodgkin-huxley")
    studies: dict[str, Callable[[], object]] = {
        "advise": partial(solvers.advise, model, 0.5),
        "spike_map": partial(solvers.spike_map, model, opening_methods(model)),
    }
    for name, study in studies.items():
        print(f"{name}: {best_seconds(study, 3):.2f} s")
    paths = [
        *(f"paper?lesson={name}" for name in LESSONS),
        *(f"studies?study={name}" for name in VIEWS),
        *(f"network?network={name}" for name in solvers.NETWORKS),
    ]
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    with running(spikestep(port), url), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.goto(url)
        page.wait_for_selector("#results[data-settled]")
        for path in paths:
            print(f"{path}: {seconds_to_open(page, url + path)}", flush=True)


if __name__ == "__main__":
    main()
