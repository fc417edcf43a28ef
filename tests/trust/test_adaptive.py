"""Advice on adaptive solvers. benchmarks/adaptive.py types the recipes into the simulators."""

import math
import re
from typing import Any

import numpy as np
import pytest
import scipy.integrate

import solvers
from solvers.core.work import finish
from solvers.runs.goal import applied_goal, goal_of
from solvers.studies._adaptive import Adaptive, weigh_adaptive

# Its pulse is brief and comes late, when a solver at rest takes long steps.
BRIEF_PULSE = """
v' = -v/10 + 20*heav(t - 700)*heav(700.5 - t)
c' = 1e-7*v - c/5
@ total=1000
"""
IN_SECONDS = """[[model]]
c.V = -80
[c]
time = 0 [s] in [s] bind time
pace = 0 bind pace
dot(V) = -(V + 80) / 0.05 + 40000 * pace
    in [mV]
[[protocol]]
1 0.01 0.002 1 0
"""


def weighed(
    truth: solvers.Run, simulator: str | None = None, to_beat: float = math.inf
) -> Adaptive | None:
    goal = applied_goal(goal_of(truth.model), truth)
    return finish(weigh_adaptive(truth, goal, simulator, to_beat))


def recipe_for(truth: solvers.Run, simulator: str | None = None) -> str:
    advice = weighed(truth, simulator)
    assert advice
    return advice.recipe


@pytest.fixture(scope="module")
def pulsed() -> solvers.Run:
    return solvers.reference(solvers.model_from_text(BRIEF_PULSE, watch="v"))


def test_the_lines_for_scipy_catch_a_brief_pulse(pulsed: solvers.Run) -> None:
    def f(t: float, x: Any) -> list[float]:
        return [-x[0] / 10 + 20 * (700 <= t <= 700.5), 1e-7 * x[0] - x[1] / 5]

    typed: dict[str, Any] = {"scipy": scipy, "numpy": np, "f": f, "x0": [0, 0]}
    exec(recipe_for(pulsed), typed)
    t = typed["solution"].t
    v = typed["solution"].y[0]
    exact = 200 * (1 - math.exp(-0.05)) * np.exp(-(t[t > 701] - 700.5) / 10)
    assert v[t > 701] == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    ("simulator", "pattern"),
    [
        ("neuron", r"maxstep\((.*?)\)"),
        ("myokit", r"set_max_step_size\((.*?)\)"),
        ("xppaut", r"cos\(t/(.*?)\)"),
        ("brian2", r"dt = (.*?)\*ms"),
    ],
)
def test_no_step_spans_the_pulse(pulsed: solvers.Run, simulator: str, pattern: str) -> None:
    assert float(re.findall(pattern, recipe_for(pulsed, simulator))[0]) < 0.5


def test_the_absolute_tolerance_serves_a_tiny_concentration(pulsed: solvers.Run) -> None:
    # XPPAUT's toler is the absolute one.
    absolute = float(re.findall(r" toler=(.*?),", recipe_for(pulsed, "xppaut"))[0])
    assert absolute < 1e-3 * pulsed["c"].max()


def test_times_are_in_the_unit_of_the_file() -> None:
    recipe = recipe_for(solvers.reference(solvers.model_from_text(IN_SECONDS)), "myokit")
    assert "sim.run(1, " in recipe
    assert float(re.findall(r"set_max_step_size\((.*?)\)", recipe)[0]) < 0.002


@pytest.mark.parametrize("simulator", [None, "neuron", "brian2"])
def test_it_is_advised_only_where_it_is_cheaper(simulator: str | None) -> None:
    truth = solvers.reference("hodgkin-huxley")
    advice = weighed(truth, simulator)
    assert advice
    assert advice.error < 0.5
    assert weighed(truth, simulator, advice.evaluations) is None
    assert weighed(truth, simulator, 2 * advice.evaluations) == advice


def test_resets_and_noise_get_no_advice() -> None:
    noisy = solvers.model_from_text("wiener w\nx' = -x + w\n@ total=2, dt=0.1")
    assert weighed(solvers.reference("izhikevich")) is None
    assert weighed(solvers.reference(noisy)) is None


@pytest.mark.parametrize(
    "text",
    [
        "a' = 100*b - 1e4*a\nb' = 1e4*a - 101*b + 5*c\nc' = b - 5*c\ninit a=1\n@ total=100",
        "a' = -1e4*(a - cos(t))\n@ total=10",
    ],
)
def test_a_stiff_model_is_cheap_with_cvode(text: str) -> None:
    # Euler's method is stable only with some 50,000 steps or more.
    assert weighed(solvers.reference(solvers.model_from_text(text)), "neuron", to_beat=10_000)
