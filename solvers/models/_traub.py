"""Traub and Miles's (1991) sodium and potassium gates, shifted by the parameter V_T."""

from sympy import Symbol

from solvers.models._neuron import V, gate
from solvers.models.hodgkin_huxley import h, m, n
from solvers.symbolic.functions import exp

u = Symbol("u")
SHIFT = {u: V - Symbol("V_T")}

GATES = (
    gate(
        n,
        alpha=0.032 * (15 - u) / (exp((15 - u) / 5) - 1),
        beta=0.5 * exp((10 - u) / 40),
        start=0,
    ),
    gate(
        m,
        alpha=0.32 * (13 - u) / (exp((13 - u) / 4) - 1),
        beta=0.28 * (u - 40) / (exp((u - 40) / 5) - 1),
        start=0,
    ),
    gate(
        h,
        alpha=0.128 * exp((17 - u) / 18),
        beta=4 / (1 + exp((40 - u) / 5)),
        start=1,
    ),
)
