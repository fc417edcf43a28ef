"""LEMS's starts, tests and operators mean what they do in jNeuroML, in every kind of run."""

from pathlib import Path

import numpy as np
import pytest

import solvers
from solvers.formats.loading import draft_model
from tests.formats.lems import CELLS, rates, simulation, start, when
from tests.numerics.test_steppers import language, repeats  # noqa: F401

CASES = Path(__file__).parent / "cases"


def case(name):
    return draft_model((CASES / name).read_text(), name)


@pytest.mark.parametrize("name", CELLS)
def test_a_cell_ends_where_it_does_in_jneuroml(name):
    dynamics, expected = CELLS[name]
    model = draft_model(simulation(dynamics), name)
    assert solvers.reference(model)["V"][-1] == pytest.approx(expected, abs=1e-5)
    assert solvers.simulate(model, "euler", 0.001)["V"][-1] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["rises from its threshold", "counts past two"])
def test_an_exported_stepper_resets_alike(name, repeats):  # noqa: F811
    repeats(draft_model(simulation(CELLS[name][0]), name), "euler", 0.125)


def test_a_cell_that_rests_on_its_threshold_fires_once_it_is_driven():
    model = case("at-threshold.xml")
    expected = 20 + 20 * np.log(2.5) * np.arange(6)
    assert solvers.reference(model).spike_times == pytest.approx(expected, abs=1e-6)
    for method in ("euler", "rk4", "exponential-euler"):
        assert solvers.simulate(model, method, 0.01).spike_times == pytest.approx(
            expected, abs=0.06
        )


@pytest.mark.parametrize("value", ["0.1*limit+0.2", "0.7*limit-0.4"])  # just over and under 0.3
@pytest.mark.parametrize(("sign", "end"), [("gt", 0.3), ("geq", -1)])
def test_rounding_does_not_move_a_start_off_its_threshold(value, sign, end):
    dynamics = start(v=value) + rates(v="0") + when(f"v .{sign}. 0.3", v=-1)
    run = solvers.reference(draft_model(simulation(dynamics), "cell"))
    assert run["V"][-1] == pytest.approx(end)


def test_a_threshold_that_is_moved_below_the_start_fires():
    run = solvers.reference(case("at-threshold.xml"), parameters={"thresh": -60})
    assert run.spike_times[0] == pytest.approx(0, abs=1e-9)


def test_a_ceiling_holds_when_a_reset_jumps_over_it():
    assert solvers.reference(case("jump-over.xml"))["V"][-1] == pytest.approx(5)


def test_the_initial_regime_is_entered():
    run = solvers.reference(case("on-entry.xml"))
    assert run["V"][0] == -70
    assert run.spike_times[0] == pytest.approx(20 * np.log(3) + 2)


def test_a_start_sees_one_that_is_set_later():
    model = case("start-order.xml")
    assert model.variables[0].start == -15
    assert "reads w before" in model.origin.notes[0]


def test_a_start_that_reads_itself_is_refused():
    with pytest.raises(ValueError, match="depends on itself"):
        draft_model(simulation(start(v="v + 1") + rates(v=1)), "")


def test_a_power_on_which_programs_differ_has_a_notice():
    model = case("minus-power.xml")
    assert solvers.reference(model)["V"][-1] == pytest.approx(9)
    assert "a * (-x)^2, as in jNeuroML" in model.origin.notes[0]
    assert "(a^b)^c" in draft_model(simulation(rates(v="2^2^3")), "").origin.notes[0]
    assert not draft_model(simulation(rates(v="-2^2 * -3")), "").origin.notes
