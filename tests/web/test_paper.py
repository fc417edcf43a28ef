"""The lessons, against the numbers that the paper prints."""

import numpy as np
import pytest
from scipy.special import exprel

from callbacks.fields.experiment import read_experiment
from callbacks.fields.form import read_form
from layouts.paper import published
from layouts.paper.lessons import LESSONS
from tests.truths import COMPUTED, final_state, van_der_pol


@pytest.mark.parametrize(
    ("lesson", "sentence"),
    [
        ("cycles", "mean radius 2.00; the stiff one jumps at |y₂| = 0.68."),
        ("radius-error", "8 of the 8 measured slopes agree"),
        ("stiff", "45 of the paper's 48 table entries"),
        ("neuron", "fires 7 spikes"),
        ("spikes", "We get all 20 outcomes"),
        (
            "reduced",
            "spurious ones come from exponential Euler and SI Euler. We get all 6 true counts",
        ),
    ],
)
def test_each_lesson_in_each_view(frame, lesson, sentence):
    for view in LESSONS[lesson].views or [""]:
        shown = frame("paper", lesson=lesson, show=view)
        assert sentence in f"{shown['verdict']} {shown['table'].get('footnote')}"
        assert "paper" not in shown["verdict"]
        assert all(panel["plots"][0]["data"] for panel in shown["panels"])


def test_the_single_step_matches_the_formulas_worked_by_hand(frame):
    fields = LESSONS["step"].experiment
    h = 0.8
    epsilon, x, v = (float(fields[name]) for name in ("par.epsilon", "init.x1", "init.x2"))

    def flow(x, v, dt):
        a = epsilon * (1 - x**2)
        return v + (a * v - x) * dt * exprel(a * dt)

    middle = x + h * flow(x, v, h / 2)
    exponential_euler = x + h * v, flow(x, v, h)
    lie_trotter = x + h * flow(x, v, h), flow(x, v, h)
    strang = middle, flow(middle, flow(x, v, h / 2), h / 2)
    ends = [exponential_euler, lie_trotter, strang]
    misses = np.hypot(*(ends - final_state(van_der_pol, [x, v], h, args=(epsilon,))).T)
    shown = frame("paper", lesson="step")
    assert [panel["note"] for panel in shown["panels"]] == [f"misses by {m:.2f}" for m in misses]
    assert f"Strang lands {misses[0] / misses[2]:.1f} times as close" in shown["verdict"]


def test_the_radii_match_an_independent_implementation(frame):
    known = COMPUTED["van_der_pol_mean_radius"]["radius"]
    shown = frame("paper", lesson="radius")
    ours = [[float(cell.split()[0]) for cell in row[1:]] for row in shown["table"]["rows"]]
    assert np.array(ours) == pytest.approx(np.array([*known.values()]), abs=3e-3)
    gap = 1 - known["si-euler"][2] / (2 * (1 + 0.1 / 0.05) ** 0.5)
    assert f"within {gap:.1%} of its prediction at h = 0.1." in shown["verdict"]


@pytest.mark.parametrize("lesson", LESSONS)
def test_each_lesson_links_to_a_valid_experiment(lesson):
    assert read_form(read_experiment, LESSONS[lesson].experiment)[1].problems == {}


def test_a_disagreement_would_be_shown():
    claims = [published.Claim(2.004, 2.0, 2), published.Claim(2.03, 2.0, 2)]
    assert list(map(str, claims)) == ["2.00 = 2.00 ✓", "2.03 ≠ 2.00"]
    assert "1 of the paper's 2" in published.agreement(claims, "entries")


def test_a_lessons_table_exports(export):
    assert "Strang,7 = 7 ✓,7 = 7 ✓,6 = 6 ✓" in export("table", "paper", lesson="spikes")
