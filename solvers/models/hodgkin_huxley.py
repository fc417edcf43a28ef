"""The squid giant axon, with the paper's constants."""

from sympy import Expr, symbols

from solvers.models._neuron import V, gate, neuron
from solvers.symbolic.functions import exp
from solvers.system.presentation import Presentation

n, m, h = symbols("n m h")
g_Na, g_K, g_L, E_Na, E_K, E_L = symbols("g_Na g_K g_L E_Na E_K E_L")

N_GATE = gate(
    n,
    alpha=0.01 * (V + 55) / (1 - exp(-(V + 55) / 10)),
    beta=0.125 * exp(-(V + 65) / 80),
    start=0.3177,
)
M_GATE = gate(
    m, alpha=0.1 * (V + 40) / (1 - exp(-(V + 40) / 10)), beta=4 * exp(-(V + 65) / 18), start=0.0529
)
H_GATE = gate(h, alpha=0.07 * exp(-(V + 65) / 20), beta=1 / (1 + exp(-(V + 35) / 10)), start=0.5961)
PARAMETERS: dict[str, float] = {
    "g_Na": 120,
    "g_K": 36,
    "g_L": 0.3,
    "E_Na": 55,
    "E_K": -77,
    "E_L": -61,
}
N_SPAN = (0.2, 0.85)  # where n lies while the cell fires, which frames the portrait
AS_IN_THE_PAPER = Presentation(
    step_marks=(0.1, 0.4, 0.8), drive_marks=(5, 6, 10), marks_label="Paper"
)


def ionic_current(activation: Expr = m) -> Expr:
    return g_Na * activation**3 * h * (V - E_Na) + g_K * n**4 * (V - E_K) + g_L * (V - E_L)


MODEL = neuron(
    "hodgkin-huxley",
    "Hodgkin–Huxley",
    ionic_current=ionic_current(),
    gates=(N_GATE, M_GATE, H_GATE),
    parameters=PARAMETERS,
    amplitude=10,
    partner_span=N_SPAN,
    presentation=AS_IN_THE_PAPER,
    source="Hodgkin and Huxley (1952), with the constants of Chen, Raman and Stern",
)
