"""The weighted sums of variables that the equations keep constant, such as a Markov scheme's.

The sum w · x is constant if w · x' is zero everywhere. So the rates are evaluated at random points,
and the weights w are the null space of those values. For example, c' = β o − α c and o' = α c − β o
have opposite values at every point, which gives the weights (1, 1): c + o is conserved.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import null_space, qr
from sympy import Expr

from solvers.core.arrays import Floats
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.intervals import Enclosure, Interval

# Points beyond one for each rate, so that no sum vanishes at all of them by chance.
_SPARE_POINTS = 8
# The search takes time in proportion to the cube of the number of rates.
_MAX_RATES = 500
# What rounding may leave of a sum that cancels, as a share of the rates in it.
_MAX_RESIDUAL = 1e-12
# A smaller weight is taken for rounding in the null space, and set to 0.
_MIN_WEIGHT = 1e-9
# Random values stay near 1, so that no term is lost beside another and no divisor is near 0.
_RANDOM_RANGE = (0.5, 2)


def conserved_sums(
    rates: Sequence[Expr], constants: Mapping[Expr, float], definitions: Definitions
) -> Floats:
    """Return the weights of the conserved sums, as [sum, variable]. Each sum's first weight is 1.

    A variable that never changes does not count as a sum.
    """
    no_sums = np.empty((0, len(rates)))
    if len(rates) > _MAX_RATES:
        return no_sums
    values = _values_at_random_points(rates, constants, definitions)
    sizes = np.abs(values).max(axis=1)
    moving = np.flatnonzero((sizes > 0) & np.isfinite(sizes))
    if len(moving) < 2:
        return no_sums
    scaled = values[moving] / sizes[moving, None]
    basis = null_space(scaled.T, _MAX_RESIDUAL).T
    if not len(basis):
        return no_sums
    weights = np.zeros((len(basis), len(rates)))
    weights[:, moving] = _separated(basis) / sizes[moving]
    first_weights = np.array([row[row != 0][0] for row in weights])
    return weights / first_weights[:, None]


def _separated(basis: Floats) -> Floats:
    """Recombine sums so that each has a variable that no other has, which keeps pools apart."""
    _, _, pivots = qr(basis, pivoting=True)
    separated = np.linalg.solve(basis[:, pivots[: len(basis)]], basis)
    return np.where(np.abs(separated) > _MIN_WEIGHT, separated, 0)


def _values_at_random_points(
    rates: Sequence[Expr], constants: Mapping[Expr, float], definitions: Definitions
) -> Floats:
    """Return [rate, point]. Function calls get random values too, so no switch can go unseen."""
    generator = np.random.default_rng(0)
    points = len(rates) + _SPARE_POINTS
    enclose = Enclosure(definitions, {name: Interval.at(x) for name, x in constants.items()})
    cache: dict[Expr, Floats] = {}

    def value(node: Expr) -> Floats:
        if node not in cache:
            cache[node] = compute(node)
        return cache[node]

    def compute(node: Expr) -> Floats:
        if definitions.leaves(node) <= constants.keys():
            return np.full(points, enclose(node).low)
        if node in definitions.formulas:
            return value(definitions.formulas[node])
        if node.is_Add:
            return np.asarray(sum(map(value, node.args)))
        if node.is_Mul:
            return np.asarray(math.prod(map(value, node.args)))
        if node.is_Pow:
            return value(node.base) ** int(node.exp)
        return generator.uniform(*_RANDOM_RANGE, points)

    with np.errstate(all="ignore"):
        return np.array([value(rate) for rate in rates])
