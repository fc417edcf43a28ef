"""Released flags, variables, routes and links.

Each `links-*.json` was written by the release in its name.
"""

from urllib.parse import parse_qsl

import pytest

from callbacks.server import options
from solvers.runs import tally
from tests.release.surface import RELEASES, corrected, recorded

LINKS = [
    saved | {"release": release} for release in RELEASES for saved in recorded(f"links-{release}")
]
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
    then_drawn, then_rows = saved["showed"]
    is_first_release = saved["release"] == RELEASES[0]
    if is_first_release and saved["page"] == "compare" and "Size" in str(drawn):
        # An oscillator's count has moved from its card to the table.
        true, *counts = (int(row[2]) for row in shown["table"]["rows"])
        drawn = [
            [title, tally(count, true)] for (title, _), count in zip(drawn, counts, strict=True)
        ]
    if now.get("study") == "advice":  # its picture may change, and it may gain methods
        drawn = then_drawn
        then_rows = corrected(saved["about"], then_rows)
        rows = [row for row in rows if row[0] in dict(then_rows)]
    if now.get("rank") == "seconds":  # the order then depends on the machine
        rows, then_rows = sorted(rows), sorted(then_rows)
    assert [drawn, rows] == [then_drawn, then_rows]


@pytest.mark.parametrize("page", EXPORTS)
def test_exports(export, page):
    link = next(saved["link"] for saved in LINKS if saved["page"] == page)
    for kind in EXPORTS[page]:
        opening = '"""Reproduces' if kind == "script" else "method,"
        assert export(kind, page, **fields_of(link)).lower().startswith(opening.lower())


@pytest.mark.parametrize(("language", "definition"), [("python", "def "), ("c", "int main(")])
def test_stepper_exports(export, language, definition):
    assert definition in export(language, methods="strang")
