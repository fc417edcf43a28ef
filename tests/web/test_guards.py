"""The server trusts no request."""

import gzip
import random

import pytest

from callbacks.fields import limits
from callbacks.pages import PAGES
from callbacks.server.opening import open_page
from callbacks.services import jobs
from tests.truths import EIGHT


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        ({"h": ""}, "h", "empty"),
        ({"h": "<b>"}, "h", "must be a number"),
        ({"h": "0"}, "h", "greater than 0"),
        ({"h": "-1"}, "h", "greater than 0"),
        ({"h": "NaN"}, "h", "finite"),
        ({"h": "inf"}, "h", "finite"),
        ({"h": "1e-7"}, "h", "too long for this server's memory"),
        ({"methods": ""}, "methods", "No method is chosen"),
        ({"methods": "rk9"}, "methods", "Choose from: euler"),
        ({"model": "x"}, "model", "Choose from: hodgkin-huxley"),
        ({"start": "100", "stop": "60"}, "stop", "not after it starts"),
        ({"duration": "1e9"}, "duration", "to 5000"),
        ({"stimulus": "sine", "period": "1e-6"}, "period", "limit is 1,000"),
        ({"from": "9", "to": "3"}, "to", "must end after it starts"),
    ],
)
def test_bad_fields_are_refused_by_name(client, fields, field, cause):
    response = client.post("/api/compare", json=fields)
    assert response.status_code == 422
    assert cause in response.json["problems"][field]


def test_too_much_work_is_refused(client, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORK", 10_000)
    response = client.post("/api/compare", json={"methods": ",".join(EIGHT)})
    assert "1.80 times the work" in response.json["problems"]["h"]


@pytest.mark.parametrize("path", ["/api/compare", "/api/compare/table", "/_dash-update-component"])
@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"[]",
        b'{"h": 0.4}',
        b'{"h": "\\ud800"}',
        b"[" * 100_000,
        b'{"output": "page.children", "inputs": [{"value": {"page": []}}]}',
        b'{"output": "page.children", "inputs": [{"value": {"page": "compare", "fields": 1}}]}',
    ],
    ids=range(7),
)
def test_malformed_bodies(client, path, body):
    response = client.post(path, data=body, content_type="application/json")
    assert response.status_code == 400
    assert response.json["problems"][""]


def test_a_large_body_is_refused(client):
    response = client.post("/api/compare", json={"h": "1" * limits.MAX_BODY_BYTES})
    assert response.status_code == 413
    assert "1,000,000 bytes" in response.json["problems"][""]


@pytest.mark.parametrize("path", ["/nowhere", "/api/x", "/_dash-component-suites/os/x.js"])
def test_unknown_paths(client, path):
    assert client.get(path).status_code == 404


def test_odd_values_give_a_picture_or_a_refusal(client):
    draw = random.Random(3)
    values = [
        "0",
        "1",
        "-1",
        "1e-12",
        "1e-6",
        "0.3",
        "50",
        "1e3",
        "-1e3",
        "1e6",
        "1e12",
        "-1e12",
        "1e308",
    ]
    shared = ["h", "duration", "threshold", "from", "to"]
    names = {
        "hodgkin-huxley": [
            *shared,
            "amplitude",
            "start",
            "stop",
            "period",
            "width",
            "par.C",
            "par.g_L",
            "par.E_K",
            "init.V",
        ],
        "van-der-pol": [*shared, "par.epsilon", "init.x1", "init.x2"],
    }
    for _ in range(250):
        model = draw.choice(list(names))
        fields = {name: draw.choice(values) for name in draw.sample(names[model], 2)}
        fields |= {"model": model, "methods": ",".join(draw.sample(EIGHT, 2))}
        fields[draw.choice(["gates", "overlay", "show-stimulus", "equal-cost"])] = "1"
        if model == "hodgkin-huxley":
            fields["stimulus"] = draw.choice(["pulse", "train", "ramp", "sine"])
        with client.post("/api/compare", json=fields) as response:
            assert response.status_code in (200, 422), fields
            assert b'"verdict"' in response.data or b'"problems"' in response.data


@pytest.mark.parametrize("page", PAGES)
def test_every_page_opens_from_a_damaged_link(page):
    opened = open_page({"page": page, "fields": {"h": "<script>", "zzz": "1"}})
    assert opened.children[0].className == "notices"


def test_long_work_waits_its_turn_and_sliders_do_not(client, monkeypatch):
    monkeypatch.setattr(jobs, "_MAX_WAIT_SECONDS", 0.01)
    with client.post("/api/compare", json={"h": "0.0005"}) as unread:
        assert unread.status_code == 200
        assert client.post("/api/compare", json={"h": "0.0004"}).status_code == 429
        assert client.post("/api/compare", json={"h": "0.2"}).status_code == 200
    with client.post("/api/compare", json={"h": "0.0004"}) as later:
        assert later.status_code == 200


@pytest.mark.parametrize("h", ["0.4", "0.0005"])
def test_compression_changes_nothing(client, h):
    with client.post("/api/compare", json={"h": h}) as plain:
        expected = plain.data.splitlines()[-1]  # the lines of progress vary
    with client.post("/api/compare", json={"h": h}, headers={"Accept-Encoding": "gzip"}) as packed:
        assert gzip.decompress(packed.data).splitlines()[-1] == expected
        assert len(packed.data) < 0.8 * len(expected)


def test_only_the_embed_view_may_be_framed(client):
    def policy(path):
        return client.get(path).headers["Content-Security-Policy"]

    assert policy("/").endswith("frame-ancestors 'self'")
    assert "frame-ancestors" not in policy("/?view=embed")
    assert "unsafe-eval" not in policy("/")


def test_the_health_check_fails_with_the_solver(client, monkeypatch):
    import solvers

    assert client.get("/health").json == {"status": "ok", "spikes": 7}
    real = solvers.simulate
    monkeypatch.setattr(solvers, "simulate", lambda model, _, h: real(model, "si-euler", h))
    assert client.get("/health").status_code == 503
