"""A cortical cell whose slow potassium current makes its firing adapt."""

from sympy import symbols

from solvers.models import _traub
from solvers.models._neuron import V, neuron, relaxing
from solvers.models.hodgkin_huxley import E_K, ionic_current
from solvers.symbolic.functions import exp

p, g_M = symbols("p g_M")

_SLOW_GATE = relaxing(
    p,
    steady=1 / (1 + exp(-(V + 35) / 10)),
    time=1000 / (3.3 * exp((V + 35) / 20) + exp(-(V + 35) / 20)),
    start=0.028,
)

MODEL = neuron(
    "regular-spiking",
    "Regular-spiking cortical cell",
    ionic_current=ionic_current() + g_M * p * (V - E_K),
    shared=_traub.SHIFT,
    gates=(*_traub.GATES, _SLOW_GATE),
    parameters={
        "g_Na": 50,
        "g_K": 5,
        "g_M": 0.07,
        "g_L": 0.1,
        "E_Na": 50,
        "E_K": -100,
        "E_L": -70,
        "V_T": -55,
    },
    amplitude=4,
    start=-70,
    step=0.2,
    source="Pospischil and others (2008), with the values of ModelDB 123623",
)
