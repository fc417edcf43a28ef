"""The Van der Pol oscillator, and what theory says about its limit cycle."""

import math

from sympy import symbols

from solvers.arrays import Floats
from solvers.families import Method
from solvers.model import Model, Parameter, Variable

x1, x2, epsilon = symbols("x1 x2 epsilon")

MODEL = Model(
    name="van-der-pol",
    title="Van der Pol",
    variables=(
        Variable("x1", x2, start=1.0, span=(-2.0, 2.0)),
        Variable("x2", epsilon * (1 - x1**2) * x2 - x1, start=0.0, span=(-2.0, 2.0)),
    ),
    parameters=(Parameter("epsilon", 0.05, low=0, high=1e4),),
    watch="x1",
    portrait=("x1", "x2"),
    threshold=0.0,
    rearm=-0.5,
    duration=200.0,
    step=0.1,
    oscillator=True,
    source="Van der Pol (1926)",
)


def lienard(position: Floats, velocity: Floats, stiffness: float) -> Floats:
    """y2 of the Liénard plane; y1 is x1."""
    return position * (1 - position * position / 3) - velocity / stiffness


def settling_time(stiffness: float) -> float:
    """The transient decays like exp(−εt), so by this time it no longer shows in three decimals."""
    return 8 / stiffness if stiffness else math.inf


def predicted_radius(method: Method, h: float, stiffness: float) -> float:
    """The radius of the numerical limit cycle for ε ≪ 1, by the paper's backward error analysis."""
    if method.family == "Euler-type":
        return 2 * math.sqrt(1 + h / stiffness)
    if method.name == "exponential-midpoint":
        return 2 * math.sqrt(1 + h * h * h / (4 * stiffness))
    return 2.0
