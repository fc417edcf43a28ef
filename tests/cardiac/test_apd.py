"""APD90 is measured, shown and judged."""

from dataclasses import replace

import numpy as np
import pytest

import solvers
from solvers.runs import Goal, judge, measures_of
from solvers.runs.measure import beat_durations
from tests.cardiac.cells import loaded, mmt


@pytest.fixture(scope="module")
def cell():
    return loaded(mmt())


def test_each_beat_is_measured_from_its_own_rest():
    t = np.array([0, 10, 11, 111, 200, 201, 301, 400, 401, 420.0])
    v = np.array([-80, -80, 20, -80, -80, 120, -80, -80, 20, 0.0])
    found = beat_durations(t, v, np.array([10.5, 200.5, 400.5]))
    assert found == pytest.approx([90.5, 90.5, np.nan], nan_ok=True)


def test_only_heart_cells_show_it(cell):
    for model, is_shown in ((cell, True), ("hodgkin-huxley", False)):
        titles = [measure.title for measure in measures_of(solvers.reference(model))]
        assert ("APD90" in titles) == is_shown
    brief = mmt().replace("tau = 0.08", "tau = 0.001").replace("g = 0.1 ", "g = 0.4 ")
    assert loaded(brief).behaviour == "spiking"
    assert solvers.reference(cell, duration=100).apd90 is None


@pytest.mark.parametrize(("tau", "fault"), [(81, ""), (85, "APD90 is"), (75, "APD90 is")])
def test_a_run_with_the_wrong_duration_is_wrong(cell, tau, fault):
    truth = solvers.reference(cell)
    run = solvers.simulate(cell, "rk4", 0.05, parameters={"tau": tau})
    run = replace(run, problem=truth.problem)
    assert judge(run, truth).fault[:8] == fault
    verdict = judge(run, truth, Goal("apd", 1))
    assert verdict.error == pytest.approx(abs(run.apd90 - truth.apd90))
    assert verdict.fault == "misses the tolerance"


def test_advice_keeps_it_within_the_tolerance(cell):
    true = solvers.reference(cell).apd90
    loose, tight = (
        solvers.advise(cell, x, "exponential-euler", criterion="apd")[0] for x in (1, 0.05)
    )
    assert tight.h < loose.h
    assert abs(solvers.simulate(cell, tight.method, tight.h).apd90 - true) <= 0.05
    with pytest.raises(ValueError, match="no APD90"):
        solvers.advise(cell, criterion="apd", duration=100)
