"""The exact flow of all equations at once, linearised: x + h φ(h J) f, for a pack of lanes.

φ comes from its series for a fraction of the step, which is then doubled. The matrix that is
doubled is exp(dt J) − I, so a slow variable keeps its digits beside a fast one.

The vectors and matrices lie in the work array's spare rows, one entry to a row, and an argument
that names one of them is its first row. The kernel writes J, f and the scales. After them come two
vectors and two matrices, which take turns as the input and the output of a product.
"""

import math
from collections.abc import Sequence
from typing import Any

from numba import carray, types
from sympy import Expr, Rational, Symbol

from solvers.core.arrays import Floats
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.jit import by_address, called, inlined, plain_int
from solvers.engine.packs import broadcast, load, multiply_add, store
from solvers.symbolic.derivatives import Derivative
from solvers.system.model import Model

_MAX_SERIES_NORM = 0.25  # of dt J: the step is halved until its norm is no larger
_SERIES_TERMS = 9  # at that norm, the series then errs by 2e-14
_BLOWN_UP_NORM = 1e300  # such a lane is lost, and must not set the halvings for its pack
USUAL_PRODUCTS = _SERIES_TERMS + 3  # of matrices, in a step that is halved twice
_ONE_COLUMN = plain_int(1)


def spare_rows(size: int) -> int:
    """Return how many rows the three matrices and the four vectors take."""
    return 3 * size * size + 4 * size


def linearisation(model: Model, scales: Sequence[float]) -> dict[int, Expr]:
    """Return the formulas of J, f and the scales, by spare row. Those that are 0 are left out.

    Each variable is measured in its own scale.
    """
    equations = model.equations
    size = len(model.names)
    variables = [Symbol(name) for name in model.names]
    units = [Rational(scale) for scale in scales]
    rates = [form.a * x + form.b for form, x in zip(equations.finite_forms, variables, strict=True)]
    scaled_rates = [rate / unit for rate, unit in zip(rates, units, strict=True)]
    formulas = dict(enumerate(scaled_rates + units, start=size * size))
    for j, x in enumerate(variables):
        derivative = Derivative(x, equations.regular.definitions)
        for i, rate in enumerate(rates):
            formulas[i * size + j] = derivative.of(rate) * (units[j] / units[i])
    return {row: formula for row, formula in formulas.items() if formula != 0}


def _flow(start: Any, width: int, jacobian: int, size: int, lanes: int, h: float) -> int:
    """Move the state by one step, and return the matrix products that the first pack took."""
    rates = jacobian + size * size
    scales = rates + size
    move = scales + size  # dt φ(dt J) f
    next_move = move + size
    change = next_move + size  # exp(dt J) − I
    next_change = change + size * size
    work = carray(start, (next_change + size * size, width))
    products = 1
    for lane in range(0, lanes, WIDTH):
        halvings = _halvings(work, jacobian, size, lane, h)
        dt = math.ldexp(h, -halvings)
        move, next_move = _series(
            work, jacobian, rates, move, next_move, size, _ONE_COLUMN, lane, dt
        )
        if halvings > 0:
            change, next_change = _series(
                work, jacobian, jacobian, change, next_change, size, size, lane, dt
            )
            if lane == 0:
                products += _SERIES_TERMS + halvings
        for doublings_left in range(halvings, 0, -1):
            _combine(work, next_move, 1.0, change, move, 2.0, move, size, _ONE_COLUMN, lane)
            move, next_move = next_move, move
            if doublings_left > 1:
                _combine(work, next_change, 1.0, change, change, 2.0, change, size, size, lane)
                change, next_change = next_change, change
        for i in range(size):
            scaled_move = load(work, move + i, lane)
            scale = load(work, scales + i, lane)
            store(work, i, lane, multiply_add(scaled_move, scale, load(work, i, lane)))
    return products


coupled_flow = by_address(
    _flow, types.intp(types.CPointer(types.float64), *[types.intp] * 4, types.float64)
)


@inlined
def _halvings(work: Floats, jacobian: int, size: int, lane: int, h: float) -> int:
    """Return how often h must be halved for the series to hold in every lane of a pack."""
    norm = 0.0
    for own_lane in range(lane, lane + WIDTH):
        for i in range(size):
            row_sum = 0.0
            for j in range(size):
                row_sum += abs(work[jacobian + i * size + j, own_lane])
            if norm < h * row_sum < _BLOWN_UP_NORM:
                norm = h * row_sum
    if norm > _MAX_SERIES_NORM:
        return math.ceil(math.log2(norm / _MAX_SERIES_NORM))
    return 0


@called
def _series(
    work: Floats,
    jacobian: int,
    given: int,
    result: int,
    spare: int,
    size: int,
    columns: int,
    lane: int,
    dt: float,
) -> tuple[int, int]:
    """Multiply the given columns by dt φ(dt J), with Horner's rule.

    `result` and `spare` take turns, so it returns which is now the result and which is spare.
    """
    for k in range(size * columns):
        store(work, result + k, lane, load(work, given + k, lane) * dt)
    for term in range(_SERIES_TERMS + 1, 1, -1):
        _combine(work, spare, dt / term, jacobian, result, dt, given, size, columns, lane)
        result, spare = spare, result
    return result, spare


@called
def _combine(
    work: Floats,
    target: int,
    p: float,
    left: int,
    right: int,
    q: float,
    added: int,
    size: int,
    columns: int,
    lane: int,
) -> None:
    """Set target = p · left · right + q · added. `left` is square, and the others have `columns`."""
    for i in range(size):
        for j in range(columns):
            product = broadcast(0.0)
            for k in range(size):
                entry = load(work, left + i * size + k, lane)
                product = multiply_add(entry, load(work, right + k * columns + j, lane), product)
            addend = load(work, added + i * columns + j, lane) * q
            store(work, target + i * columns + j, lane, multiply_add(product, p, addend))
