"""Quick frames are computed once, kept within bounds, fetched ahead, and refused under overload."""

import json
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from callbacks.pages import compare
from callbacks.server.quick import edition
from callbacks.services import load
from callbacks.services.jobs import BusyError
from callbacks.services.shared_cache import SharedCache, digest


@pytest.fixture
def runs(monkeypatch):
    """The steps of the runs that are made."""
    steps = []
    run_method = compare.run_method

    def recording(problem, method, h):
        steps.append(h)
        return run_method(problem, method, h)

    monkeypatch.setattr(compare, "run_method", recording)
    return steps


def test_many_who_ask_together_in_any_spelling_share_one_computation(client, runs):
    together = threading.Barrier(4)

    def ask(h):
        together.wait()
        return (
            client.application.test_client()
            .post("/api/compare", json={"h": h, "methods": "strang"})
            .data
        )

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(ask, ["0.3171", "0,3171", "3.171e-1", ".3171"]))) == 1
    assert runs == [0.3171]


def test_only_this_editions_frames_may_be_kept(client, frame):
    kept, stale = (client.get(f"/api/compare?edition={e}&h=0.25") for e in (edition(), "older"))
    assert "immutable" in kept.headers["Cache-Control"]
    assert stale.headers["Cache-Control"] == "no-store"
    assert json.loads(kept.data) == frame(h="0.25")
    for query, status in (("h=0.0002", 204), ("h=x", 422)):
        response = client.get(f"/api/compare?edition={edition()}&{query}")
        assert response.status_code == status
        assert "public" not in response.headers.get("Cache-Control", "")


def test_a_draft_never_stands_for_the_frame_at_rest(client, frame):
    assert json.loads(client.post("/api/compare?draft", json={"amplitude": "12.345"}).data)["draft"]
    whole = frame(amplitude="12.345")
    assert "draft" not in whole
    assert json.loads(client.post("/api/compare?draft", json={"amplitude": "12.345"}).data) == whole


def test_a_drag_of_the_step_soon_has_the_checked_true_solution(client):
    answers = [
        json.loads(client.post("/api/compare?draft", json={"amplitude": "12.346", "h": h}).data)
        for h in ("0.2", "0.21", "0.22")
    ]
    assert ["draft" in answer for answer in answers] == [True, False, False]


def test_frames_ahead_leave_out_what_is_bad_or_long_or_not_free(client, monkeypatch):
    def steps(values):
        lines = client.post(
            f"/api/compare/ahead?field=h&values={values}", json={}
        ).data.splitlines()
        return [(json.loads(line) or {}).get("h") for line in lines]

    monkeypatch.setattr(load, "_RECENT_SECONDS", 0)
    assert steps("0.111,x,0.0002,0.112") == ["0.111", None, None, "0.112"]
    monkeypatch.setattr(load, "_RECENT_SECONDS", 1e12)
    assert steps("0.111,0.113") == ["0.111", None]


def test_a_burst_is_worked_off_and_a_lasting_queue_is_refused(monkeypatch):
    monkeypatch.setattr(load, "_MAX_FULL_SECONDS", 0.05)
    monkeypatch.setattr(load, "_STRICT_SECONDS", 60)
    server = load.Load()
    with ExitStack() as queue:
        for _ in range(7):
            queue.enter_context(server.computing())
        time.sleep(0.06)
        with pytest.raises(BusyError):
            queue.enter_context(server.computing())
    with server.computing(), server.spare_time() as is_idle:
        assert not is_idle
        with server.computing(), pytest.raises(BusyError), server.computing():
            pass  # just after a refusal, no new queue may form


def test_the_cache_forgets_the_oldest_and_never_gives_anothers_bytes():
    cache = SharedCache(1000, 2000)
    for number in range(100):
        cache.put(bytes([number]) * (50 + number % 7), digest(number))
    kept = {number: data for number in range(100) if (data := cache.get(digest(number)))}
    assert all(set(data) == {number} for number, data in kept.items())
    assert 15 < len(kept) < 20
    assert min(kept) > 75


def test_what_nobody_shares_cannot_push_out_what_was_asked_for_again():
    cache = SharedCache(1000, 1000)
    for name in ("shared", "lone"):
        cache.put(name.encode(), digest(name))
    cache.get(digest("shared"))
    for number in range(100):
        cache.put(bytes(50), digest(number))
    assert (cache.get(digest("shared")), cache.get(digest("lone"))) == (b"shared", None)


def test_long_work_is_kept_once_it_is_finished(client, runs):
    fields = {"h": "0.000231", "methods": "strang"}
    stopped = client.post("/api/compare", json=fields, buffered=False)
    stopped.close()
    first, second = (client.post("/api/compare", json=fields).data.splitlines() for _ in range(2))
    assert "progress" in json.loads(first[0])
    assert second == first[-1:]
    assert runs == [0.000231]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_workers_share_the_cache():
    cache = SharedCache(1000, 1000)
    child = os.fork()
    if child == 0:
        cache.put(b"frame", digest("key"))
        os._exit(0)
    os.waitpid(child, 0)
    assert cache.get(digest("key")) == b"frame"
