"""How far a run's traces lie from the true ones, in every variable."""

from typing import NamedTuple

import numpy as np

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
    misses = (run.states[:, steps] - true) / _scales(truth, true)
    return _furthest(np.sqrt(np.mean(misses**2, axis=1)), run)


def departure(run: Run, truth: Run, end: float, slack: float) -> Distance | None:
    """Where the run goes too far beyond all that the true solution does within `slack` of then."""
    count, model = int(np.clip(end / slack, 1, _MOST_BINS)), run.model
    own, true = (_extremes(one.t, one.states, end / count, count) for one in (run, truth))
    around = _widened(true)
    # The last bin may hold the start of a spike that the other has just after the end.
    kept, scales = slice(-1 if count > 1 and truth.spike_count else None), _scales(truth, around[1])
    beyond = (_beyond(own, around) / scales)[:, kept].clip(0)
    short = (_beyond(true, _widened(own)) / scales)[:, kept]
    quarters = np.array_split(beyond, min(4, beyond.shape[1]), axis=1)
    brief = np.full(len(model.names), BRIEFLY)
    brief[model.index(model.watch)] = _ON_A_SPIKE if truth.spike_count else BRIEFLY
    for sizes, most in (
        (np.max([quarter.mean(axis=1) for quarter in quarters], axis=0), _FOR_LONG),
        (beyond.max(axis=1), brief),
        (short.max(axis=1), _SHORTFALL),
    ):
        if (sizes > most).any():
            return _furthest(np.where(sizes > most, sizes, 0), run)
    return None


def _beyond(inner: Floats, outer: Floats) -> Floats:
    return np.asarray(np.maximum(outer[0] - inner[0], inner[1] - outer[1]))


def _widened(extremes: Floats) -> Floats:
    """Each bin takes in its two neighbours."""
    result = extremes.copy()
    for edge, given, further in zip(result, extremes, (np.minimum, np.maximum), strict=True):
        further(edge[:, 1:], given[:, :-1], out=edge[:, 1:])
        further(edge[:, :-1], given[:, 1:], out=edge[:, :-1])
    return result


def _scales(truth: Run, levels: Floats) -> Floats:
    """A variable's true range; for an amount such as a concentration, its level if that is less."""
    model, (low, high) = truth.model, truth.extents
    sizes = np.minimum(np.maximum(-low, high), model.widths)
    ranges = np.maximum(high - low, _LEAST_RANGE * np.where(sizes, sizes, model.widths))[:, None]
    is_amount = (low >= -1e-9 * ranges[:, 0]) & [not variable.gate for variable in model.variables]
    return np.where(is_amount[:, None], np.clip(levels, _LEAST_LEVEL * ranges, ranges), ranges)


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
