"""Newton's method with a limit on each move, for many lanes at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints

# From states [variable, lane] and the numbers of their lanes, it gives the residuals
# [equation, lane] and their Jacobians [lane, equation, variable].
Linearise = Callable[[Floats, Ints], tuple[Floats, Floats]]

# Like every move here, these two are fractions of a variable's scale.
_CONVERGED_MOVE = 1e-13  # close to rounding, so that iterating further gains nothing
_ACCEPTED_MOVE = 1e-9  # looser, since rounding keeps an ill-conditioned root from converging


class Reach(NamedTuple):
    """How far a search may go from its guess, which decides the root that it finds of several."""

    max_iterations: int
    max_move: float  # rates are exponential in the voltage, so a tangent holds only nearby
    scale_grows: bool  # a variable's scale is its own size, where that exceeds its usual range


def newton(linearise: Linearise, guesses: Floats, widths: Floats, reach: Reach) -> Floats:
    """Return the root that each lane's guess leads to, or NaN where it leads to none.

    `widths` are those of the variables' usual ranges, which serve as their scales.
    """
    roots = np.full_like(guesses, np.nan)
    states = guesses
    pending = np.arange(guesses.shape[1])
    for _ in range(reach.max_iterations):
        residuals, jacobians = linearise(states, pending)
        move = _solve(jacobians, residuals)
        scales = widths[:, None]
        if reach.scale_grows:
            scales = np.maximum(scales, np.abs(states))
        size = np.abs(move / scales).max(axis=0)
        states = states - move / np.maximum(1, size / reach.max_move)
        roots[:, pending] = np.where(size < _ACCEPTED_MOVE, states, np.nan)
        is_moving = size > _CONVERGED_MOVE
        if not is_moving.any():
            break
        states = states[:, is_moving]
        pending = pending[is_moving]
    return roots


def _solve(matrices: Floats, right_sides: Floats) -> Floats:
    """Solve each lane's linear system. The solution is NaN where the matrix is singular."""
    columns = right_sides.T[..., None]
    try:
        solutions = np.linalg.solve(matrices, columns)
    except np.linalg.LinAlgError:  # one singular matrix fails the whole call
        is_regular = np.linalg.slogdet(matrices).sign != 0
        solutions = np.full(columns.shape, np.nan)
        solutions[is_regular] = np.linalg.solve(matrices[is_regular], columns[is_regular])
    return np.asarray(solutions[..., 0].T, float)
