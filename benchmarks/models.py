"""How long a user's model takes to load, and what hundreds of them do to a worker's memory."""

import http.client
import json
import re
import time

import psutil
from playwright.sync_api import sync_playwright

import solvers
from benchmarks.live import ours
from callbacks.fields.links import link, packed_source
from solvers.formats import ode_text
from tests.servers import chromium, free_port, running, spikestep

_OWN_NAMES = r"\b(V|n|m|h|(?:alpha|beta)_[nmh])\b"


def chain(cells: int, tag: int = 0) -> str:
    """Hodgkin–Huxley cells in a row, joined by gap junctions. The tag makes the text new."""
    lines = ode_text(solvers.MODELS["hodgkin-huxley"]).splitlines()
    text = [line for line in lines if not re.search(_OWN_NAMES, line) and line != "done"]
    for cell in range(cells):
        for line in (line for line in lines if re.search(_OWN_NAMES, line)):
            gap = f" + {0.1 + tag / 1e4}*(V{max(cell - 1, 0)} - V)" * line.startswith("V'")
            text.append(
                re.sub(_OWN_NAMES, rf"\g<1>{cell}", line + gap).replace("+ 65)", f"+ 65.{tag:05})")
            )
    return "\n".join(text)


def in_a_browser(url: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        for cells in (1, 10, 45):
            page = browser.new_page(viewport={"width": 1280, "height": 720})
            page.goto(url)
            page.wait_for_selector("#results[data-settled]")
            page.get_by_role("button", name="Edit").click()
            page.get_by_label("Equations", exact=True).fill(text := chain(cells, 1))
            began = time.perf_counter()
            page.get_by_role("button", name="Run this model").click()
            page.wait_for_selector(".page:has(.roles) #results[data-h]", timeout=120_000)
            seconds = time.perf_counter() - began
            print(f"{4 * cells} equations, {len(text) / 1e3:.1f} kB: on screen in {seconds:.1f} s")
            page.close()
        typed = url + link({"model": "custom", "source": packed_source(chain(1, 1))})
        for title, address in (("built in", url), ("typed", typed)):
            for slider in ("Step size", "Input"):
                print(f"{title}, {slider}:", ours(browser, address, slider, (0, 1), 0))


def memory(port: int, server: psutil.Process) -> None:
    connection, sizes = http.client.HTTPConnection("127.0.0.1", port), []
    for tag in range(2, 602):
        fields = {"model": "custom", "source": packed_source(chain(1, tag))}
        connection.request(
            "POST", "/api/compare", json.dumps(fields), {"Content-Type": "application/json"}
        )
        assert b"verdict" in connection.getresponse().read()
        if tag % 150 == 1:
            sizes.append(
                f"{max(worker.memory_info().rss for worker in server.children()) / 1e6:.0f}"
            )
    print(f"The worker after each 150 different models: {', '.join(sizes)} MB")


def main() -> None:
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    with running(spikestep(port), url):
        in_a_browser(url)
    with running(spikestep(port, "--workers", "1"), url) as process:
        memory(port, psutil.Process(process.pid))


if __name__ == "__main__":
    main()
