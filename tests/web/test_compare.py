"""What the Compare page is sent."""

import csv
import io
import re
import subprocess
import sys

import numpy as np
import pytest

import solvers
from layouts.components import text
from tests.truths import COMPUTED, EIGHT, HH, REDUCED, VDP
from tests.web.support import numbers

STIFF = {"model": VDP, "par.epsilon": "50"}


def curve(frame, panel, plot):
    drawn = frame["panels"][panel]["plots"][plot]["data"][-1]
    return numbers(drawn["x"]), numbers(drawn["y"])


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({}, "At h = 0.4 ms only Strang fires all 7 spikes; its last is 6.1 ms late."),
        (
            {"h": "0.01"},
            "all 4 methods fire all 7 spikes; Strang times them best, within 0.0048 ms.",
        ),
        ({"h": "0.8"}, "true count of 7 spikes; exponential midpoint and Strang fire 6."),
        ({"methods": "euler"}, "At h = 0.4 ms Euler is unstable."),
        ({"methods": "euler,symplectic-euler"}, "every method is unstable."),
        ({"methods": "si-euler"}, "SI Euler fires 5 spikes, not the true 7."),
        ({"amplitude": "0"}, "all 4 methods have no spike, like the true solution, and their"),
        ({"model": REDUCED, "methods": "strang"}, "None of the chosen methods applies"),
        ({"model": VDP}, "true mean radius, 2.00; exponential Euler gives 3.43."),
        (STIFF | {"h": "0.01"}, "Strang comes within 2% of the true return point |y₂|, 0.68"),
    ],
)
def test_the_sentence_follows_the_results(frame, fields, sentence):
    assert sentence in frame(**fields)["verdict"].replace("\xa0", " ")


def test_equal_cost_doubles_the_midpoint_step(frame):
    rows = frame(**{"equal-cost": "1"})["table"]["rows"][1:]
    assert [row[1] for row in rows] == ["0.4", "0.4", "0.8", "0.4"]
    assert [row[-2] for row in rows] == ["500", "500", "500", "501"]


def test_an_unstable_run_never_sets_the_axes(frame):
    def axes(methods):
        return [plot["layout"] for plot in frame(methods=methods)["panels"][0]["plots"]]

    assert axes("euler,strang") == axes("strang")


def test_thinning_keeps_every_peak_and_zoom_brings_back_every_step(frame):
    run = solvers.simulate(HH, "strang", 0.001)
    t, voltage = curve(frame(h="0.001", methods="strang"), 0, 1)
    assert len(t) <= 1600
    for spike in run.spike_times:
        assert voltage[abs(t - spike) < 3].max() == np.float32(
            run["V"][abs(run.t - spike) < 3].max()
        )
    t, _ = curve(frame(h="0.001", methods="strang", **{"from": "52", "to": "53"}), 0, 1)
    assert np.diff(t) == pytest.approx(0.001, abs=1e-5)


def test_a_thinned_portrait_keeps_the_jumps(frame):
    y1, y2 = curve(frame(h="0.0001", methods="strang", **STIFF), 0, 0)
    assert (abs(y1).max(), abs(y2).max()) == pytest.approx((2.00, 0.68), abs=0.01)


@pytest.mark.parametrize(
    "fields",
    [
        STIFF | {"h": "0.0001"},
        {"model": VDP, "h": "0.05", "duration": "5000"},
        {"h": "0.001", "gates": "1", "show-stimulus": "1", "stimulus": "sine"},
        {"h": "0.0005", "gates": "1", "from": "52", "to": "52.05", "overlay": "1"},
    ],
)
def test_heavy_settings_report_progress_and_stay_small(client, fields):
    with client.post("/api/compare", json=fields | {"methods": ",".join(EIGHT)}) as response:
        assert len(response.data) < 520_000
        assert response.data.startswith(b'{"progress":0')


def test_traces_hold_every_step_exactly(export):
    rows = list(csv.reader(io.StringIO(export("traces", methods="strang", h="0.005"))))
    assert rows[0] == ["method", "t (ms)", "V (mV)", "n", "m", "h"]
    run = solvers.simulate(HH, "strang", 0.005)
    saved = np.array([row[1:] for row in rows if row[0] == "strang"], dtype=float)
    assert (np.vstack([run.t, run.states]) == saved.T).all()


@pytest.mark.parametrize(
    "fields",
    [
        {"stimulus": "train", "width": "7", "par.E_Na": "50", "init.V": "-60", "equal-cost": "1"},
        {"model": VDP, "methods": "euler,strang"},
    ],
)
def test_the_script_reproduces_the_table(export, fields):
    printed = subprocess.check_output([sys.executable, "-c", export("script", **fields)], text=True)
    reports = dict(re.findall(r"^(\S+): (.*\n(?:  .*\n)+)", printed, re.MULTILINE))
    rows = list(csv.DictReader(io.StringIO(export("table", **fields))))
    assert list(reports) == [row["method"] for row in rows]
    for row in rows:
        shown = {key.split(" (")[0].replace(" ", "_"): value for key, value in row.items()}
        for name, value in re.findall(r"(\w+) = (.*)", reports[row["method"]]):
            assert float(shown[name.replace("spike_count", "spikes")]) == float(value)


def test_the_table_gives_the_known_timing_error(export):
    rows = list(csv.DictReader(io.StringIO(export("table", h="0.05", methods="strang"))))
    known = COMPUTED["hodgkin_huxley_worst_spike_time_error_ms"]["error"]["strang"][-1]
    assert float(rows[1]["timing error (ms)"]) == pytest.approx(known, rel=5e-3)


@pytest.mark.parametrize(
    ("value", "shown"),
    [(9.996, "10.0"), (-0.012345, "−0.0123"), (1234.6, "1235"), (2e-9, "2.00e−9"), (None, "–")],
)
def test_rounding(value, shown):
    assert text.rounded(value) == shown


@pytest.fixture(scope="module")
def searched(export):
    """Each run that advice tries, with a tolerance so wide that the timing decides nothing."""
    return list(csv.DictReader(io.StringIO(export("table", "studies", tolerance="1000"))))


@pytest.mark.parametrize("h", ["0.05", "0.2", "0.4", "0.8"])
def test_the_headline_the_cards_the_table_and_advice_share_one_verdict(frame, searched, h):
    passes = {row["method"]: row["passes"] for row in searched if row["step (ms)"] == h}
    for method in solvers.METHODS:
        shown = frame(methods=method, h=h)
        is_right = shown["panels"][0]["tone"] == "right"
        assert ("fires all 7 spikes" in shown["verdict"]) == is_right
        assert (shown["table"]["rows"][1][-1] == "right ✓") == is_right
        assert passes.get(method, str(is_right)) == str(is_right)


def test_a_run_with_the_right_count_and_a_stray_gate_is_not_praised(frame):
    assert frame(methods="stormer-verlet,si-euler", h="0.4")["verdict"].endswith(
        "no method is right; Störmer/Verlet gets the count, but a gate leaves [0, 1]."
    )


def test_theory_is_quoted_only_for_the_families_that_it_covers(frame):
    euler, strang, rk4 = frame(model=VDP, methods="euler,strang,rk4", h="0.01")["panels"]
    assert euler["note"].endswith(f"theory {2 * (1 + 0.01 / 0.05) ** 0.5:.2f}")
    assert (strang["note"], rk4["note"]) == ("radius 2.00, theory 2.00", "radius 2.00")
