"""The exact flow of all equations at once, linearised: x + h φ(h J) f, for a pack of lanes.

φ comes from its series for a fraction of the step, which is then doubled. The matrix that is
doubled is exp(Z) − I, so a slow variable keeps its digits beside a fast one.
"""

import math
from collections.abc import Sequence
from typing import Any

from numba import carray, types
from sympy import Expr, Rational, Symbol

from solvers.core.arrays import Floats
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.jit import by_address, called, inlined
from solvers.engine.packs import broadcast, load, multiply_add, store
from solvers.symbolic.derivatives import Derivative
from solvers.system.model import Model

_REACH, _TERMS = 0.25, 9  # the series then errs by 2e-14
_LARGEST_NORM = 1e300
USUAL_PRODUCTS = _TERMS + 3


def spare_rows(size: int) -> int:
    """J, f and the scales; two vectors; and two matrices."""
    return 3 * size * size + 4 * size


def linearisation(model: Model, scales: Sequence[float]) -> dict[int, Expr]:
    """By spare row, with each variable measured in its own scale. Zeros are left out."""
    equations, size = model.equations, len(model.names)
    names, units = list(map(Symbol, model.names)), list(map(Rational, scales))
    rates = [form.a * x + form.b for form, x in zip(equations.finite_forms, names, strict=True)]
    rows = dict(
        enumerate([*(f / u for f, u in zip(rates, units, strict=True)), *units], size * size)
    )
    for j, x in enumerate(names):
        slope = Derivative(x, equations.regular.definitions).of
        rows |= {i * size + j: slope(f) * (units[j] / units[i]) for i, f in enumerate(rates)}
    return {row: formula for row, formula in rows.items() if formula != 0}


def _flow(start: Any, width: int, first: int, size: int, lanes: int, h: float) -> int:
    """The spare rows begin at `first`. Returns the matrix products that the first pack took."""
    rates, counted = first + size * size, 0
    scales, move, other_move, change = (
        rates + size,
        rates + 2 * size,
        rates + 3 * size,
        rates + 4 * size,
    )
    other_change = change + size * size
    work = carray(start, (other_change + size * size, width))
    for lane in range(0, lanes, WIDTH):
        halvings = _halvings(work, first, size, lane, h)
        dt = math.ldexp(h, -halvings)
        move, other_move = _series(work, first, rates, move, other_move, size, 1, lane, dt)
        if halvings:
            change, other_change = _series(
                work, first, first, change, other_change, size, size, lane, dt
            )
        for left in range(halvings, 0, -1):
            _combine(work, other_move, 1.0, change, move, 2.0, move, size, 1, lane)
            move, other_move = other_move, move
            if left > 1:
                _combine(work, other_change, 1.0, change, change, 2.0, change, size, size, lane)
                change, other_change = other_change, change
        for i in range(size):
            scaled = load(work, move + i, lane)
            store(
                work,
                i,
                lane,
                multiply_add(scaled, load(work, scales + i, lane), load(work, i, lane)),
            )
        counted = counted if lane else 1 + (halvings and _TERMS + halvings)
    return counted


coupled_flow = by_address(
    _flow, types.intp(types.CPointer(types.float64), *[types.intp] * 4, types.float64)
)


@inlined
def _halvings(work: Floats, matrix: int, size: int, lane: int, h: float) -> int:
    """A lane that has blown up is passed over."""
    norm = 0.0
    for own in range(lane, lane + WIDTH):
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += abs(work[matrix + i * size + j, own])
            if norm < h * total < _LARGEST_NORM:
                norm = h * total
    return math.ceil(math.log2(norm / _REACH)) if norm > _REACH else 0


@called
def _series(
    work: Floats,
    matrix: int,
    given: int,
    result: int,
    spare: int,
    size: int,
    columns: int,
    lane: int,
    dt: float,
) -> tuple[int, int]:
    """dt φ(dt J) times the given columns, by Horner's rule. Returns its row, and the spare one."""
    for k in range(size * columns):
        store(work, result + k, lane, load(work, given + k, lane) * dt)
    for term in range(_TERMS + 1, 1, -1):
        _combine(work, spare, dt / term, matrix, result, dt, given, size, columns, lane)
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
    """target = p · left · right + q · added"""
    for i in range(size):
        for j in range(columns):
            total = broadcast(0.0)
            for k in range(size):
                entry = load(work, left + i * size + k, lane)
                total = multiply_add(entry, load(work, right + k * columns + j, lane), total)
            own = load(work, added + i * columns + j, lane) * q
            store(work, target + i * columns + j, lane, multiply_add(total, p, own))
