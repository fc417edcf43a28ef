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

_LANES_AT_ONCE = 1024
_NUDGE = 1e-6  # of a variable's usual range


def coefficients(
    equations: Equations, states: Floats, constants: Floats, t: Floats | float = 0
) -> tuple[Floats, Floats]:
    """a and b. Arguments and results are [row, lane], and t has one value for each lane or all."""
    rows, lanes = Rows(equations), states.shape[1]
    work = rows.for_evaluation(states, constants, t)
    _evaluate(kernel_of(equations).addresses, work)
    return work[rows.a : rows.b, :lanes], work[rows.b : rows.terms, :lanes]


def slopes(
    equations: Equations, states: Floats, constants: Floats, t: Floats | float = 0
) -> Floats:
    a, b = coefficients(equations, states, constants, t)
    return a * states + b


def jacobians(model: Model, states: Floats, constants: Floats, t: float = 0) -> Floats:
    """[lane, equation, variable], by central differences."""
    size, lanes = states.shape
    deltas = _NUDGE * model.widths
    offsets = np.hstack([np.diag(deltas), -np.diag(deltas)])
    probes = (states[:, :, None] + offsets[:, None, :]).reshape(size, -1)
    values = slopes(model.equations, probes, np.repeat(constants, 2 * size, axis=1), t)
    ahead, behind = np.moveaxis(values.reshape(size, lanes, 2, size), 2, 0)
    result: Floats = np.moveaxis((ahead - behind) / (2 * deltas), 1, 0).copy()
    return result


class Formulas:
    """Further formulas in the equations' names, compiled."""

    def __init__(self, equations: Equations, expressions: Iterable[Expr]) -> None:
        self._rows = Rows(equations)
        outputs = dict(enumerate(map(equations.regular, expressions), self._rows.time + 1))
        self._kernel, self.count = Kernel(equations, [outputs] * bool(outputs)), len(outputs)

    def __call__(self, t: Floats, states: Floats, constants: Floats) -> Floats:
        """[formula, time]. States and constants have one column for each time, or one for all."""
        rows, result = self._rows, np.empty((self.count, len(t)))
        states, constants = (np.broadcast_to(x, (len(x), len(t))) for x in (states, constants))
        for first in range(0, len(t), _LANES_AT_ONCE):
            part = slice(first, first + _LANES_AT_ONCE)
            work, lanes = rows.filled(states[:, part], constants[:, part], self.count), len(t[part])
            work[rows.time, :lanes] = t[part]
            _evaluate(self._kernel.addresses, work)
            result[:, part] = work[rows.time + 1 :, :lanes]
        return result


@cached(WeakKeyDictionary(), key=lambda key: key)
def outputs_of(equations: Equations) -> Formulas:
    return Formulas(equations, equations.outputs.values())


@compiled
def _evaluate(addresses: Ints, work: Floats) -> None:
    for address in addresses:
        call_kernel(address, work, 0)
