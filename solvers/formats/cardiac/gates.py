"""The states that Myokit takes for gates, which it knows by how their equations are spelt."""

import importlib

from solvers.formats.cardiac.internals import OutOfTime, time_limit
from solvers.formats.cardiac.parsed import Parsed, Quantity

_MAX_SECONDS = 1  # Myokit writes each rate out in full, which takes 0.03 s for the largest cells


def written_gates(parsed: Parsed, voltage: Quantity) -> list[Quantity]:
    """Return the states that Myokit's Rush–Larsen moves exactly, or none if it cannot tell."""
    if voltage is None:  # it is clamped, and so depends on nothing but the time
        voltage = parsed.model.time()
    hh = importlib.import_module("myokit.lib.hh")
    try:
        with time_limit(_MAX_SECONDS):
            return [
                x
                for x in parsed.states
                if hh.has_inf_tau_form(x, voltage) or hh.has_alpha_beta_form(x, voltage)
            ]
    except (OutOfTime, RecursionError):
        return []
