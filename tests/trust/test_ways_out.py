"""Advice always ends in something to do."""

import json

import pytest

import solvers
from callbacks.commands.main import main
from solvers.methods import opening_methods
from solvers.runs import judge
from tests.trust.support import CASES
from tests.truths import HH

# A leaky cell with a buffer that binds a thousand times faster than the cell moves.
BUFFERED = """
    v'=(-60-v)/10+free
    free'=0.1-free/5-1000*(free-bound)
    bound'=1000*(free-bound)
    init v=-70,free=0.1,bound=0.1
    @ total=400"""


def test_the_search_goes_below_any_guess():
    model = solvers.load_model(CASES / "step-floor.mmt")
    (advice,) = solvers.advise(model, methods="euler", duration=400)
    assert 0.0008 <= advice.h <= 0.001  # the buffer relaxes at 2,000 per ms
    assert solvers.simulate(model, "euler", advice.h, duration=400).apd90 == pytest.approx(
        286.9, abs=0.3
    )


def test_a_stiff_coupling_opens_with_a_method_that_is_right():
    model = solvers.model_from_text(BUFFERED)
    truth = solvers.reference(model)
    runs = [solvers.simulate(model, method, model.step) for method in opening_methods(model)]
    assert [judge(run, truth).fault == "" for run in runs] == [False, False, False, True]


@pytest.fixture
def little_work(monkeypatch):
    monkeypatch.setattr("solvers.studies.advice.ALLOWANCE", 2e6)
    monkeypatch.setattr("solvers.studies.advice._FIRST_ALLOWANCE", 5e5)


def test_failed_is_told_from_not_tried_and_the_nearest_run_is_given(little_work):
    advice = solvers.advise(HH, 1e-5, ["euler", "exponential-euler"], duration=70)
    assert advice == []
    assert "needs a step below" in advice.rejected["euler"]
    assert "not tried" in advice.rejected["euler"]

    nearest = advice.nearest
    run = solvers.simulate(HH, nearest.method, nearest.h, duration=70)
    assert nearest.error == run.timing_error(solvers.reference(HH, duration=70)) > 1e-5
    assert f"the error is {nearest.error:.2g} ms" in nearest.gives_up
    assert advice.adaptive is None or advice.adaptive.error <= 1e-5


def test_a_list_with_advice_has_no_nearest():
    assert solvers.advise(HH, methods="strang", duration=70).nearest is None


def test_the_command_and_the_page_give_the_ways_out(little_work, capsys, frame):
    line = ["advise", HH, "--methods", "exponential-euler", "--tolerance", "0.001"]
    main([*line, "--duration", "70"])
    printed = capsys.readouterr().out
    assert "The nearest fixed step is exponential Euler at h = " in printed
    assert "an adaptive solver, does" in printed
    main([*line, "--duration", "70", "--json"])
    document = json.loads(capsys.readouterr().out)
    assert document["adaptive"]["recipe"] in printed
    assert document["nearest"]["gives_up"] in printed

    shown = frame("studies", tolerance="1e-4", duration="70", simulator="neuron")
    assert "CVODE" in shown["verdict"]
    assert "cvode" in shown["code"].lower()


def test_a_files_long_duration_is_judged_on_its_first_part(monkeypatch):
    monkeypatch.setattr("solvers.studies._trials._MAX_TRUTH_WORK", 1e5)
    model = solvers.load_model(CASES / "nameless.ode")
    advice = solvers.advise(model, 0.5, "euler")
    assert "judged only up to t = " in advice.notes[0]
    run = solvers.simulate(model, "euler", advice[0].h)
    assert advice[0].evaluations == pytest.approx(run.evaluations, abs=5)
    assert run.timing_error(solvers.reference(model)) <= 0.5
    assert solvers.advise(model, 0.5, "euler", duration=150).notes == []
