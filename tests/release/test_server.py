"""Released flags, variables, routes and links. `links-v1.json` was written by 5292788."""

import json
from pathlib import Path
from urllib.parse import parse_qsl

import pytest

from callbacks.server import options
from solvers.runs import tally

LINKS = json.loads((Path(__file__).parent / "links-v1.json").read_text("utf-8"))
FLAGS = {
    "host": ("0.0.0.0", "0.0.0.0", "127.0.0.1"),
    "port": ("9000", 9000, 8050),
    "workers": ("13", 13, None),
    "threads": ("3", 3, 8),
    "prefix": ("/a/b", "/a/b/", "/"),
    "embed-origins": ("https://example.edu", "https://example.edu", "*"),
    "user-models": ("off", False, True),
    "server": ("waitress", "waitress", "gunicorn"),
}
EXPORTS = {
    "compare": ("traces", "table", "script"),
    "paper": ("table",),
    "studies": ("table", "script"),
    "network": ("traces", "table", "spikes", "script"),
}


def fields_of(link):
    return dict(parse_qsl(link.partition("?")[2].replace("#", "&"), keep_blank_values=True))


@pytest.mark.parametrize("flag", FLAGS)
def test_flags_and_environment_variables(flag, monkeypatch):
    (text, value, default), attribute = FLAGS[flag], flag.replace("-", "_")
    assert default in (None, getattr(options.parse([]), attribute))
    assert getattr(options.parse([f"--{flag}", text]), attribute) == value
    monkeypatch.setenv(f"SPIKESTEP_{attribute.upper()}", text)
    assert getattr(options.parse([]), attribute) == value


@pytest.mark.parametrize("path", ["/", "/paper", "/studies", "/network", "/health"])
def test_routes(client, path):
    assert client.get(path).status_code == 200


@pytest.mark.parametrize("saved", LINKS, ids=lambda saved: saved["about"])
def test_a_version_1_link_opens_whole(frame, saved):
    shown = frame(saved["page"], **fields_of(saved["link"]))
    # The same text need not be compressed to the same bytes.
    then, now = (fields_of(link.partition("#")[0]) for link in (saved["link"], shown["link"]))
    assert then.items() <= now.items()
    assert ("#source=" in shown["link"]) == ("#source=" in saved["link"])
    drawn = [[panel.get("title"), panel.get("badge")] for panel in shown["panels"]]
    rows = [row[:2] for row in shown.get("table", {"rows": []})["rows"]]
    if saved["page"] == "compare" and "Size" in str(drawn):  # the count is in the table
        true, *counts = (int(row[2]) for row in shown["table"]["rows"])
        drawn = [
            [title, tally(count, true)] for (title, _), count in zip(drawn, counts, strict=True)
        ]
    if now.get("study") == "advice":  # it has gained a picture, and further methods
        drawn, rows = [], [row for row in rows if row[0] in dict(saved["showed"][1])]
    assert [drawn, rows] == saved["showed"]


@pytest.mark.parametrize("page", EXPORTS)
def test_exports(export, page):
    link = next(saved["link"] for saved in LINKS if saved["page"] == page)
    for kind in EXPORTS[page]:
        opening = '"""Reproduces' if kind == "script" else "method,"
        assert export(kind, page, **fields_of(link)).lower().startswith(opening.lower())
