"""What the pages say where an answer is in doubt, or there is nothing to count."""

import json

import numpy as np
import pytest

from callbacks.fields.experiment import read_experiment
from callbacks.fields.form import read_form
from callbacks.fields.links import packed_source
from callbacks.pages import truths
from tests.trust.support import text_of
from tests.web.support import numbers


def of(name, **fields):
    return {"model": "custom", "source": packed_source(text_of(name)), **fields}


def curve(frame, name):
    trace = frame["panels"][0]["plots"][-1]
    (found,) = [one for one in trace["data"] if one["name"].startswith(name)]
    return {axis: numbers(values) for axis, values in frame["shared"][found["shared"]].items()}


def test_a_silent_cell_says_so_and_one_click_makes_it_fire(frame):
    silent = frame(**of("silent"))
    assert silent["verdict"].startswith("This cell does not fire at i_dc = 0.")
    firing = frame(**of("silent", **silent["offer"]["fields"]))
    assert "fire" in firing["verdict"]
    assert "offer" not in firing
    assert any(panel["tone"] == "right" for panel in firing["panels"])


def test_the_offer_follows_the_experiment(frame):
    leaky = text_of("silent").replace("par i_dc=0", "par i_dc=0,el=-70").replace("v+70", "v-el")
    fields = {
        "model": "custom",
        "source": packed_source(leaky),
        "par.el": "-120",
        "duration": "100",
    }
    offered = frame(**fields)["offer"]["fields"]
    assert float(offered["par.i_dc"]) > 130  # 100 more than at −70 make up for the leak
    assert "does not fire" not in frame(**fields | offered)["verdict"]


def test_a_built_in_cell_has_the_offer_too(frame):
    silent = frame(amplitude="1")
    assert silent["verdict"].startswith("This cell does not fire at 1 µA/cm².")
    assert silent["offer"]["fields"]["amplitude"] == "10"


@pytest.mark.parametrize("fields", [{}, {"par.i_dc": "60", "duration": "50"}])
def test_the_true_path_fills_the_portrait(frame, fields):
    shown = frame(**of("silent", h="0.02", **fields))
    layout = shown["panels"][0]["plots"][0]["layout"]
    for axis, values in shown["shared"]["portrait"].items():
        assert 0.3 < np.ptp(numbers(values)) / np.ptp(layout[f"{axis}axis"]["range"]) <= 1


def test_the_threshold_is_drawn(frame):
    assert list(curve(frame(threshold="-12"), "Threshold")["y"]) == [-12, -12]


def test_an_oscillation_under_the_threshold_can_be_counted_with_one_click(frame):
    fields = {"model": "van-der-pol", "threshold": "5"}
    under = frame(**fields)
    assert "keeps oscillating between −2 and 2, below the threshold of 5" in under["verdict"]
    assert "keeps oscillating" not in frame(**fields | under["offer"]["fields"])["verdict"]


def test_chaos_is_shaded_at_rest_but_not_checked_in_a_drag(client, frame, monkeypatch):
    fields = of("chaos", duration="3001")
    with monkeypatch.context() as patch:
        patch.setattr(truths, "checked", None)
        with client.post("/api/compare?draft", json=fields) as response:
            assert json.loads(response.data.splitlines()[-1])["draft"]
    shown = frame(**fields)
    begin, end = np.unique(curve(shown, "True solution not certain")["x"])
    assert (f"trusted only up to t = {begin:g}," in shown["verdict"], end) == (True, 3001)


@pytest.mark.parametrize("dt", [1e-5, 30])
def test_the_slider_covers_the_files_step(client, dt):
    source = packed_source(text_of("heart").replace("dt=0.01", f"dt={dt}"))
    with client.application.app_context():
        stops = (
            read_form(read_experiment, {"model": "custom", "source": source})[1].settings["h"].stops
        )
    assert stops[0] < dt < stops[-1]


@pytest.mark.parametrize(
    ("fields", "goal"),
    [
        ({"criterion": "count"}, "To keep every spike, "),
        ({"criterion": "trace", "trace-tolerance": "3"}, "To keep every trace within 3%, "),
    ],
)
def test_the_page_takes_each_criterion(frame, fields, goal):
    assert frame("studies", **fields)["verdict"].startswith(goal)


def test_the_page_gives_the_librarys_notes_and_reasons(frame, export, capsys):
    shown = frame("studies", **of("pump", criterion="timing"))
    exec(export("script", "studies", **of("pump", criterion="timing")), {})
    printed = capsys.readouterr().out.splitlines()
    assert shown["notes"] == printed[-len(shown["notes"]) :]
    assert "Strang" in shown["table"]["footnote"]


def test_a_file_too_long_for_the_server_opens_on_its_first_part(frame):
    source = packed_source("wiener w\nv'=w-v\n@ total=1e6,dt=0.1")
    shown = frame(model="custom", source=source)
    assert 100 < shown["panels"][0]["plots"][-1]["layout"]["xaxis"]["range"][1] < 2000
