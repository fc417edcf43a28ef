"""The adaptive exponential integrate-and-fire cell. Units: mV, ms, pF, nS and pA."""

from sympy import symbols

from solvers.symbolic.functions import exp
from solvers.system.extras import Event
from solvers.system.model import Experiment, Parameter, Variable, define_model
from solvers.system.stimuli import Pulse

V, w, C, g_L, E_L, V_T, V_r, slope, tau_w, a, b = symbols("V w C g_L E_L V_T V_r delta_T tau_w a b")
current = symbols("I")
_CUT = 5  # slopes above V_T, from where V would reach infinity within a tenth of a millisecond

_LEAK = g_L * (E_L - V)
_UPSTROKE = g_L * slope * exp((V - V_T) / slope)

MODEL = define_model(
    "adaptive-exponential",
    "Adaptive exponential",
    {
        Variable("V", -70.6, (-80, -35), "mV"): (_LEAK + _UPSTROKE - w + current) / C,
        Variable("w", 0.0, (-20, 450), "pA"): (a * (V - E_L) - w) / tau_w,
    },
    [
        Parameter("C", 281.0, "pF", 1e-3, 1e6),
        Parameter("g_L", 30.0, "nS", 0, 1e6),
        Parameter("E_L", -70.6, "mV", -1e3, 1e3),
        Parameter("V_T", -50.4, "mV", -1e3, 1e3),
        Parameter("delta_T", 2.0, "mV", 1e-2, 1e3),
        Parameter("V_r", -70.6, "mV", -1e3, 1e3),
        Parameter("tau_w", 144.0, "ms", 1e-3, 1e6),
        Parameter("a", 4.0, "nS", -1e6, 1e6),
        Parameter("b", 80.5, "pA", -1e6, 1e6),
    ],
    Experiment(
        watch="V",
        portrait=("V", "w"),
        threshold=-40.4,
        rearm=-60.0,
        duration=300.0,
        step=0.5,
        time_unit="ms",
        input=Parameter("I", 0.0, "pA"),
        stimulus=Pulse(1000, start=50, stop=250),
        starts_at_rest=True,
    ),
    citation="Brette and Gerstner (2005)",
    events=[Event(V - V_T - _CUT * slope, 1, (("V", V_r), ("w", w + b)), is_level=True)],
)
