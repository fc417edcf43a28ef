"""Long work and caching through the shipped nginx, and through a mock of jupyter-server-proxy."""

import codecs
import http.client
import io
import json
import multiprocessing
import shutil
import threading
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from werkzeug.serving import make_server

from callbacks.pages import PAGES
from callbacks.server import downloads
from callbacks.server.quick import edition
from callbacks.services import jobs
from solvers.core import InputError
from tests.servers import free_port, nginx, running

FILE = codecs.BOM_UTF8 + b"t,V\n0,-65\n"


@pytest.fixture
def offer(monkeypatch):
    """Adds an export, and shortens the waits."""
    monkeypatch.setattr(downloads, "_MAX_SILENCE_SECONDS", 0.4)
    monkeypatch.setattr(jobs, "_HEARTBEAT_SECONDS", 0.05)
    return lambda work: monkeypatch.setitem(PAGES["compare"].exports, "slow", lambda _: work())


@pytest.fixture(scope="module")
def front(client, tmp_path_factory):
    """nginx, with little patience, before two replicas in this process."""
    if not shutil.which("nginx"):
        pytest.skip("needs nginx")
    folder = tmp_path_factory.mktemp("nginx")
    port = free_port()
    asked = []

    def replica(environ, start_response):
        environ["PATH_INFO"] = environ["PATH_INFO"].removeprefix("/spikestep")
        asked.append(environ["PATH_INFO"])
        if environ["QUERY_STRING"] == "die":
            environ["werkzeug.socket"].shutdown(2)
            raise ConnectionResetError
        return client.application(environ, start_response)

    with ExitStack() as stack:
        servers = [make_server("127.0.0.1", 0, replica, threaded=True) for _ in range(2)]
        for server in servers:
            threading.Thread(target=server.serve_forever, args=[0.02]).start()
            stack.callback(server.shutdown)
        command = nginx(folder, port, [s.port for s in servers], "proxy_read_timeout 1200ms;")
        url = f"http://127.0.0.1:{port}/spikestep/"
        stack.enter_context(running(command, url))
        yield SimpleNamespace(url=url, asked=asked, errors=folder / "errors")


def post(url):
    request = urllib.request.Request(url, b"{}", {"Content-Type": "application/json"})
    with urllib.request.urlopen(request, timeout=10) as response:
        return response.read()


def test_an_export_that_outlasts_the_proxys_patience_comes_whole(front, offer):
    def work():
        time.sleep(1.5)
        yield FILE

    offer(work)
    front.asked.clear()
    assert post(f"{front.url}api/compare/slow") == FILE
    assert len(front.asked) == 1
    assert "upstream" not in front.errors.read_text()


def test_an_export_that_fails_late_cannot_pass_for_whole(front, offer):
    def work():
        yield FILE
        raise InputError("Too long.")

    offer(work)
    with pytest.raises(http.client.IncompleteRead) as caught:
        post(f"{front.url}api/compare/slow")
    assert caught.value.partial == FILE + b"\nINCOMPLETE FILE: Too long.\n"


def test_an_export_that_fails_early_is_refused(client, offer):
    def work():
        yield 0.5
        raise InputError("Too long.")

    offer(work)
    assert client.post("/api/compare/slow", json={}).status_code == 422


def test_nginx_keeps_only_public_frames(front):
    def get(query):
        with urllib.request.urlopen(f"{front.url}api/compare?h=0.37&{query}") as response:
            return response.headers["X-Cache"], response.read()

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(get, [f"edition={edition()}"] * 6))
    assert len({body for _, body in together}) == 1
    assert get(f"edition={edition()}") == ("HIT", together[0][1])
    assert [get("edition=older")[0] for _ in range(2)] == ["MISS", "MISS"]


def test_an_export_that_kills_a_replica_is_not_given_to_the_other(front):
    front.asked.clear()
    with pytest.raises(urllib.error.HTTPError, match="502"):
        post(f"{front.url}api/compare/table?die")
    assert len(front.asked) == 1


@pytest.mark.parametrize("path", ["/api/compare", "/api/stop", "/nowhere"])
def test_a_body_that_is_not_wanted_is_read_all_the_same(client, path):
    """Or gunicorn would close a connection that nginx is about to use again."""
    body = io.BytesIO(b" " * 2_000_000)
    ends = {"wsgi.input_terminated": True}
    client.post(path, input_stream=body, content_type="application/json", environ_overrides=ends)
    assert not body.read()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_any_worker_can_stop_a_stream_that_a_proxy_goes_on_reading(client, offer):
    closed = []

    def work():
        try:
            for _ in range(1000):
                time.sleep(0.01)
                yield 0.5
        finally:
            closed.append(True)

    offer(work)
    headers = {"Accept": "text/event-stream", "Spikestep-Stream": "mine"}
    with client.post("/api/compare/slow?progress", json={}, headers=headers) as response:
        lines = response.iter_encoded()
        client.post("/api/stop?stream=another")
        assert all("progress" in json.loads(next(lines)) for _ in range(3))
        other = multiprocessing.get_context("fork").Process(
            target=client.post, args=["/api/stop?stream=mine"]
        )
        other.start()
        other.join(10)
        assert list(lines) == []
        assert closed
