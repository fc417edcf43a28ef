"""Order, cost and structure of the methods."""

import numpy as np
import pytest
import sympy

import solvers
from solvers.methods import scheme_for
from solvers.methods.stability import NAMED
from solvers.symbolic.functions import TIME
from solvers.system.model import Experiment, Variable, define_model
from tests import truths
from tests.truths import EIGHT, HH, REDUCED, VDP

ORDERS = dict(zip(EIGHT, [1, 1, 1, 2, 1, 1, 2, 2], strict=True))
ORDERS |= {
    "neuron-default": 1,
    "neuron-second-order": 2,
    "hanke": 2,
    "rk4": 4,
    "yoshida": 4,
    "suzuki": 4,
    "extrapolated-strang": 2,
    "rush-larsen": 1,
    "exponential-rosenbrock": 2,
}
COSTS = dict.fromkeys(ORDERS, 1) | {"exponential-midpoint": 2, "rk4": 4, "yoshida": 3, "suzuki": 5}


def model_of(**equations):
    rates = {Variable(name, 1.0, (-2, 2)): f for name, f in equations.items()}
    first = next(iter(equations))
    return define_model("test", "Test", rates, (), Experiment(first, (first, first), 0, -1, 1, 0.1))


x, y, z = sympy.symbols("x y z")
LORENZ = model_of(x=10 * (y - x), y=x * (28 - z) - y, z=x * y - 8 * z / 3)


def order_on(model, method, exact, h, **options):
    def error(step):
        return np.abs(solvers.simulate(model, method, step, **options).states[:, -1] - exact).max()

    return truths.observed_order(error, h)


@pytest.mark.parametrize("method", solvers.METHODS)
def test_order_on_the_oscillator(method):
    exact = truths.final_state(truths.van_der_pol, [1, 0], 2)
    h = 0.02 if ORDERS[method] == 4 else 0.002
    order = order_on(VDP, method, exact, h, duration=2, parameters={"epsilon": 1})
    assert order == pytest.approx(ORDERS[method], abs=0.03)
    assert solvers.get_method(method).order == ORDERS[method]


@pytest.mark.parametrize("method", solvers.METHODS)
def test_order_on_the_neuron(method):
    start = {"V": -50, "n": 0.3, "m": 0.1, "h": 0.6}
    exact = truths.final_state(lambda t, s: truths.hodgkin_huxley(s, 10), list(start.values()), 2)
    options = {"duration": 2, "initial": start, "stimulus": solvers.Pulse(10, 0, 2)}
    order = order_on(HH, method, exact, 0.004 if ORDERS[method] == 4 else 0.0005, **options)
    # RK4's error reaches SciPy's own before its next term has died away.
    assert order == pytest.approx(ORDERS[method], abs=0.2 if method == "rk4" else 0.06)


PADE = solvers.StabilityFunction((1, 0.25), (1, -0.75, 0.125))


@pytest.mark.parametrize(
    ("method", "order"),
    [
        (solvers.euler_type("exact", "trapezoid", PADE), 1),
        (solvers.composition("euler", "exact", "backward-euler"), 1),
        (solvers.symmetric_composition("exact"), 2),
        (solvers.symmetric_composition(PADE, "euler", PADE), 2),
    ],
)
def test_families_on_three_blocks(method, order):
    def lorenz(t, s):
        return [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 * s[2] / 3]

    assert len(LORENZ.blocks) == 3
    exact = truths.final_state(lorenz, [1, 1, 1], 0.2)
    assert order_on(LORENZ, method, exact, 1e-4, duration=0.2) == pytest.approx(order, abs=0.02)


def test_explicit_time_is_frozen_at_the_midpoint():
    run = solvers.simulate(model_of(x=2 * TIME), "euler", 0.25, duration=2)
    assert run["x"].tolist() == (1 + run.t**2).tolist()


@pytest.mark.parametrize("model", [HH, VDP])
@pytest.mark.parametrize("method", [name for name in solvers.METHODS if "rosenbrock" not in name])
def test_evaluations_per_step(model, method):
    run = solvers.simulate(model, method, 0.01, duration=200)
    used = scheme_for(solvers.get_model(model), solvers.METHODS[method]).method
    first_half_step = 1 if used.symmetric else 0
    assert run.evaluations == 20_000 * COSTS[method] + first_half_step


def test_an_evaluation_is_not_reused_across_a_change_of_its_input():
    run = solvers.simulate(model_of(x=y, y=TIME - x), "strang", 0.01, duration=1)
    assert run.evaluations == 150


@pytest.mark.parametrize("method", solvers.METHODS)
def test_only_symmetric_methods_run_backwards(method):
    backwards = model_of(x=-y, y=-((1 - x**2) * y - x))
    end = solvers.simulate(model_of(x=y, y=(1 - x**2) * y - x), method, 0.1, duration=1)
    initial = {"x": end["x"][-1], "y": end["y"][-1]}
    back = solvers.simulate(backwards, method, 0.1, duration=1, initial=initial)
    miss = np.abs(back.states[:, -1] - 1).max()
    used = scheme_for(backwards, solvers.METHODS[method]).method
    if used.symmetric:
        assert miss < 1e-13
    else:
        assert miss > 1e-8


@pytest.mark.parametrize("method", ["lie-trotter", "strang"])
def test_splitting_keeps_gates_between_0_and_1(method):
    random = np.random.default_rng(1)
    for h in 10 ** random.uniform(-2, 3, 60):
        stimulus = solvers.Sine(random.uniform(-150, 150), 0, 1e6, period=17.3 * h)
        initial = dict(zip("nmh", random.choice([0, 0.4, 1], 3), strict=True))
        run = solvers.simulate(HH, method, h, duration=300 * h, stimulus=stimulus, initial=initial)
        assert run.status == "ok"
        assert 0 <= run.states[1:].min() <= run.states[1:].max() <= 1


def test_hanke_is_eulers_half_step_then_the_trapezoid_rule_then_backward_eulers():
    h, x1, x2 = 0.3, 1.5, 0.5
    half = x2 + h / 2 * ((1 - x1**2) * x2 - x1)
    new = x1 + h * half
    expected = [new, (half - h / 2 * new) / (1 - h / 2 * (1 - new**2))]
    options = {"duration": h, "parameters": {"epsilon": 1}, "initial": {"x1": x1, "x2": x2}}
    assert solvers.simulate(VDP, "hanke", h, **options).states[:, 1] == pytest.approx(expected)


def test_a_backward_substep_blows_up_as_a_result():
    assert solvers.simulate(HH, "yoshida", 0.8).status == "unstable"


def test_adjoints_are_derived():
    assert NAMED["euler"].adjoint == solvers.StabilityFunction((1,), (1, -1))
    assert NAMED["trapezoid"] == solvers.StabilityFunction((2, 1), (2, -1))
    assert NAMED["trapezoid"].adjoint == NAMED["trapezoid"]
    assert PADE.adjoint == solvers.StabilityFunction((1, 0.75, 0.125), (1, -0.25))


def test_blocks_and_frozen_factors_come_from_the_equations():
    assert solvers.get_model(HH).blocks == ((0,), (1, 2, 3))
    assert solvers.get_model(HH).conditionally_linear
    assert [str(f) for f in solvers.get_model(REDUCED).equations.forms["V"].frozen] == ["m_inf**3"]


@pytest.mark.parametrize("method", EIGHT[4:])
def test_splitting_says_why_it_does_not_apply(method):
    with pytest.raises(ValueError, match=r"m∞\^3, which is not linear in V.*exponential-euler"):
        solvers.simulate(REDUCED, method, 0.1)
