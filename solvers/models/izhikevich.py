"""Izhikevich's simple model, as a regular-spiking cell. A spike is a reset."""

from sympy import symbols

from solvers.system.extras import Event
from solvers.system.model import Experiment, Parameter, Variable, define_model
from solvers.system.stimuli import Pulse

v, u, a, b, c, d, current = symbols("v u a b c d I")
_PEAK = 30  # mV

MODEL = define_model(
    "izhikevich",
    "Izhikevich",
    {
        Variable("v", -65.0, (-85, 40), "mV"): 0.04 * v**2 + 5 * v + 140 - u + current,
        Variable("u", -13.0, (-16, 4)): a * (b * v - u),
    },
    [
        Parameter("a", 0.02, "1/ms", 0, 1e3),
        Parameter("b", 0.2, "", -1e3, 1e3),
        Parameter("c", -65.0, "mV", -1e3, _PEAK - 1),
        Parameter("d", 8.0, "", -1e3, 1e3),
    ],
    Experiment(
        watch="v",
        portrait=("v", "u"),
        threshold=_PEAK,
        rearm=-40.0,
        duration=300.0,
        step=0.2,
        time_unit="ms",
        input=Parameter("I", 0.0),
        stimulus=Pulse(10, start=50, stop=250),
        starts_at_rest=True,
    ),
    citation="Izhikevich (2003)",
    events=[Event(v - _PEAK, 1, (("v", c), ("u", u + d)), is_level=True)],
)
