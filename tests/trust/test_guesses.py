"""Guesses fit the model, in any units."""

import numpy as np
import pytest

import solvers
from solvers.methods import objection, opening_methods
from solvers.runs import quiet_notice
from tests.trust.support import case, text_of


def in_units(time, voltage, current, drive):
    """The textbook neuron, with each kind of number multiplied by a factor."""
    return solvers.model_from_text(f"""
        par i={drive * current!r}
        u=v/{voltage!r}
        v'={voltage / time!r}*(i/{current!r}-120*m^3*h*(u-50)-36*n^4*(u+77)-0.3*(u+54.4))
        m'=(0.1*(u+40)/(1-exp(-(u+40)/10))*(1-m)-4*exp(-(u+65)/18)*m)/{time!r}
        h'=(0.07*exp(-(u+65)/20)*(1-h)-h/(1+exp(-(u+35)/10)))/{time!r}
        n'=(0.01*(u+55)/(1-exp(-(u+55)/10))*(1-n)-0.125*exp(-(u+65)/80)*n)/{time!r}
        init v={-65 * voltage!r},m=0.0529,h=0.5961,n=0.3177
        @ total={50 * time!r}""")


def guesses(time=1.0, voltage=1.0, current=1.0, drive=0):
    model = in_units(time, voltage, current, drive)
    rates = solvers.firing_rates(model, "strang", model.step)
    (advice,) = solvers.advise(model, model.step, "strang")
    return [
        model.threshold / voltage,
        model.step / time,
        *np.divide(model.watched.span, voltage),
        *np.divide(model.drive.span, current),
        *np.divide(model.experiment.firing or (0, 0), (current, time)),
        rates.values[-1] / current,
        rates.true_rates[-1] * time,
        advice.h / time,
        solvers.reference(model).spike_count,
        solvers.simulate(model, "strang", model.step).spike_count,
    ]


@pytest.mark.parametrize("drive", [0, 10])
def test_units_change_nothing_but_units(drive):
    usual, random = guesses(drive=drive), np.random.default_rng(drive)
    for powers in random.integers((-6, -6, -12), (4, 4, 4), (2, 3)):
        factors = [float(f"1e{power}") for power in powers]
        assert guesses(*factors, drive) == pytest.approx(usual, rel=1e-5), factors


@pytest.mark.parametrize(("current", "count"), [(0, 0), (4.4e-10, 0), (1e-9, 1), (1.2e-9, 2)])
def test_si_units(current, count):
    assert solvers.reference(case("si-units"), parameters={"i": current}).spike_count == count
    own = solvers.model_from_text(text_of("si-units").replace("i=0", f"i={current}"))
    assert solvers.reference(own).spike_count == count
    assert 1e-9 < own.drive.span[1] < 1e-8


def test_a_drift_is_no_spike_and_the_offered_input_fires():
    model = case("silent")
    truth, (value, duration) = solvers.reference(model), model.experiment.firing
    assert (truth.spike_count, quiet_notice(truth)) == (0, "This cell does not fire at i_dc = 0.")
    fired = solvers.reference(model, parameters={"i_dc": value}, duration=duration)
    assert 3 <= fired.spike_count <= 10
    assert model.drive.span[1] > value
    assert model.step < fired.width


def test_a_ripple_is_no_spike_and_gets_a_notice():
    rippled = solvers.model_from_text(text_of("silent").replace("(i_dc-", "(i_dc+sin(t/50)-"))
    truth = solvers.reference(rippled)
    assert truth.spike_count == 0
    assert "keeps oscillating" in quiet_notice(truth)


@pytest.mark.parametrize(("current", "is_noticed"), [(10, False), (140, True), (200, False)])
def test_only_a_lasting_oscillation_is_noticed(current, is_noticed):
    """The textbook neuron's cycle shrinks below the threshold, and ends at 154.5 µA/cm²."""
    truth = solvers.reference("hodgkin-huxley-textbook", stimulus=solvers.Pulse(current))
    assert ("keeps oscillating" in quiet_notice(truth)) == is_noticed


@pytest.mark.parametrize("name", ["heart", "long-pacing"])
def test_some_opening_method_gets_the_count(name):
    model = case(name)
    methods = [m for m in opening_methods(model) if not objection(solvers.METHODS[m], model)]
    counts = [solvers.simulate(model, method, model.step).spike_count for method in methods]
    assert model.step <= 0.5
    assert {"heart": 4, "long-pacing": 100}[name] in counts
