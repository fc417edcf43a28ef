"""Servers that go away."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.servers import free_port, kill, nginx, running, spikestep


def test_the_page_outlives_a_restart(visit):
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    with running(spikestep(port), url) as server:
        tab = visit(base=url)
        server.terminate()
        assert server.wait(10) == 0
    tab.type("h", "0.8")
    expect(tab.page.locator(".state")).to_contain_text("not answering")
    expect(tab.results).to_have_attribute("data-h", "0.4")
    with running(spikestep(port, "--server", "waitress"), url) as server:
        expect(tab.results).to_have_attribute("data-h", "0.8")
        expect(tab.page.locator(".state")).to_be_hidden()
        server.terminate()
        assert server.wait(10) == 0


def test_heavy_work_shows_progress_and_gives_way(visit):
    tab = visit("?model=van-der-pol&par.epsilon=50", fresh=True)
    tab.page.route("**/api/compare", lambda route: None, times=1)  # the answer never comes
    tab.type("h", "0.0001")
    expect(tab.page.get_by_role("progressbar")).to_be_visible()
    tab.type("h", "0.01")
    expect(tab.results).to_have_attribute("data-h", "0.01")
    tab.settle()
    expect(tab.page.locator(".state")).to_be_hidden()


@pytest.mark.skipif(not shutil.which("nginx"), reason="needs nginx")
def test_a_replica_dies_in_mid_drag_behind_nginx(visit, tmp_path):
    front, first, second = (free_port() for _ in range(3))
    flags, url = (
        ("--prefix", "/spikestep/", "--workers", "1"),
        f"http://127.0.0.1:{front}/spikestep/",
    )
    with (
        running(spikestep(first, *flags), f"http://127.0.0.1:{first}/health") as doomed,
        running(spikestep(second, *flags), f"http://127.0.0.1:{second}/health"),
        running(nginx(tmp_path, front, (first, second)), url),
    ):
        tab = visit(base=url)
        tab.drag("Step size", 0.3, 0.4, 0.5, 0.6)
        before = (tmp_path / "log").read_text()
        kill(doomed)
        tab.drag("Step size", 0.7, 0.8, 0.5)
        tab.page.mouse.up()
        tab.settle()
        expect(tab.results).to_have_attribute("data-h", tab.page.locator("[name=h]").input_value())
    assert all(
        f" 127.0.0.1:{port} 200 /spikestep/api/compare" in before for port in (first, second)
    )
    assert " 502" not in (tmp_path / "log").read_text()


def test_work_that_keeps_dying_is_given_up(visit):
    tab = visit(fresh=True)
    state = tab.page.locator(".state")

    def die(route):
        route.fulfill(body='{"progress": 0.2}\n{"verd')

    # This is how a GET says that the work is long.
    tab.page.route(re.compile(r"api/compare\?.*edition="), lambda route: route.fulfill(status=204))
    tab.page.route("**/api/compare", die, times=1)
    tab.type("h", "0.5")
    expect(tab.results).to_have_attribute("data-h", "0.5")
    expect(state).to_be_hidden()

    tab.page.route("**/api/compare", die, times=3)
    tab.type("h", "0.8")
    expect(state).to_contain_text("broke off this work 3 times")
    expect(tab.page.locator(".verdict")).to_contain_text("earlier settings")
    expect(tab.page.locator("[name=h]")).to_have_value("0.8")
    tab.press("Run again")
    expect(tab.results).to_have_attribute("data-h", "0.8")
    expect(state).to_be_hidden()


# A route cannot hold a stream open, so this takes the place of fetch for one request.
STALL = """lines => {
  const real = fetch;
  window.fetch = async (url, options) => {
    if (!String(url).includes("/api/")) return real(url, options);
    if (options?.method !== "POST") return new Response(null, { status: 204 }); // the work is long
    window.fetch = real;
    return new Response(new ReadableStream({ start: (s) => s.enqueue(new TextEncoder().encode(lines)) }));
  };
}"""
UNFINISHED = (
    '{"progress": 0.1, "verdict": "Trying each method…", "key": [], '
    '"panels": [{"title": "Euler", "badge": "…", "plots": []}]}\n'
)


@pytest.mark.parametrize(
    ("lines", "first_load", "headline"),
    [
        ("", True, "before there was anything to show"),
        ('{"progress": 0}\n', True, "before there was anything to show"),
        (UNFINISHED, True, "is unfinished"),
        ('{"progress": 0}\n', False, "belongs to earlier settings"),
    ],
    ids=["no answer", "no picture", "part of a picture", "an older picture"],
)
def test_an_early_stop_says_what_is_on_show(visit, lines, first_load, headline):
    tab = visit(fresh=True)
    tab.page.evaluate(STALL, lines)
    if first_load:
        tab.page.get_by_role("link", name="Compare", exact=True).click()
    else:
        tab.type("h", "0.8")
    tab.press("Stop")
    expect(tab.page.locator(".verdict")).to_contain_text(f"{headline}. Press Run again")
    expect(tab.results).not_to_contain_text("…")
    tab.press("Run again")
    tab.settle()
    expect(tab.page.locator(".verdict")).not_to_contain_text("Stopped")


def test_an_export_is_saved_whole_or_not_at_all(visit):
    tab = visit(fresh=True)
    toast, saved = tab.page.locator("#toast"), []
    tab.page.on("download", lambda file: saved.append(file))
    part = '{"text": "\\ufefft\\n"}\n{"progress": 0.42}\n'

    def export():
        tab.page.get_by_text("Export", exact=True).click()
        tab.page.get_by_role("button", name="Traces at every step").click()

    tab.page.evaluate(STALL, part)
    export()
    expect(toast).to_contain_text("42%")
    tab.press("Stop")
    expect(toast).to_have_text("Export stopped. Nothing was saved.")

    tab.page.route("**/traces?progress", lambda route: route.fulfill(body=part))
    export()
    expect(toast).to_contain_text("The server broke off")

    whole = part + '{"done": true}\n'
    tab.page.route("**/traces?progress", lambda route: route.fulfill(body=whole))
    assert tab.download("Traces at every step").read_bytes() == b"\xef\xbb\xbft\n"
    assert len(saved) == 1
