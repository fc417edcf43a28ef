"""Newton's method with a limit on each move, for many lanes at once."""

from collections.abc import Callable

import numpy as np

from solvers.core.arrays import Floats, Ints

# From states [variable, lane] and the numbers of their lanes, it gives the residuals
# [equation, lane] and their Jacobians [lane, equation, variable].
Linearise = Callable[[Floats, Ints], tuple[Floats, Floats]]

_MAX_ITERATIONS = 50  # enough for limited moves to cross a variable's range many times
# These three are fractions of a variable's scale.
_MAX_MOVE = 0.3  # rates are exponential in the voltage, so a tangent holds only nearby
_CONVERGED_MOVE = 1e-13  # close to rounding, so that iterating further gains nothing
_ACCEPTED_MOVE = 1e-9  # looser, since rounding keeps an ill-conditioned root from converging


def newton(linearise: Linearise, guesses: Floats, widths: Floats) -> Floats:
    """Return the root that each lane's guess leads to, or NaN where it leads to none.

    A variable's scale is the width of its usual range, or its own size if that is larger.
    """
    roots = np.full_like(guesses, np.nan)
    states = guesses
    pending = np.arange(guesses.shape[1])
    for _ in range(_MAX_ITERATIONS):
        residuals, jacobians = linearise(states, pending)
        move = _solve(jacobians, residuals)
        scales = np.maximum(widths[:, None], np.abs(states))
        size = np.abs(move / scales).max(axis=0)
        states = states - move / np.maximum(1, size / _MAX_MOVE)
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
