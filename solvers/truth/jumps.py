"""The stretches of time on which a problem's equations are smooth."""

import bisect
import itertools
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached

from solvers.engine.evaluation import Formulas
from solvers.system.equations import Equations
from solvers.system.problem import Problem
from solvers.system.stimuli import Piece

_GRID = 20_000
_MOST_VALUES = 2_000_000
_MOST_JUMPS = 4000  # with more, a solver cannot stride over them anyway
_HALVINGS = 44  # of a cell of the grid, which reach the last bit
_CLOSE = 1e-10  # of the duration


def pieces_of(problem: Problem) -> list[Piece]:
    duration = problem.duration
    stimulus = problem.stimulus if problem.amplitude else None
    jumps = _jumps(problem.model.equations, problem.constants, duration)
    pieces = []
    for piece in stimulus.pieces(duration) if stimulus else [Piece(0.0, duration)]:
        first = bisect.bisect(jumps, piece.begin + _CLOSE * duration)
        last = bisect.bisect(jumps, piece.end - _CLOSE * duration)
        edges = itertools.pairwise([piece.begin, *jumps[first:last], piece.end])
        pieces += [piece._replace(begin=begin, end=end) for begin, end in edges]
    return [piece for piece in pieces if piece.end - piece.begin > 1e-14 * piece.end]


@cached(WeakKeyDictionary(), key=lambda key: key)
def _compiled(equations: Equations) -> Formulas:
    return Formulas(equations, equations.switches)


@lru_cache(maxsize=4)
def _jumps(equations: Equations, constants: tuple[float, ...], duration: float) -> list[float]:
    """Where a step function in the equations changes, to the last bit.

    Each is followed by itself, so a pulse is found even if it falls between two times of the grid.
    """
    if not (count := len(equations.switches)):
        return []
    switches = _compiled(equations)
    unused, fixed = np.zeros((len(equations.names), 1)), np.array(constants)[:, None]
    grid = np.linspace(0, duration, min(_GRID, _MOST_VALUES // count))
    levels = np.nan_to_num(switches(grid, unused, fixed))
    switch, cell = np.nonzero(levels[:, 1:] != levels[:, :-1])
    if not 0 < len(cell) <= min(_MOST_JUMPS, _MOST_VALUES // 10 // count):
        return []
    before, after, old = grid[cell], grid[cell + 1], levels[switch, cell]
    for _ in range(_HALVINGS):
        middle = (before + after) / 2
        same = switches(middle, unused, fixed)[switch, np.arange(len(cell))] == old
        before, after = np.where(same, middle, before), np.where(same, after, middle)
    after.sort()
    return after[np.diff(after, append=np.inf) > _CLOSE * duration].tolist()
