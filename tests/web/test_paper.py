"""The lessons, against the numbers that the paper prints."""

import pytest

from callbacks.fields.experiment import read_experiment
from callbacks.fields.form import read_form
from layouts.paper import published
from layouts.paper.lessons import LESSONS


@pytest.mark.parametrize(
    ("lesson", "sentence"),
    [
        ("step", "Strang lands"),
        ("cycles", "mean radius 2.00; the stiff one jumps at |y₂| = 0.68."),
        ("radius", "of its prediction at h = 0.1."),
        ("radius-error", "8 of the 8 measured slopes agree"),
        ("stiff", "45 of the paper's 48 table entries"),
        ("neuron", "fires 7 spikes"),
        ("spikes", "We get all 20 outcomes"),
        (
            "reduced",
            "all 6 true counts that the paper states. At I = 5, spurious spikes come from exp",
        ),
    ],
)
def test_each_lesson_in_each_view(frame, lesson, sentence):
    for view in LESSONS[lesson].views or [""]:
        shown = frame("paper", lesson=lesson, show=view)
        assert sentence in shown["verdict"]
        assert all(panel["plots"][0]["data"] for panel in shown["panels"])


@pytest.mark.parametrize("lesson", LESSONS)
def test_each_lesson_links_to_a_valid_experiment(lesson):
    assert read_form(read_experiment, LESSONS[lesson].experiment)[1].problems == {}


def test_a_disagreement_would_be_shown():
    claims = [published.Claim(2.004, 2.0, 2), published.Claim(2.03, 2.0, 2)]
    assert list(map(str, claims)) == ["2.00 = 2.00 ✓", "2.03 ≠ 2.00"]
    assert "1 of the paper's 2" in published.agreement(claims, "entries")


def test_a_lessons_table_exports(export):
    assert "Strang,7 = 7 ✓,7 = 7 ✓,6 = 6 ✓" in export("table", "paper", lesson="spikes")
