"""The methods beyond the paper, against their definitions written out in NumPy and SciPy."""

import numpy as np
import pytest
from scipy.linalg import expm

import solvers
from solvers.engine import evaluations_per_step
from tests.trust.support import case
from tests.truths import HH, REDUCED, VDP

OURS, ROSENBROCK = "extrapolated-strang", "exponential-rosenbrock"
# Every a and b depends on its own variable, and the last two on each other.
TANGLED = solvers.model_from_text(
    "v'=1-v^3-v*w\nw'=v-w^2-w*c\nc'=w-c^2\ninit v=0.2,w=0.5,c=1\n@ total=4"
)


def flow(x, a, b, dt):
    return x + np.expm1(a * dt) / a * (a * x + b)


def test_extrapolated_strang_follows_its_definition():
    def others(v, y):
        return np.array([-y[0] - y[1], -y[1]]), np.array([v, y[0]])

    h, v, before, y = 0.25, 0.2, 0.2, np.array([0.5, 1.0])
    kept = others(v, y)
    for _ in range(16):
        y = flow(y, *kept, h / 2)
        v, before = flow(v, -((v + (v - before) / 2) ** 2) - y[0], 1, h), v
        kept = others(v, flow(y, *kept, h / 2))
        y = flow(y, *kept, h / 2)
    run = solvers.simulate(TANGLED, OURS, h)
    np.testing.assert_allclose(run.states[:, -1], [v, *y], rtol=1e-13)
    assert run.evaluations == 17


@pytest.mark.parametrize("model", [HH, VDP])
def test_on_the_papers_models_it_is_strang(model):
    ours, strang = (solvers.simulate(model, method, 0.4) for method in (OURS, "strang"))
    np.testing.assert_equal(ours.states, strang.states)


@pytest.mark.parametrize(
    ("method", "order"), [(OURS, 2), (ROSENBROCK, 2), ("rush-larsen", 1), ("neuron-default", 1)]
)
@pytest.mark.parametrize("model", [TANGLED, case("markov")], ids=["tangled", "markov"])
def test_orders(model, method, order):
    assert solvers.convergence(model, method, False)[method].order == pytest.approx(order, abs=0.06)


@pytest.mark.parametrize("gap", [0, 0.05])
def test_it_keeps_order_2_in_a_network_of_cells_that_are_not_conditionally_linear(gap):
    synapses = [
        solvers.GradedSynapses(0.1, pairs=[(0, 1), (1, 0)]),
        solvers.GapJunctions(gap, pairs=[(0, 1)]),
    ]
    network = solvers.Network(REDUCED, 2, drive=[8, 12], synapses=synapses[: 1 + bool(gap)])
    truth = solvers.reference_network(network, duration=8)
    coarse, fine = (
        abs(
            solvers.simulate_network(network, OURS, h, duration=8).traces[0][-1]
            - truth.traces[0][-1]
        )
        for h in (0.004, 0.002)
    )
    assert coarse / fine == pytest.approx(4, rel=0.15)


def test_rosenbrock_is_the_matrix_exponential_of_the_jacobian():
    x, h = np.array([0.2, 0.5, 1.0]), 2.0
    for _ in range(2):
        v, w, c = x
        jacobian = [[-3 * v * v - w, -v, 0], [1, -2 * w - c, -w], [0, 1, -2 * c]]
        rates = [1 - v**3 - v * w, v - w * w - w * c, w - c * c]
        x = x + expm(h * np.vstack([np.column_stack([jacobian, rates]), np.zeros(4)]))[:3, 3]
    np.testing.assert_allclose(
        solvers.simulate(TANGLED, ROSENBROCK, h).states[:, -1], x, rtol=1e-12
    )


FUNCTIONS = "exp ln log10 sqrt abs erf erfc lgamma sin cos tan asin acos atan sinh cosh tanh"


@pytest.mark.parametrize(
    "rate",
    [
        *(f"{name}(x)" for name in FUNCTIONS.split()),
        *("x^x", "atan2(x,1-x)", "max(x,0.1)+min(x^2,3)", "mod(3*x,1)", "besselj(1,x)"),
        *("x/(exp(x)-1)", "(x-0.4)/(1-exp(0.4-x))", "if(x>0)then(x^2)else(x)"),
    ],
)
def test_rosenbrocks_slope_of_each_function(rate):
    model = solvers.model_from_text(f"x'={rate}\ninit x=0.4\n@ total=0.01")

    def step(method, h, start=0.4):
        return solvers.simulate(model, method, h, duration=h, initial={"x": start})["x"][1] - start

    slope = (step("euler", 1, 0.4001) - step("euler", 1, 0.3999)) / 2e-4
    assert step(ROSENBROCK, 0.5) == pytest.approx(
        np.expm1(slope / 2) / slope * step("euler", 1), rel=1e-6
    )


def test_rosenbrock_keeps_a_markov_sum_and_owns_up_to_its_cost():
    run = solvers.simulate(case("markov"), ROSENBROCK, 0.1)
    np.testing.assert_allclose(run["c"] + run["o"] + run["x"], 1, atol=1e-13)
    assert run["v"][-1] == pytest.approx(-33.00124, abs=0.02)
    assert run.evaluations > 10 * 100
    assert evaluations_per_step(solvers.get_model(HH), solvers.METHODS[ROSENBROCK]) > 5


def test_rosenbrock_states_its_limit():
    model = solvers.model_from_text("\n".join(f"x{k}'=1-x{k}" for k in range(51)))
    with pytest.raises(ValueError, match="at most 50 variables"):
        solvers.simulate(model, ROSENBROCK, 0.1)


def test_a_methods_rest_is_stable_by_the_map_with_its_memory():
    """For x' = −x − 5 tanh x the voltage's step is z² − (E − 1.5 g) z − 0.5 g, with g = 5 (1 − E)."""
    model = solvers.model_from_text("par k=5\nx'=-x-k*tanh(x)\ninit x=0.1\n@ total=5")
    values, decay = np.arange(1, 12.0), np.exp(-0.2)
    largest = [max(abs(np.roots([1, 1.5 * g - decay, -0.5 * g]))) for g in values * (1 - decay)]
    found = solvers.bifurcation(model, OURS, 0.2, {"k": values}).methods[OURS]
    np.testing.assert_equal(found.rest_stable, np.less(largest, 1))
    assert 0 < found.rest_stable.sum() < len(values)


def test_advice_for_a_simulator_keeps_to_what_it_offers():
    advice = solvers.advise(REDUCED, simulator="brian2")
    assert {one.method for one in advice} == {"euler", "rk4"}
    assert advice.overall.method == OURS
    assert f"save {1 - advice.overall.evaluations / advice[0].evaluations:.0%}" in advice.notes[-1]
    assert advice[0].method in advice.recipe
    assert "linear" in advice.rejected["exponential-euler"]


def test_advice_ranks_by_seconds():
    seconds = [one.seconds for one in solvers.advise(HH, rank="seconds", duration=80)]
    assert seconds == sorted(seconds)
    assert 0 < seconds[0] < seconds[-1]
