"""The true solution between its samples, past rounding and noise, and where it cannot go on."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import solvers
from solvers.core.work import finish
from solvers.runs.agreement import trace_error
from solvers.runs.resampling import true_states
from solvers.runs.run import run_reference
from solvers.system.forcing import noise_path
from solvers.system.problem import checked_problem
from solvers.truth.problems import integrator_for

CLAMP = """[[model]]
c.n = 0.01
[c]
time = 0 [ms] in [ms] bind time
V = -80 [mV] in [mV] bind pace
inf = 1 / (1 + exp(-(V + 20) / 10))
tau = 0.2 + 5 / (1 + exp(-(V + 40) / 10))
dot(n) = (inf - n) / tau
[[protocol]]
-80 0 100 0 0
20 100 200 0 0
-120 300 100 0 0
-80 400 100 0 0
"""


def model_of(text, total=10):
    return solvers.model_from_text(f"{text}\n@ total={total}")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_exact_run_through_clamp_steps_has_no_error(tmp_path):
    path = tmp_path / "clamp.mmt"
    path.write_text(CLAMP)
    model = solvers.load_model(path)
    run = solvers.simulate(model, "exponential-euler", 0.01)
    assert trace_error(run, solvers.reference(model), model.duration).size < 1e-6


def _blip(t):
    since = np.maximum(t - 2, 0)
    return 1e5 * since * np.exp(-1e5 * since)


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        # A kink that the state places, between two samples.
        ("x'=heav(y-0.5)\ny'=1-y", lambda t: np.maximum(t - np.log(2), 0)),
        # A transient a hundred times briefer than the spacing.
        ("x'=1e5*(heav(t-2)-y-x)\ny'=1e5*(heav(t-2)-y)", _blip),
        # Resets, each followed by a fast rise.
        (
            "x'=3000*(1-x)\ny'=1\nglobal 1 y-0.6931471805599453 {x=0;y=0}",
            lambda t: -np.expm1(-3000 * (t % np.log(2))),
        ),
    ],
)
def test_true_states_between_the_samples(text, exact):
    truth = solvers.reference(model_of(text))
    near = np.geomspace(1e-7, 1e-2, 200)
    times = np.sort(np.r_[np.linspace(0, 10, 7919), np.log(2) + near, np.log(2) - near, 2 + near])
    expected = pytest.approx(exact(times), rel=1e-4, abs=1e-7 * np.ptp(exact(times)))
    assert true_states(truth, times)[0] == expected


def test_a_tiny_state_fed_by_one_minus_the_rest_is_followed_quickly():
    """The rounding of 1 − c − o − p − q is far above ten digits of p and q."""
    model = model_of(
        "c'=-0.3*c+o-1e-12*c+0.1*p\no'=0.3*c-o\np'=1e-12*c-2.1*p+(1-c-o-p-q)\n"
        "q'=0.5*(1-c-o-p-q)-q\ninit c=1,p=1e-13,q=1e-13",
        total=50,
    )
    truth = solvers.reference(model)
    rates = [
        [-0.3 - 1e-12, 1, 0.1, 0, 0],
        [0.3, -1, 0, 0, 0],
        [1e-12, 0, -2.1, 0, 1],
        [0, 0, 0, -1, 0.5],
        [0, 0, 2, 1, -1.5],
    ]
    exact = expm(50 * np.array(rates)) @ [1, 0, 1e-13, 1e-13, -2e-13]
    assert (truth.status, truth.evaluations < 20_000) == ("ok", True)
    assert truth.states[:2, -1] == pytest.approx(exact[:2], rel=1e-8)
    assert truth.states[2:, -1] == pytest.approx(exact[2:4], rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("text", "end", "reason", "blames_the_model"),
    [
        ("x'=exp(x)", 1, "x blows up", True),
        ("x'=-sqrt(x)-1\ninit x=1", 2 - 2 * np.log(2), "sqrt(x) is undefined", True),
        ("x'=1-2*heav(x+w-1)\nw'=0.25", 0.8, "the rate of x jumps", False),
        ("v'=1\nx'=ln(1+exp(200*v))-x", 3.549, "a formula for x gives no finite number", False),
    ],
)
def test_an_early_end_names_its_cause(text, end, reason, blames_the_model):
    truth = solvers.reference(model_of(text))
    assert truth.status == "unstable"
    assert truth.status_time == pytest.approx(end, abs=0.011)
    assert reason in truth.message
    assert ("Check" in truth.message) == blames_the_model
    assert ("Spikestep's" in truth.message) != blames_the_model


def test_a_model_with_events_gets_radau_too():
    model = model_of("x'=-1e16*(x+x^3-2)\ny'=1\nglobal 1 y-3 {y=0}")
    truth = finish(run_reference(checked_problem(model, {})))
    assert truth.status == "ok"
    assert truth.states[:, -1] == pytest.approx([1, 1])


@pytest.mark.parametrize("rate", [2, 1e5])
def test_noise_is_followed_draw_by_draw_whether_stiff_or_not(rate):
    truth = solvers.reference(model_of(f"wiener n\nx'={rate}*(n-x-x^3)\n@ dt=0.05", total=1))
    noise = noise_path(truth.problem)
    x = [0.0]
    for draw in noise.values[0, :20]:
        slope = lambda t, x, draw=draw: rate * (draw - x - x**3)  # noqa: E731
        x = solve_ivp(slope, (0, 0.05), x, "LSODA", rtol=1e-11, atol=1e-13).y[:, -1]
    assert truth["x"][-1] == pytest.approx(x[0], rel=1e-8)


def test_the_compiled_jacobian_with_more_variables_than_lanes():
    model = model_of("x[1..10]'=x[j-1]^2-[j]*x[j]\nx0'=-x0", total=1)
    field = integrator_for(solvers.reference(model).problem, 100, 1e-10).field
    x = np.linspace(1, 2, 11)
    exact = np.diag([-float(max(int(name[1:]), 1)) for name in model.names])
    for j in range(1, 11):
        before = model.index(f"x{j - 1}")
        exact[model.index(f"x{j}"), before] = 2 * x[before]
    assert field.jacobian(0.0, x, np.full(11, 1e-12)) == pytest.approx(exact, abs=1e-6)
