"""The simplest excitable system. Its cubic term makes it not conditionally linear."""

from sympy import symbols

from solvers.system.model import Experiment, Parameter, Variable, define_model
from solvers.system.stimuli import Pulse

v, w, a, b, phi, current = symbols("v w a b phi I")

MODEL = define_model(
    "fitzhugh-nagumo",
    "FitzHugh–Nagumo",
    {
        Variable("v", start=-1.2, span=(-2.5, 2.5)): v - v**3 / 3 - w + current,
        Variable("w", start=-0.62, span=(-1.0, 2.0)): phi * (v + a - b * w),
    },
    [
        Parameter("a", 0.7, low=-1e3, high=1e3),
        Parameter("b", 0.8, low=-1e3, high=1e3),
        Parameter("phi", 0.08, low=0, high=1e3),
    ],
    Experiment(
        watch="v",
        portrait=("v", "w"),
        threshold=1.0,
        rearm=0.0,
        duration=300.0,
        step=0.5,
        input=Parameter("I", 0.0),
        stimulus=Pulse(0.5, start=50, stop=250),
        starts_at_rest=True,
    ),
    citation="FitzHugh (1961); Nagumo, Arimoto and Yoshizawa (1962)",
)
