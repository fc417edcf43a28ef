"""The squid giant axon, with the constants that most textbooks give."""

from solvers.models._neuron import neuron
from solvers.models.hodgkin_huxley import H_GATE, M_GATE, N_GATE, N_SPAN, PARAMETERS, ionic_current

MODEL = neuron(
    "hodgkin-huxley-textbook",
    "Hodgkin–Huxley, textbook",
    ionic_current=ionic_current(),
    gates=(N_GATE, M_GATE, H_GATE),
    parameters=PARAMETERS | {"E_Na": 50, "E_L": -54.387},
    amplitude=10,
    partner_span=N_SPAN,
    source="Hodgkin and Huxley (1952), with rest moved to −65 mV",
)
