"""A fast-spiking interneuron. Its instantaneous m makes it not conditionally linear."""

from solvers.models._neuron import V, gate, instantaneous, neuron
from solvers.models.hodgkin_huxley import h, ionic_current, m, n
from solvers.symbolic.functions import exp

activation = instantaneous(
    gate(m, alpha=0.1 * (V + 35) / (1 - exp(-(V + 35) / 10)), beta=4 * exp(-(V + 60) / 18), start=0)
)

# The rates of n and h include the authors' factor φ = 5.
MODEL = neuron(
    "wang-buzsaki",
    "Wang–Buzsáki",
    ionic_current=ionic_current(activation.symbol),
    gates=(
        gate(
            n,
            alpha=0.05 * (V + 34) / (1 - exp(-0.1 * (V + 34))),
            beta=0.625 * exp(-(V + 44) / 80),
            start=0.09,
        ),
        activation,
        gate(h, alpha=0.35 * exp(-(V + 58) / 20), beta=5 / (exp(-0.1 * (V + 28)) + 1), start=0.78),
    ),
    parameters={"g_Na": 35, "g_K": 9, "g_L": 0.1, "E_Na": 55, "E_K": -90, "E_L": -65},
    amplitude=1,
    start=-64,
    step=0.1,
    source="Wang and Buzsáki (1996)",
)
