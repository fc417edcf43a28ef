"""The true solution is true, or says that it is not."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import solvers
from tests.trust.support import case


def end_of(rate, total, more=""):
    """Return the true solution's last v, which is the area under this rate."""
    run = solvers.reference(solvers.model_from_text(f"v'={rate}\n{more}\n@ total={total}"))
    assert run.status == "ok"
    return run["v"][-1]


def test_a_narrow_window_in_a_file_is_not_missed():
    assert solvers.reference(case("narrow-window"))["v"][-1] == pytest.approx(10, rel=1e-8)


@pytest.mark.parametrize(
    ("rate", "total", "area"),
    [
        ("heav(0.5-mod(t,1000))", 200_000, 100),
        ("1e6*heav(t-700)*heav(700.000001-t)", 1000, 1),
        ("if((t>333.3)&(t<333.31))then(100)else(0)", 5000, 1),
        ("heav(sin(t)-0.999999)", 20 * math.pi, 20 * math.acos(0.999999)),
        ("heav(1e-4-(t-777)^2)", 10_000, 0.02),
        ("heav(0.01-(t-100*flr(t/100)))", 9_999, 1),
        ("max(0,0.01-abs(t-4321))", 10_000, 1e-4),
        ("exp(-((t-4321)/0.01)^2)", 10_000, 0.01 * math.sqrt(math.pi)),
        ("tanh((t-500)/0.001)-tanh((t-500.1)/0.001)", 10_000, 0.2),
    ],
)
def test_no_pulse_is_missed(rate, total, area):
    assert end_of(rate, total) == pytest.approx(area, rel=1e-5)


def test_a_variable_may_serve_as_the_clock():
    assert end_of("heav(0.25-abs(s-7100))", 20_000, "s'=1") == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_random_trains_of_pulses_have_their_area(seed):
    random = np.random.default_rng(seed)
    period = float(f"{10 ** random.uniform(-3, 4):.3g}")
    width = float(f"{period * 10 ** random.uniform(-6, -1):.3g}")
    delay = float(f"{period * random.uniform(0.1, 0.8):.3g}")
    count = int(random.integers(2, 90))
    rate = f"heav(mod(t,{period})-{delay})*heav({delay}+{width}-mod(t,{period}))"
    assert end_of(rate, count * period) == pytest.approx(count * width, rel=1e-6)


def test_too_many_switches_are_refused():
    model = solvers.model_from_text("v'=heav(0.5-mod(t,1))")
    with pytest.raises(ValueError, match=r"100,000 times.*Shorten the duration"):
        solvers.reference(model, duration=60_000)


@pytest.fixture(scope="module")
def chaos():
    return solvers.reference(case("chaos"))


def test_in_chaos_the_trusted_spikes_are_scipys_and_the_late_ones_are_not(chaos):
    def slopes(_, state):
        v, y, z = state
        return y - v**3 + 3 * v**2 - z + 3.25, 1 - 5 * v**2 - y, 0.005 * (4 * (v + 1.6) - z)

    def crossing(_, state):
        return state[0] - chaos.model.threshold

    crossing.direction = 1
    end = chaos.trusted_until
    found = solve_ivp(
        slopes, (0, end), [-1, -4, 3], "DOP853", events=crossing, rtol=1e-12, atol=1e-13
    )
    assert chaos.status == "warning"
    assert 300 < end < 1750
    assert f"trusted only up to t = {end:g}" in chaos.message
    np.testing.assert_allclose(
        chaos.spike_times[chaos.spike_times < end], found.t_events[0], atol=0.05
    )


def test_timing_is_not_judged_past_the_trusted_time(chaos):
    assert solvers.simulate(case("chaos"), "rk4", 0.005).timing_error(chaos) < 0.5


@pytest.mark.parametrize("name", solvers.MODELS)
def test_the_built_in_models_are_trusted_to_the_end(name):
    truth = solvers.reference(name)
    assert (truth.status, truth.trusted_until) == ("ok", truth.model.duration)


def test_a_smaller_step_is_advised_where_it_helps():
    assert solvers.simulate("hodgkin-huxley", "euler", 0.4).message.endswith("Try a smaller step.")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("x'=-1\ny'=sqrt(x)-y\ninit x=1\n@ total=3", "sqrt(x)"),
        ("x'=0\ny'=1/(x-2)-y\ninit x=2", "x = 2"),
        ("c'=-c\nv'=ln(c)-v\ninit c=0", "c = 0"),
    ],
)
def test_an_undefined_formula_is_named_and_no_smaller_step_is_advised(text, named):
    run = solvers.simulate(solvers.model_from_text(text), "exponential-euler", 0.01)
    assert run.status == "unstable"
    assert named in run.message
    assert "Try a smaller step" not in run.message


def test_a_true_blow_up_is_not_blamed_on_the_step():
    run = solvers.simulate(solvers.model_from_text("x'=x^2\ninit x=1\n@ total=2"), "rk4", 0.01)
    assert run.status == "unstable"
    assert "Try a smaller step" not in run.message


def test_scales_that_take_turns_do_not_solve_for_ever(monkeypatch):
    model = solvers.model_from_text("x'=-x\ny'=-y\ninit x=1,y=1\n@ total=1")
    turns = iter([np.array([1e-9, 1.0]), np.array([1.0, 1e-9])] * 3)
    monkeypatch.setattr("solvers.truth.problems.scales_of", lambda *_: next(turns))
    assert solvers.reference(model)["x"][-1] == pytest.approx(np.exp(-1))
