"""Servers that go away."""

import shutil

import pytest
from playwright.sync_api import expect

from tests.servers import ROOT, free_port, kill, running, spikestep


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
    shipped = (
        (ROOT / "deploy/nginx.conf").read_text().replace("listen 8080", f"listen 127.0.0.1:{front}")
    )
    for name, port in (("app-1", first), ("app-2", second)):
        shipped = shipped.replace(f"{name}:8050", f"127.0.0.1:{port}")
    folders = "".join(
        f"{kind}_temp_path .;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (tmp_path / "nginx.conf").write_text(
        "daemon off; master_process off; pid pid; events {} http { log_format used "
        f"'$request_method $upstream_addr $status'; access_log log used; {folders} {shipped} }}"
    )
    flags, url = (
        ("--prefix", "/spikestep/", "--workers", "1"),
        f"http://127.0.0.1:{front}/spikestep/",
    )
    with (
        running(spikestep(first, *flags), f"http://127.0.0.1:{first}/health") as doomed,
        running(spikestep(second, *flags), f"http://127.0.0.1:{second}/health"),
        running(["nginx", "-p", str(tmp_path), "-c", "nginx.conf", "-e", "errors"], url),
    ):
        tab = visit(base=url)
        tab.drag("Step size", 0.3, 0.4, 0.5, 0.6)
        before = (tmp_path / "log").read_text()
        kill(doomed)
        tab.drag("Step size", 0.7, 0.8, 0.5)
        tab.page.mouse.up()
        tab.settle()
        expect(tab.results).to_have_attribute("data-h", tab.page.locator("[name=h]").input_value())
    assert all(f"POST 127.0.0.1:{port} 200" in before for port in (first, second))
    assert " 502" not in (tmp_path / "log").read_text()
