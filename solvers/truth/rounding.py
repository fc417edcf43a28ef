"""How closely each variable can be known, given the rounding in its equation.

Say that a Markov state of size 1e-12 is fed by another, which is written as 1 minus all the rest.
Its rate is then uncertain by 1e-16. A solver that is asked for ten digits of it takes that
uncertainty for its own error, and shortens its steps without end.
"""

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.field import Field

# The rates are probed at states this share apart: so close that a smooth rate is a low polynomial.
_PROBE_SPACING = 1e-8
# Differences of this order leave only the rounding, enlarged about as in a solver's error estimate.
_DIFFERENCE_ORDER = 6
# Enough that a jump among them spoils fewer than half of the differences, and so not their median.
_PROBES = 24
# Rounding at this share of the tolerance no longer shortens the steps.
_HARMLESS_SHARE = 0.2


def rounding_errors(field: Field, t: float, x: Floats, h: float, min_nudges: Floats) -> Floats:
    """Return the least absolute tolerances that let a solver take steps of length h from here."""
    direction = x * np.random.default_rng(0).uniform(-_PROBE_SPACING, _PROBE_SPACING, len(x))
    with np.errstate(all="ignore"):
        rates = np.array([field(t, x + k * direction) for k in range(_PROBES)])
        in_rates = np.median(np.abs(np.diff(rates, _DIFFERENCE_ORDER, axis=0)), axis=0)
        # An implicit step damps each rate's error, and passes it on to other variables.
        try:
            response = np.linalg.inv(np.eye(len(x)) / h - field.jacobian(t, x, min_nudges))
        except np.linalg.LinAlgError:
            return np.zeros_like(x)
        errors = np.abs(response) @ in_rates / _HARMLESS_SHARE
    return np.where(np.isfinite(errors), errors, 0)
