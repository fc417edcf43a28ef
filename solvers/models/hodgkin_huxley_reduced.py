"""Hodgkin–Huxley with instantaneous sodium activation, which is not conditionally linear."""

from solvers.models import hodgkin_huxley as full
from solvers.models._neuron import instantaneous, neuron

activation = instantaneous(full.M_GATE)

MODEL = neuron(
    "hodgkin-huxley-reduced",
    "Reduced Hodgkin–Huxley",
    ionic_current=full.ionic_current(activation.symbol),
    gates=(full.N_GATE, activation, full.H_GATE),
    parameters=full.PARAMETERS,
    amplitude=10,
    partner_span=full.N_SPAN,
    presentation=full.AS_IN_THE_PAPER,
    source="The reduction used by Börgers and Nectow (2013), with the constants of Chen, Raman "
    "and Stern",
)
