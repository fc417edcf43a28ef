"""The equations' a, b and further formulas at given states, for code that takes no steps."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached
from sympy import Expr

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.codegen import Kernel, kernel_of
from solvers.engine.jit import compiled
from solvers.engine.packs import call_kernel
from solvers.engine.rows import Rows
from solvers.system.equations import Equations
from solvers.system.model import Model

_MAX_LANES = 1024  # at once, so that a long trace needs only a small work array
_NUDGE = 1e-6  # of a variable's usual range: it trades a difference's rounding against its bias


def coefficients(
    equations: Equations, states: Floats, constants: Floats, t: Floats | float = 0
) -> tuple[Floats, Floats]:
    """Return a and b. All arrays are [row, lane], and t has one value for each lane or for all."""
    rows = Rows(equations)
    work = rows.for_kernel(states, constants, t)
    _evaluate(kernel_of(equations).addresses, work)
    lanes = states.shape[1]
    return work[rows.a : rows.b, :lanes], work[rows.b : rows.terms, :lanes]


def slopes(
    equations: Equations, states: Floats, constants: Floats, t: Floats | float = 0
) -> Floats:
    """Return x' = a x + b, as [variable, lane]."""
    a, b = coefficients(equations, states, constants, t)
    return a * states + b


def jacobians(model: Model, states: Floats, constants: Floats, t: float = 0) -> Floats:
    """Return each lane's Jacobian by central differences, as [lane, equation, variable]."""
    size, lanes = states.shape
    deltas = _NUDGE * model.widths
    offsets = np.hstack([np.diag(deltas), -np.diag(deltas)])
    probes = (states[:, :, None] + offsets[:, None, :]).reshape(size, -1)
    values = slopes(model.equations, probes, np.repeat(constants, 2 * size, axis=1), t)
    ahead, behind = np.moveaxis(values.reshape(size, lanes, 2, size), 2, 0)
    derivatives = (ahead - behind) / (2 * deltas)  # [equation, lane, variable]
    return np.moveaxis(derivatives, 1, 0).copy()


class Formulas:
    """Compiled formulas in the variables and constants of some equations."""

    def __init__(self, equations: Equations, expressions: Iterable[Expr]) -> None:
        self._rows = Rows(equations)
        self._first_row = self._rows.time + 1
        outputs = dict(enumerate(map(equations.regular, expressions), self._first_row))
        self._kernel = Kernel(equations, [outputs] if outputs else [])
        self.count = len(outputs)

    def __call__(self, t: Floats, states: Floats, constants: Floats) -> Floats:
        """Return [formula, time]. States and constants have a column for each time, or just one."""
        states = np.broadcast_to(states, (len(states), len(t)))
        constants = np.broadcast_to(constants, (len(constants), len(t)))
        result = np.empty((self.count, len(t)))
        for first in range(0, len(t), _MAX_LANES):
            part = slice(first, first + _MAX_LANES)
            times = t[part]
            work = self._rows.for_kernel(states[:, part], constants[:, part], times, self.count)
            _evaluate(self._kernel.addresses, work)
            result[:, part] = work[self._first_row :, : len(times)]
        return result


@cached(WeakKeyDictionary(), key=lambda key: key)
def outputs_of(equations: Equations) -> Formulas:
    """Return the equations' outputs, which are compiled once and freed with the equations."""
    return Formulas(equations, equations.outputs.values())


@compiled
def _evaluate(addresses: Ints, work: Floats) -> None:
    for address in addresses:
        call_kernel(address, work, 0)
