"""A recipe is for the run that the simulator would really make, in the model's own units."""

import re

import numpy as np
import pytest

import solvers
from solvers.core.work import finish
from solvers.simulators import SIMULATORS
from solvers.system.problem import checked_problem

SECONDS = """[[model]]
c.V = -80
c.h = 1
[c]
time = 0 [s] in [s] bind time
pace = 0 bind pace
u = (V + 80) / 100
dot(V) = 100 * (h * u^2 * (1 - u) / 0.0003 - u / 0.006) + 40000 * pace in [mV]
dot(h) = if(u < 0.13, (1 - h) / 0.12, -h / 0.15)
[[protocol]]
1 0.01 0.001 1 0
"""
DRUG = """[[model]]
c.V = -80
c.n = 0.02
c.b = 0
[c]
time = 0 [ms] in [ms] bind time
pace = 0 bind pace
dot(V) = -0.02 * (V + 80) - 0.05 * n * (1 - b) * (V + 90) + 1.5 * pace in [mV]
ninf = 1 / (1 + exp(-(V + 40) / 10))
ntau = 30
dot(n) = (ninf - n) / ntau
kon = 30
koff = 20
dot(b) = {}
[[protocol]]
1 50 200 0 0
"""
STARTS_ABOVE = "v'=(-40-v)/10\nglobal 1 v+50 {v=-70}\ninit v=-45\n@ total=60"
IZHIKEVICH = """<neuroml id="x">
<izhikevich2007Cell id="RS" v0="-60mV" C="100pF" k="0.7nS_per_mV" vr="-60mV" vt="-40mV"
  vpeak="35mV" a="0.03per_ms" b="-2nS" c="-50mV" d="100pA"/>
</neuroml>"""


def runs_in(simulator, method, model, h, **options):
    problem = checked_problem(solvers.get_model(model), options)
    variants = SIMULATORS[simulator].variants(solvers.get_method(method), problem)
    return [finish(variant.run(problem, h)) for variant in variants]


def recipe(simulator, method, model, h, **options):
    problem = checked_problem(solvers.get_model(model), options)
    return SIMULATORS[simulator].recipe(solvers.get_method(method), problem, h)


def test_times_are_in_the_files_own_unit():
    model = solvers.model_from_text(SECONDS)
    assert "set_step_size(0.0011)" in recipe("myokit", "euler", model, 1.1)
    assert "run(1.001, log_interval=0.0011)" in recipe("myokit", "euler", model, 1.1)
    assert "dt=0.0011, total=1.001" in recipe("xppaut", "euler", model, 1.1)
    assert "dt = 1.1*ms" in recipe("brian2", "euler", model, 1.1)


@pytest.mark.parametrize(
    ("rate", "is_gate_to_myokit"),
    [("kon * (1 - b) - koff * b", True), ("kon - (kon + koff) * b", False)],
)
def test_a_gate_that_ignores_the_voltage(rate, is_gate_to_myokit):
    model = solvers.model_from_text(DRUG.format(rate))
    assert solvers.simulate(model, "rush-larsen", 0.5)["b"][-1] == pytest.approx(0.6)
    (advice,) = solvers.advise(model, 0.02, "rush-larsen", criterion="trace", simulator="myokit")
    assert advice.method == "rush-larsen"
    assert (advice.h > 2 / 50) == is_gate_to_myokit  # the limit of Euler's stability


@pytest.mark.parametrize(
    ("pulse", "is_protocol"), [("pace", True), ("if(time < 0.001, 1, 0)", False)]
)
def test_myokit_steps_to_the_edges_of_a_protocol_alone(pulse, is_protocol):
    current = f"current in [mV]\ncurrent = 40000 * {pulse}"
    model = solvers.model_from_text(SECONDS.replace("40000 * pace in [mV]", current))
    assert model.origin.paces_by_formula != is_protocol


def test_brian_is_kept_from_firing_a_cell_that_starts_past_its_threshold():
    advice = solvers.advise(
        solvers.model_from_text(STARTS_ABOVE), None, "euler", simulator="brian2"
    )
    assert re.search(r"refractory=threshold\)\ncells.not_refractory = False", advice.recipe)
    assert "starts past its threshold" in " ".join(advice.notes)


@pytest.mark.parametrize("simulator", ["neuron", "xppaut"])
def test_a_cell_that_fires_at_once_needs_no_crossing(simulator):
    method = next(iter(SIMULATORS[simulator].offers))
    assert "starts past" in recipe(simulator, method, "izhikevich", 0.1, initial={"v": 31})
    assert "starts past" not in recipe(simulator, method, "izhikevich", 0.1)


def test_a_step_is_safe_with_the_simulators_resets_and_with_those_asked_for():
    options = {"duration": 60, "stimulus": solvers.Pulse(10, -1, 100)}
    asked = {"simulator": "brian2", "resets": "interpolated"}
    (advice,) = solvers.advise("izhikevich", 0.2, "rk4", **asked, **options)
    truth = solvers.reference("izhikevich", **options).spike_times
    for resets, shift in [("interpolated", 0), ("end", 0), ("end", -advice.h)]:
        run = solvers.simulate("izhikevich", advice.method, advice.h, resets=resets, **options)
        assert np.abs(run.spike_times + shift - truth).max() <= 0.2


@pytest.mark.parametrize(
    ("simulator", "method", "start", "lengths"),
    [
        ("xppaut", "euler", 1.05, [0.2, 0.2]),  # it is on at 1.1 and 1.2
        ("xppaut", "euler", 1.0, [0.3, 0.2]),  # rounding decides whether it is on at 1.0
        ("xppaut", "rk4", 1.01, [0.2 + 0.1 * 4 / 6] * 2),
        ("brian2", "euler", 1.01, [0.3, 0.3]),
        ("myokit", "euler", 1.01, [0.245]),
        ("myokit", "euler", 1.0005, [0.1455]),  # too near a step's start to be stepped to
    ],
)
def test_each_simulator_reads_a_pulse_in_its_own_way(simulator, method, start, lengths):
    model = solvers.model_from_text("par i=0\nq'=i\n@ total=2", input="i")
    runs = runs_in(simulator, method, model, 0.1, stimulus=solvers.Pulse(1, start, start + 0.245))
    assert [run["q"][-1] for run in runs] == pytest.approx(lengths)


def test_xppauts_euler_reads_the_time_as_a_step_begins():
    (run,) = runs_in("xppaut", "euler", solvers.model_from_text("q'=t\n@ total=1"), 0.1)
    assert run["q"][-1] == pytest.approx(0.45)


def test_a_start_on_a_rates_zero_over_zero_is_moved():
    assert "0/0" not in recipe("brian2", "euler", "hodgkin-huxley", 0.01)
    model = solvers.model_from_text("v'=(v+40)/(1-exp(-(v+40)/10))-v-60\ninit v=-40")
    assert "start it at -39.9999" in recipe("brian2", "euler", model, 0.01)


@pytest.mark.parametrize(("level", "is_singular"), [(-40, True), (-41, False)])
def test_a_clamp_on_a_rates_zero_over_zero_is_moved(level, is_singular):
    text = f"v=if(t<5)then(-65)else({level})\nm'=(v+40)/(1-exp(-(v+40)/10))*(1-m)-m"
    assert ("0/0" in recipe("xppaut", "euler", solvers.model_from_text(text), 0.01)) == is_singular


def test_the_mechanisms_of_jneuroml_lag():
    """The times are NEURON 9.0.2's, with the export of jNeuroML 0.14 and the recipe's rates()."""
    options = {"stimulus": solvers.Pulse(0.15, 20, 220), "duration": 250}
    run, _ = runs_in(
        "neuron", "neuron-default", solvers.model_from_text(IZHIKEVICH), 0.2, **options
    )
    assert run.spike_times == pytest.approx([48.8, 81.2, 122.2, 163, 203.6], abs=0.21)
