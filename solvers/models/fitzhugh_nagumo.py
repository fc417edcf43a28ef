"""The simplest excitable system. Its cubic term makes it not conditionally linear."""

from sympy import symbols

from solvers.model import Model, Parameter, Variable
from solvers.stimuli import Pulse

v, w, a, b, phi, current = symbols("v w a b phi I")

MODEL = Model(
    name="fitzhugh-nagumo",
    title="FitzHugh–Nagumo",
    variables=(
        Variable("v", v - v**3 / 3 - w + current, start=-1.2, span=(-2.5, 2.5)),
        Variable("w", phi * (v + a - b * w), start=-0.62, span=(-1.0, 2.0)),
    ),
    parameters=(
        Parameter("a", 0.7, low=-1e3, high=1e3),
        Parameter("b", 0.8, low=-1e3, high=1e3),
        Parameter("phi", 0.08, low=0, high=1e3),
    ),
    input=Parameter("I", 0.0),
    stimulus=Pulse(0.5, start=50, stop=250),
    watch="v",
    portrait=("v", "w"),
    threshold=1.0,
    rearm=0.0,
    duration=300.0,
    step=0.5,
    starts_at_rest=True,
    source="FitzHugh (1961); Nagumo, Arimoto and Yoshizawa (1962)",
)
