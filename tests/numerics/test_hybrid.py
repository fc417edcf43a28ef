"""The hybrid: its two limits, and the paper's formula written out."""

import numpy as np
import pytest

import solvers
from tests.truths import HH, VDP, final_state, hodgkin_huxley, observed_order

FIRING = {"duration": 20, "stimulus": solvers.Pulse(10, start=0, stop=20)}
FUNCTIONS = [("exact",), ("euler", "backward-euler")]


def assert_same(model, ours, theirs, **options):
    first, second = (solvers.simulate(model, m, 0.02, **options) for m in (ours, theirs))
    np.testing.assert_allclose(first.states, second.states, rtol=0, atol=1e-8)
    return first.evaluations, second.evaluations


@pytest.mark.parametrize("functions", FUNCTIONS)
@pytest.mark.parametrize(("model", "options"), [(HH, FIRING), (VDP, {"duration": 10})])
def test_partitions_of_one_variable_give_the_euler_type_method(model, options, functions):
    alone = [[name] for name in solvers.get_model(model).names]
    one_way = solvers.hybrid(solvers.composition(*functions), alone)
    ours, theirs = assert_same(model, one_way, solvers.euler_type(*functions), **options)
    assert ours == theirs
    # Half a step of either Euler method and half of its adjoint make the trapezoid rule.
    symmetrised = "exact" if functions == ("exact",) else "trapezoid"
    both_ways = solvers.hybrid(solvers.symmetric_composition(*functions), alone)
    assert_same(model, both_ways, solvers.euler_type(symmetrised), **options)


@pytest.mark.parametrize("functions", FUNCTIONS)
@pytest.mark.parametrize("family", [solvers.composition, solvers.symmetric_composition])
def test_a_single_partition_gives_the_composition_method(family, functions):
    whole = solvers.hybrid(family(*functions), [["V", "n", "m", "h"]])
    ours, theirs = assert_same(HH, whole, family(*functions), **FIRING)
    assert ours == theirs


def flow(x, i, dt):
    """The exact flow of one variable, with a and b read off the right-hand side."""
    b, a_plus_b = (hodgkin_huxley([*x[:i], value, *x[i + 1 :]], 10)[i] for value in (0, 1))
    a = a_plus_b - b
    return [*x[:i], (x[i] + b / a) * np.exp(a * dt) - b / a, *x[i + 1 :]]


@pytest.mark.parametrize("method", ["lie-trotter", "strang"])
def test_between_the_limits_it_is_the_papers_formula(method):
    run = solvers.simulate(HH, solvers.hybrid(method, [["V", "m"]]), 0.1, **FIRING)
    x = list(run.states[:, 0])
    for _ in range(200):
        new = list(x)
        for part in ([0, 2], [1, 3]):
            y = x
            order = part[::-1] + part if method == "strang" else part[::-1]
            for i in order:
                y = flow(y, i, 0.1 * len(part) / len(order))
            for i in part:
                new[i] = y[i]
        x = new
    assert run.spike_count == 2
    np.testing.assert_allclose(run.states[:, -1], x, rtol=1e-8)


@pytest.mark.parametrize("method", ["strang", "exponential-midpoint", "rk4"])
def test_it_is_of_first_order(method):
    parted = solvers.hybrid(method, [["V", "m"], ["n", "h"]])
    start = solvers.reference(HH).states[:, 0]
    true = final_state(lambda t, x: hodgkin_huxley(x, 10), start, 10)

    def error(h):
        run = solvers.simulate(HH, parted, h, **FIRING | {"duration": 10})
        return np.abs(run.states[:, -1] - true).max()

    assert observed_order(error, 0.001) == pytest.approx(parted.order, abs=0.05)


@pytest.mark.parametrize(
    ("partitions", "message"),
    [
        ([["V"], ["V", "n"]], "'V' is in the partitions 2 times"),
        ([[0, 1]], "lists of names"),
        ("Vn", "lists of names"),
        (3, "lists of names"),
        ([["v"]], "Unknown variable 'v'. Did you mean 'V'"),
    ],
)
def test_bad_partitions(partitions, message):
    with pytest.raises(ValueError, match=message):
        solvers.simulate(HH, solvers.hybrid("strang", partitions), 0.1)
