"""A file's pacing becomes the stimulus, or else stays in its equations."""

import numpy as np
import pytest

import solvers
from solvers import Pulse, PulseTrain
from tests.cardiac.cells import draft, in_volts, loaded, mmt

T = "engine.time"


def onsets(model, duration):
    return np.floor(solvers.reference(model, duration=duration).spike_times / 10) * 10


def test_a_protocol_goes_on_pacing_with_a_current_that_excites():
    model = loaded(mmt())
    assert model.experiment.stimulus == PulseTrain(40, 20, 1e9, 600, 1)
    assert (model.drive.span, model.drive.unit) == ((-40, 120), "A/F")
    assert onsets(model, 1500).tolist() == [20, 620, 1220]


def test_a_current_that_hyperpolarises_is_negative():
    assert draft(mmt("[[protocol]]\n-0.5 20 1 0 0")).experiment.stimulus == Pulse(-20, 20, 21)


def test_pacing_in_a_formula_keeps_its_end():
    assert draft(in_volts()).experiment.stimulus == PulseTrain(40, 20, 1500, 600, 1)


@pytest.mark.parametrize(
    ("current", "stimulus"),
    [
        (f"if({T} > 5 and 7 > {T}, amplitude, 0)", Pulse(40, 5, 7)),
        (f"amplitude * if({T} % 300 < 2, 2, 0)", PulseTrain(80, 0, 1e9, 300, 2)),
        (
            f"if({T} > 400, if({T} % 300 >= 10 and {T} % 300 <= 12, amplitude, 0), 0)",
            PulseTrain(40, 610, 1e9, 300, 2),
        ),
    ],
)
def test_other_spellings_are_recognised(current, stimulus):
    model = draft(mmt("", current=current))
    assert model.experiment.stimulus == stimulus
    assert not model.equations.depends_on_time


@pytest.mark.parametrize(
    "current",
    [
        f"if({T} > 1 and {T} % 300 < 2, amplitude, 0)",  # the first pulse is shorter
        f"if({T} % 300 < 2, amplitude, 1)",
        f"if({T} % 300 < 2 or {T} > 900, amplitude, 0)",
        f"if({T} % 300 < 2, amplitude * membrane.V, 0)",
        f"if({T} - 299 * floor({T} / 300) < 2, amplitude, 0)",
        f"amplitude * sin({T})",
    ],
)
def test_what_is_no_plain_train_stays_in_the_equations(current):
    model = draft(mmt("", current=current))
    assert model.experiment.stimulus.amplitude == 0
    assert model.equations.depends_on_time


def test_every_event_of_a_protocol_fires():
    model = loaded(mmt("[[protocol]]\n1 20 1 600 2\n2 1300 0.5 0 0\n1 2000 1 700 2"))
    assert onsets(model, 4000).tolist() == [20, 620, 1300, 2000, 2700]
    assert model.duration > 2500


def test_events_that_overlap_are_refused():
    with pytest.raises(ValueError, match="overlap at 622"):
        draft(mmt("[[protocol]]\n1 20 5 600 0\n1 622 1 0 0"))


def test_without_a_protocol_the_cell_rests_and_can_be_paced():
    with pytest.warns(UserWarning, match="no protocol"):
        model = solvers.model_from_text(mmt(""))
    assert solvers.reference(model).spike_count == 0
    assert model.drive.span == (-40, 120)
    assert solvers.reference(model, stimulus=Pulse(40, 20, 21)).spike_count == 1
