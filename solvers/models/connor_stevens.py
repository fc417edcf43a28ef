"""A neuron whose A-type potassium current lets it fire as slowly as one likes."""

from sympy import Rational, symbols

from solvers.models._neuron import V, gate, neuron, relaxing
from solvers.models.hodgkin_huxley import h, ionic_current, m, n
from solvers.symbolic.functions import exp, power

a, b, g_A, E_A = symbols("a b g_A E_A")

_A_CUBED = 0.0761 * exp(0.0314 * (V + 94.22)) / (1 + exp(0.0346 * (V + 1.17)))

MODEL = neuron(
    "connor-stevens",
    "Connor–Stevens",
    ionic_current=ionic_current() + g_A * a**3 * b * (V - E_A),
    gates=(
        gate(
            n,
            alpha=0.02 * (V + 45.7) / (1 - exp(-0.1 * (V + 45.7))),
            beta=0.25 * exp(-0.0125 * (V + 55.7)),
            start=0.156,
        ),
        gate(
            m,
            alpha=0.38 * (V + 29.7) / (1 - exp(-0.1 * (V + 29.7))),
            beta=15.2 * exp(-0.0556 * (V + 54.7)),
            start=0.01,
        ),
        gate(
            h,
            alpha=0.266 * exp(-0.05 * (V + 48)),
            beta=3.8 / (1 + exp(-0.1 * (V + 18))),
            start=0.966,
        ),
        relaxing(
            a,
            steady=power(_A_CUBED, Rational(1, 3)),
            time=0.3632 + 1.158 / (1 + exp(0.0497 * (V + 55.96))),
            start=0.54,
            ceiling=1.014,  # the fitted a∞ passes 1 at 40.4 mV
        ),
        relaxing(
            b,
            steady=(1 + exp(0.0688 * (V + 53.3))) ** -4,
            time=1.24 + 2.678 / (1 + exp(0.0624 * (V + 50))),
            start=0.289,
        ),
    ),
    parameters={
        "g_Na": 120,
        "g_K": 20,
        "g_A": 47.7,
        "g_L": 0.3,
        "E_Na": 55,
        "E_K": -72,
        "E_A": -75,
        "E_L": -17,
    },
    amplitude=12,
    start=-68,
    step=0.2,
    source="Connor and Stevens (1971); Connor, Walter and McKown (1977)",
)
