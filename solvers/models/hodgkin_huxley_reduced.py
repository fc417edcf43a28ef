"""Hodgkin–Huxley with instantaneous sodium activation, which is not conditionally linear."""

from solvers.models._neuron import instantaneous, neuron
from solvers.models.hodgkin_huxley import H_GATE, M_GATE, N_GATE, PARAMETERS, ionic_current

activation = instantaneous(M_GATE)

MODEL = neuron(
    "hodgkin-huxley-reduced",
    "Reduced Hodgkin–Huxley",
    ionic_current=ionic_current(activation.symbol),
    gates=(N_GATE, activation, H_GATE),
    parameters=PARAMETERS,
    amplitude=10,
    n_span=(0.2, 0.85),
    source="The reduction used by Börgers and Nectow (2013), with the constants of Chen, Raman "
    "and Stern",
)
