"""The true solution between its samples.

Each interval takes the polynomial through the smoothest five samples around it, so that none reaches
across a kink or a jump at a sample. Where even those are rough, as when a kink or a transient lies
within the interval, it is solved again in finer parts.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.engine.field import TooManyEvaluationsError
from solvers.engine.jit import compiled
from solvers.system.model import MIN_RANGE
from solvers.system.problem import Problem
from solvers.truth.driver import TOLERANCE
from solvers.truth.jumps import pieces_of
from solvers.truth.problems import MAX_VALUES, integrator_for, scales_of

# The samples that one polynomial passes through: its stencil.
_POINTS = 5
# The error allowed, as a share of a variable's size there, or of its range if that is less.
_MAX_ERROR = 1e-5
# A variable that passes near 0 is still taken to have this share of its range as its size.
_MIN_LEVEL = 1e-3
# Samples whose times differ by less than this share are the two sides of a reset.
_SAME_TIME = 1e-11

# Each round cuts a rough interval into this many, so all rounds make it 260,000 times finer.
_CUTS = 8
_MAX_ROUNDS = 6
# Solved in one go. More would restart SciPy less often, but let the new samples drift from the old.
_MAX_INTERVALS_AT_ONCE = 50
# In one round, the roughest first. It bounds the time where noise makes all of them rough.
_MAX_ROUGH_INTERVALS = 5000
# Evaluations times variables that may be spent beyond as many as the true solution took.
_SPARE_WORK = 500_000


class Interpolant(NamedTuple):
    t: Floats
    states: Floats  # [variable, sample]
    stencils: Ints  # [interval, 2]: the first sample of its polynomial, and the one past its last

    def __call__(self, times: Floats) -> Floats:
        """Return [variable, time]. At the very time of a reset it is the state before."""
        return _on_polynomials(self.t, self.states, self.stencils, times)


def interpolant_of(problem: Problem, t: Floats, states: Floats, evaluations: int) -> Interpolant:
    """Return the function through a true solution's samples, which took so many evaluations."""
    scales = scales_of(problem.model, states)
    sizes = np.minimum(np.abs(states).max(axis=1), scales)
    ranges = np.maximum(np.ptp(states, axis=1), MIN_RANGE * np.where(sizes > 0, sizes, scales))
    allowed = evaluations + int(_SPARE_WORK / problem.model.equations.weight)
    integrator = integrator_for(problem, allowed, TOLERANCE, scales)
    pieces = pieces_of(problem)
    begins = np.array([piece.begin for piece in pieces])

    stencils, errors = _smoothest_stencils(t, states, ranges)
    for _ in range(_MAX_ROUNDS):
        room = min(_MAX_ROUGH_INTERVALS, MAX_VALUES // (_MAX_ROUNDS * _CUTS * len(states)))
        rough = np.flatnonzero(errors > _MAX_ERROR)
        rough = np.sort(rough[np.argsort(-errors[rough])[:room]])
        times = [t]
        values = [states]
        with suppress(TooManyEvaluationsError):
            for piece, first, last in _stretches(rough, np.searchsorted(begins, t[rough], "right")):
                grid = np.linspace(t[first:last], t[first + 1 : last + 1], _CUTS, False).T.ravel()
                integrator.field.set_piece(pieces[piece - 1])
                x = integrator.solve(grid, states[:, first].copy())
                is_new = np.arange(len(x)) % _CUTS != 0
                times.append(grid[: len(x)][is_new])
                values.append(x[is_new].T)
        if len(times) == 1:
            break
        t = np.concatenate(times)
        order = np.argsort(t, kind="stable")
        t = t[order]
        states = np.ascontiguousarray(np.hstack(values)[:, order])
        stencils, errors = _smoothest_stencils(t, states, ranges)
    return Interpolant(t, states, stencils)


def _stretches(intervals: Ints, pieces: Ints) -> Iterator[tuple[int, int, int]]:
    """Yield the piece, the first sample and the last of each row of adjacent intervals in a piece."""
    first = 0
    for k in range(1, len(intervals) + 1):
        is_adjacent = k < len(intervals) and intervals[k] == intervals[k - 1] + 1
        if not is_adjacent or pieces[k] != pieces[first] or k - first == _MAX_INTERVALS_AT_ONCE:
            yield pieces[first], intervals[first], intervals[k - 1] + 1
            first = k


def _smoothest_stencils(t: Floats, states: Floats, ranges: Floats) -> tuple[Ints, Floats]:
    """Return each interval's stencil and its estimated error. With none, it takes a straight line."""
    lengths = np.diff(t)
    intervals = np.arange(len(lengths))
    middles = t[:-1] + lengths / 2
    is_reset = lengths <= _CUTS * _SAME_TIME * t[1:]  # or else too short to be cut
    roughness = _roughness(t, states, ranges, is_reset)
    stencils = np.column_stack([intervals, intervals + 2])
    errors = np.where(is_reset, 0, np.inf)
    for before in range(_POINTS - 1):
        part = slice(before, before + len(roughness))  # the intervals that have such a stencil
        distances = [np.abs(middles[part] - t[k : k + len(roughness)]) for k in range(_POINTS)]
        # The polynomial's last term, which is what the furthest sample adds to it.
        with np.errstate(all="ignore"):  # a stencil across a reset, which is never taken
            estimates = roughness * np.prod(distances, axis=0) / np.max(distances, axis=0)
            # Samples far apart hide a kink in a short interval beside them.
            mean_spacings = (t[_POINTS - 1 :] - t[: len(roughness)]) / (_POINTS - 1)
            estimates *= np.maximum(mean_spacings / lengths[part], 1)
        better = np.flatnonzero(estimates < errors[part])
        errors[before + better] = estimates[better]
        stencils[before + better] = np.column_stack([better, better + _POINTS])
    return stencils, errors


@compiled
def _roughness(t: Floats, states: Floats, ranges: Floats, is_reset: np.ndarray) -> Floats:
    """Return for each stencil the highest divided difference of any variable, against its size."""
    roughness = np.zeros(max(len(t) - _POINTS + 1, 0))
    weights = np.empty(_POINTS)
    for first in range(len(roughness)):
        if is_reset[first : first + _POINTS - 1].any():
            roughness[first] = np.inf
            continue
        for i in range(_POINTS):
            product = 1.0
            for j in range(_POINTS):
                if j != i:
                    product *= t[first + i] - t[first + j]
            weights[i] = 1 / product
        for variable, extent in enumerate(ranges):
            difference = 0.0
            size = extent
            for i in range(_POINTS):
                value = states[variable, first + i]
                difference += weights[i] * (value - states[variable, first])
                size = min(size, abs(value))
            size = max(size, _MIN_LEVEL * extent)
            roughness[first] = max(roughness[first], abs(difference) / size)
    return roughness


@compiled
def _on_polynomials(t: Floats, states: Floats, stencils: Ints, times: Floats) -> Floats:
    result = np.zeros((len(states), len(times)))
    for k, after in enumerate(np.searchsorted(t, times)):
        first = 0
        end = 1
        if len(stencils):
            first, end = stencils[min(max(after - 1, 0), len(stencils) - 1)]
        for i in range(first, end):
            weight = 1.0  # of Lagrange's polynomial for sample i
            for j in range(first, end):
                if t[j] != t[i]:
                    weight *= (times[k] - t[j]) / (t[i] - t[j])
            for variable in range(len(states)):
                result[variable, k] += weight * states[variable, i]
    return result
