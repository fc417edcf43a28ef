"""The weighted sums of variables that the equations keep constant, such as a Markov scheme's."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import null_space, qr
from sympy import Expr

from solvers.core.arrays import Floats
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.intervals import Enclosure, Interval

_SPARE_POINTS = 8
_MOST_RATES = 500  # the search takes time in proportion to the cube of their number
_CANCELLED, _NEGLIGIBLE = 1e-12, 1e-9  # of a rate: what may be left of a sum, and of a weight


def conserved_sums(
    rates: Sequence[Expr], constants: Mapping[Expr, float], definitions: Definitions
) -> Floats:
    """[sum, variable]: the weights of each sum of several rates that is zero everywhere."""
    if len(rates) > _MOST_RATES:
        return np.empty((0, len(rates)))
    values = _at_random(rates, constants, definitions)
    sizes = np.abs(values).max(axis=1)
    moving = np.flatnonzero((sizes > 0) & np.isfinite(sizes))
    if len(moving) < 2:
        return np.empty((0, len(rates)))
    basis = null_space((values[moving] / sizes[moving, None]).T, _CANCELLED).T
    weights = np.zeros((len(basis), len(rates)))
    if len(basis):  # each sum gets a variable that no other has, which keeps separate pools apart
        basis = np.linalg.solve(basis[:, qr(basis, pivoting=True)[2][: len(basis)]], basis)
        weights[:, moving] = np.where(np.abs(basis) > _NEGLIGIBLE, basis, 0) / sizes[moving]
    return weights / np.array([row[row != 0][0] for row in weights]).reshape(-1, 1)


def _at_random(
    rates: Sequence[Expr], constants: Mapping[Expr, float], definitions: Definitions
) -> Floats:
    """Each function call gets random values too, so that no pulse or switch can go unseen."""
    draw, count = np.random.default_rng(0), len(rates) + _SPARE_POINTS
    fixed = Enclosure(definitions, {name: Interval.at(x) for name, x in constants.items()})
    known: dict[Expr, Floats] = {}

    def value(node: Expr) -> Floats:
        if node not in known:
            known[node] = computed(node)
        return known[node]

    def computed(node: Expr) -> Floats:
        if definitions.leaves(node) <= constants.keys():
            return np.full(count, fixed(node).low)
        if node in definitions.formulas:
            return value(definitions.formulas[node])
        if node.is_Add or node.is_Mul:
            return np.asarray((sum if node.is_Add else math.prod)(map(value, node.args)))
        return value(node.base) ** int(node.exp) if node.is_Pow else draw.uniform(0.5, 2, count)

    with np.errstate(all="ignore"):
        return np.array([value(rate) for rate in rates])
