"""How far a run's traces lie from the true ones, in every variable."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached

from solvers.core.arrays import Floats
from solvers.engine.jit import compiled
from solvers.runs.run import Run

_LEAST_RANGE = 1e-2  # of its size, for a variable that hardly moves
_LEAST_LEVEL = 1e-3  # of its range, for an amount that falls towards 0
_MOST_SAMPLES, _MOST_BINS = 20_000, 2000
# How far a variable may be off, as a fraction. Large steps round off or overshoot a spike's peak,
# which is no fault as long as the spike is there.
_FOR_LONG = 0.08  # on average over a quarter of the run
BRIEFLY, _ON_A_SPIKE = 0.25, 0.5
_SHORTFALL = 0.7  # of a true peak that the run does not reach


class Distance(NamedTuple):
    size: float  # as a fraction
    variable: str  # the one that is furthest off


def trace_error(run: Run, truth: Run, end: float) -> Distance:
    """The root mean square over the run's steps up to `end`."""
    last = max(int(np.searchsorted(run.t, end, side="right")), 2)
    steps = slice(1, last, -(-last // _MOST_SAMPLES))
    true = _interpolated(truth.t, truth.states, np.minimum(run.t[steps], truth.t[-1]))
    least, most = _bounds_of_scales(truth)
    misses = (run.states[:, steps] - true) / np.clip(true, least[:, None], most[:, None])
    return _furthest(np.sqrt(np.mean(misses**2, axis=1)), run)


def departure(run: Run, truth: Run, end: float, slack: float) -> Distance | None:
    """Where the run goes too far beyond all that the true solution does within `slack` of then."""
    count, model = min(max(int(end / slack), 1), _MOST_BINS), run.model
    own, true = (_extremes(one.t, one.states, end / count, count) for one in (run, truth))
    # The last bin may hold the start of a spike that the other has just after the end.
    kept = count - bool(count > 1 and truth.spike_count)
    sizes = _strays(own, true, *_bounds_of_scales(truth), kept)
    limits = np.tile([[_FOR_LONG], [BRIEFLY], [_SHORTFALL]], len(model.names))
    limits[1, model.index(model.watch)] = _ON_A_SPIKE if truth.spike_count else BRIEFLY
    if not model.has_threshold:  # a step hides the last rise before a reset
        limits[2] = np.inf
    excess = next((row for row in np.where(sizes > limits, sizes, 0) if row.any()), None)
    return None if excess is None else _furthest(excess, run)


@compiled
def _strays(own: Floats, true: Floats, least: Floats, most: Floats, kept: int) -> Floats:
    """[on average over the worst quarter, at worst, or short of the truth; variable]"""
    result, last, quarters = np.zeros((3, len(least))), own.shape[2] - 1, min(4, kept)
    for row in range(len(least)):
        (low, high), (true_low, true_high) = (
            (own[0, row], own[1, row]),
            (true[0, row], true[1, row]),
        )
        for quarter in range(quarters):
            first, end, total = quarter * kept // quarters, (quarter + 1) * kept // quarters, 0.0
            for k in range(first, end):
                i, j = max(k - 1, 0), min(k + 1, last)  # each bin takes in its two neighbours
                top = max(true_high[i], true_high[k], true_high[j])
                scale = min(max(top, least[row]), most[row])
                beyond = max(min(true_low[i], true_low[k], true_low[j]) - low[k], high[k] - top, 0)
                short = max(
                    min(low[i], low[k], low[j]) - true_low[k],
                    true_high[k] - max(high[i], high[k], high[j]),
                )
                total += beyond / scale
                result[1, row] = max(result[1, row], beyond / scale)
                result[2, row] = max(result[2, row], short / scale)
            result[0, row] = max(result[0, row], total / (end - first))
    return result


@cached(WeakKeyDictionary(), key=lambda truth: truth)
def _bounds_of_scales(truth: Run) -> tuple[Floats, Floats]:
    """A variable's scale is its true range; for an amount such as a concentration, its level."""
    model, (low, high) = truth.model, truth.extents
    sizes = np.minimum(np.maximum(-low, high), model.widths)
    ranges = np.maximum(high - low, _LEAST_RANGE * np.where(sizes, sizes, model.widths))
    is_amount = (low >= -1e-9 * ranges) & [not variable.gate for variable in model.variables]
    return np.where(is_amount, _LEAST_LEVEL * ranges, ranges), ranges


def _furthest(sizes: Floats, run: Run) -> Distance:
    return Distance(float(sizes.max()), run.model.names[sizes.argmax()])


@compiled
def _extremes(t: Floats, states: Floats, width: float, count: int) -> Floats:
    """[lowest or highest, variable, bin], of the straight lines between the samples."""
    result = np.empty((2, len(states), count))
    for row, x in enumerate(states):
        i, edge = 1, x[0]
        for k in range(count):
            low = high = edge
            end = min((k + 1) * width, t[-1])
            while t[i] < end:
                low, high, i = min(low, x[i]), max(high, x[i]), i + 1
            edge = x[i] - (x[i] - x[i - 1]) * (t[i] - end) / max(t[i] - t[i - 1], 1e-300)
            result[0, row, k], result[1, row, k] = min(low, edge), max(high, edge)
    return result


@compiled
def _interpolated(t: Floats, states: Floats, times: Floats) -> Floats:
    """By the cubic through four samples, or by a line where they are not evenly spaced."""
    result = np.zeros((len(states), len(times)))
    for k, after in enumerate(np.searchsorted(t, times)):
        first = max(min(after - 2, len(t) - 4), 0)
        last = min(first + 4, len(t))
        if abs(t[last - 1] - t[last - 2] - t[first + 1] + t[first]) > 1e-3 * (
            t[last - 1] - t[first]
        ):
            first, last = max(after - 1, 0), max(after, 1) + 1
        for i in range(first, last):
            weight = 1.0
            for j in range(first, last):
                weight *= (times[k] - t[j]) / (t[i] - t[j]) if t[j] != t[i] else 1.0
            for row in range(len(states)):
                result[row, k] += weight * states[row, i]
    return result
