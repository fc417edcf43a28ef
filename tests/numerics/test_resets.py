"""Resets, noise and tables, against closed forms and SciPy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sympy import S, symbols

import solvers
from solvers.symbolic.functions import TIME, exp, lookup
from solvers.system.equations import Equations
from solvers.system.extras import Event, Noise, Table
from solvers.system.model import Experiment, Model, Parameter, Variable

v, w, i, xi = symbols("v w i xi")


def model_of(rates, duration=10, noises=(), **extras):
    constants = {"i": 2.0} | {noise.name: noise.mean for noise in noises}
    equations = Equations(
        {x: S(rate) for x, rate in rates.items()}, constants, noises=noises, **extras
    )
    variables = tuple(Variable(name, 0.0, (-1, 1)) for name in rates)
    experiment = Experiment("v", ("v", "v"), 100, 99, duration, 0.1)
    return Model("test", "Test", equations, variables, (Parameter("i", 2.0),), experiment)


LEAKY = model_of({"v": i - v}, events=(Event(v - 1, 1, (("v", S.Zero),)),))
PERIOD = math.log(2)


def test_the_reference_locates_each_reset():
    truth = solvers.reference(LEAKY)
    assert (truth.status, truth["v"].max()) == ("ok", pytest.approx(1))
    np.testing.assert_allclose(truth.spike_times, PERIOD * np.arange(1, 15), rtol=1e-8)


def test_a_reset_at_the_end_of_its_step_rounds_the_period_up():
    run = solvers.simulate(LEAKY, "exponential-euler", 0.25)
    np.testing.assert_allclose(run.spike_times, 0.75 * np.arange(1, 14))


@pytest.mark.parametrize(("resets", "order"), [("end", 1), ("interpolated", 2)])
def test_the_order_that_each_kind_of_reset_leaves(resets, order):
    steps, truth = np.geomspace(0.0005, 0.02, 12), solvers.reference("izhikevich")
    errors = [
        solvers.simulate("izhikevich", "rk4", h, resets=resets).timing_error(truth) for h in steps
    ]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("method", ["euler", "extrapolated-strang", "exponential-rosenbrock"])
@pytest.mark.parametrize("resets", ["end", "interpolated"])
def test_each_lane_of_a_sweep_resets_for_itself(method, resets):
    currents = np.linspace(0, 30, 11)
    swept = solvers.sweep("izhikevich", method, 0.1, over={"amplitude": currents}, resets=resets)
    for current, count, last in zip(currents, swept.spike_counts, swept.last_spikes, strict=True):
        stimulus = solvers.Pulse(current, 50, 250)
        run = solvers.simulate("izhikevich", method, 0.1, stimulus=stimulus, resets=resets)
        assert (count, last) == pytest.approx(
            (run.spike_count, [np.nan, *run.spike_times][-1]), nan_ok=True
        )


def adaptive_exponential(_, x):
    return (30 * (-70.6 - x[0] + 2 * np.exp((x[0] + 50.4) / 2)) - x[1] + 1000) / 281, (
        4 * (x[0] + 70.6) - x[1]
    ) / 144


@pytest.mark.parametrize(
    ("name", "slope", "top", "jump"),
    [
        (
            "izhikevich",
            lambda _, x: (0.04 * x[0] ** 2 + 5 * x[0] + 150 - x[1], 0.02 * (0.2 * x[0] - x[1])),
            30,
            (-65, 8),
        ),
        ("adaptive-exponential", adaptive_exponential, -40.4, (-70.6, 80.5)),
    ],
)
def test_the_built_in_cells_against_scipys_events(name, slope, top, jump):
    def crossing(_, x):
        return x[0] - top

    crossing.terminal, truth = True, solvers.reference(name)
    t, state, spikes = 50, truth.states[:, 0], []
    while (
        part := solve_ivp(
            slope, (t, 250), state, "DOP853", events=crossing, rtol=1e-12, atol=1e-12, max_step=0.1
        )
    ).status:
        t, state = part.t[-1], (jump[0], part.y[1, -1] + jump[1])
        spikes.append(t)
    assert len(spikes) > 3
    np.testing.assert_allclose(truth.spike_times, spikes, atol=1e-5)


def test_a_threshold_that_is_reached_in_a_runaway():
    """v' = exp(v) is infinite at t = 1."""
    model = model_of({"v": exp(v)}, 3.5, events=(Event(v - 50, 1, (("v", S.Zero),)),))
    np.testing.assert_allclose(solvers.reference(model).spike_times, [1, 2, 3], atol=1e-6)


def test_an_event_of_time_sets_off_another_and_fires_once():
    kick, count = Event(TIME**2 - 5, 1, (("v", v + 1),)), Event(v - S.Half, 1, (("w", w + v),))
    model = model_of({"v": 0, "w": 0}, events=(count, kick))
    runs = [solvers.simulate(model, "euler", 0.3, resets=r) for r in ("end", "interpolated")]
    for run in (solvers.reference(model), *runs):
        assert (*run.states[:, -1], run.spike_count) == (1, 1, 1)


def test_a_bad_kind_of_reset_lists_the_choices():
    with pytest.raises(ValueError, match="end, interpolated"):
        solvers.simulate("izhikevich", "euler", 0.1, resets="late")


WIENER = model_of({"v": xi, "w": xi - w}, 200, noises=(Noise("xi", 0.1, 0.1**-0.5),))


def test_every_step_and_the_reference_follow_one_path_of_the_noise():
    fine, truth = solvers.simulate(WIENER, "euler", 0.1), solvers.reference(WIENER)
    assert np.diff(fine["v"]).var() == pytest.approx(0.1, rel=0.1)
    for run in (truth, *(solvers.simulate(WIENER, "strang", h) for h in (0.03, 0.4))):
        kept = run.t <= 200
        np.testing.assert_allclose(
            run["v"][kept], np.interp(run.t[kept], fine.t, fine["v"]), atol=1e-6
        )
    exact = solvers.simulate(WIENER, "exponential-euler", 0.1)
    assert (truth.status, truth["w"][-1]) == ("ok", pytest.approx(exact["w"][-1], abs=1e-7))


def test_the_seed_chooses_the_path_and_the_duration_does_not():
    first, longer, other = (
        solvers.simulate(WIENER, "euler", 0.1, **options)["v"][50]
        for options in ({"duration": 6}, {"seed": 1}, {"seed": 2})
    )
    assert first == longer != other


def test_noise_and_resets_together():
    noises = (Noise("xi", 0.05, 2),)
    model = model_of({"v": i - v + xi}, 5, noises, events=LEAKY.equations.events)
    truth = solvers.reference(model)
    run = solvers.simulate(model, "exponential-euler", 0.0005, resets="interpolated")
    assert truth.spike_count > 4
    np.testing.assert_allclose(run.spike_times, truth.spike_times, atol=1e-5)


@pytest.mark.parametrize("is_stepped", [False, True])
def test_a_brief_pulse_in_a_table_is_not_missed(is_stepped):
    values = np.where(np.arange(1001) == 777, 2.0, 0)
    model = model_of({"v": lookup(0, TIME)}, 1000, tables=(Table(values, 0, 10, is_stepped),))
    assert solvers.reference(model)["v"][-1] == pytest.approx(0.02, rel=1e-6)


def test_a_table_is_a_line_between_its_places_and_beyond():
    table = Table(np.array([1.0, 3.0, 2.0]), 0, 2)
    currents, model = (
        np.array([-1, 0, 0.25, 1.5, 2, 4]),
        model_of({"v": lookup(0, i)}, 1, tables=(table,)),
    )
    stepped = replace(
        model, equations=replace(model.equations, tables=(replace(table, is_stepped=True),))
    )
    for chosen, values in ((model, [-1, 1, 1.5, 2.5, 2, 0]), (stepped, [-1, 1, 1, 3, 2, 0])):
        ends = [
            solvers.simulate(chosen, "euler", 1, parameters={"i": x})["v"][-1] for x in currents
        ]
        assert ends == pytest.approx(values)
