"""How far a run's traces lie from the true ones, in every variable."""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.runs.resampling import extremes_in_bins, true_states
from solvers.runs.run import Run
from solvers.runs.scales import scales_at

# How far a variable may be off, as a fraction of its scale. The limits are wide, because large
# steps round off or overshoot a spike's peak, which is no fault as long as the spike is there.
_MAX_LASTING_ERROR = 0.08  # on average over a quarter of the run
MAX_BRIEF_ERROR = 0.25  # at any moment
_MAX_SPIKE_OVERSHOOT = 0.5  # the same, for the variable that spikes
_MAX_SHORTFALL = 0.7  # of a true peak that the run does not reach

_PARTS = 4  # of the run, over each of which a lasting error is averaged
# These two bound the time that judging takes. More would not change a figure that is shown.
_MAX_SAMPLES = 20_000
_MAX_BINS = 2000


class Distance(NamedTuple):
    """How far the worst variable is off, with the two values where they differ most."""

    size: float  # as a fraction of the variable's scale
    variable: int
    found: float
    true: float


class _Band(NamedTuple):
    """The lowest and the highest value of each variable in each bin of time: [variable, bin]."""

    low: Floats
    high: Floats


def trace_error(run: Run, truth: Run, end: float) -> Distance:
    """The largest root mean square error of any variable, over the run's steps up to `end`."""
    last = max(int(np.searchsorted(run.t, end, side="right")), 2)
    steps = slice(1, last, math.ceil(last / _MAX_SAMPLES))
    own = run.states[:, steps]
    true = true_states(truth, np.minimum(run.t[steps], truth.t[-1]))
    squares = ((own - true) / scales_at(truth, true)) ** 2
    errors = np.sqrt(squares.mean(axis=1))
    variable = int(errors.argmax())
    worst = (variable, squares[variable].argmax())
    return Distance(float(errors[variable]), variable, own[worst], true[worst])


def departure(run: Run, truth: Run, end: float, slack: float) -> Distance | None:
    """The variable that strays furthest from the true solution, or None if all stay near it.

    The run may be early or late by `slack`. So time is cut into bins of that width, and a value
    strays only if the other solution does not come near it in that bin or in the two beside it.
    """
    bins = min(max(int(end / slack), 1), _MAX_BINS)
    own = _Band(*extremes_in_bins(run.t, run.states, end / bins, bins))
    true = _Band(*extremes_in_bins(truth.t, truth.states, end / bins, bins))
    own_nearby = _with_neighbours(own)
    true_nearby = _with_neighbours(true)
    if bins > 1 and truth.spike_count:
        bins -= 1  # the last may hold the start of a spike that the other has just after the end
    scales = scales_at(truth, true_nearby.high)
    excess = (_outside(own, true_nearby) / scales)[:, :bins]
    shortfall = (_outside(true, own_nearby) / scales)[:, :bins]

    for sizes, limits in (
        (_worst_average(excess), _MAX_LASTING_ERROR),
        (excess.max(axis=1), _brief_limits(truth)),
    ):
        variable = _furthest_past(sizes, limits)
        if variable is not None:
            found, nearest = _ends(own, true_nearby, variable, excess)
            return Distance(float(sizes[variable]), variable, found, nearest)

    if run.model.spikes_are_resets:  # a step hides the last rise before a reset
        return None
    sizes = shortfall.max(axis=1)
    variable = _furthest_past(sizes, _MAX_SHORTFALL)
    if variable is None:
        return None
    peak, reached = _ends(true, own_nearby, variable, shortfall)
    return Distance(float(sizes[variable]), variable, reached, peak)


def _with_neighbours(band: _Band) -> _Band:
    """Each bin widened to take in the two beside it."""
    low = band.low.copy()
    high = band.high.copy()
    for own, neighbour in ((np.s_[:, 1:], np.s_[:, :-1]), (np.s_[:, :-1], np.s_[:, 1:])):
        low[own] = np.minimum(low[own], band.low[neighbour])
        high[own] = np.maximum(high[own], band.high[neighbour])
    return _Band(low, high)


def _outside(inner: _Band, outer: _Band) -> Floats:
    """How far the inner band sticks out of the outer one, on either side."""
    return np.maximum(np.maximum(outer.low - inner.low, inner.high - outer.high), 0)


def _ends(inner: _Band, outer: _Band, variable: int, errors: Floats) -> tuple[float, float]:
    """The two bands' values, on the side and in the bin where this variable's error is largest."""
    worst = (variable, errors[variable].argmax())
    if inner.high[worst] - outer.high[worst] > outer.low[worst] - inner.low[worst]:
        return inner.high[worst], outer.high[worst]
    return inner.low[worst], outer.low[worst]


def _worst_average(errors: Floats) -> Floats:
    """Each variable's mean error over the part of the run in which that is largest."""
    bins = errors.shape[1]
    parts = min(_PARTS, bins)
    edges = np.arange(parts + 1) * bins // parts
    return (np.add.reduceat(errors, edges[:-1], axis=1) / np.diff(edges)).max(axis=1)


def _brief_limits(truth: Run) -> Floats:
    model = truth.model
    limits = np.full(len(model.names), MAX_BRIEF_ERROR)
    if truth.spike_count:
        limits[model.index(model.watch)] = _MAX_SPIKE_OVERSHOOT
    return limits


def _furthest_past(sizes: Floats, limits: Floats | float) -> int | None:
    """The variable with the largest size among those that pass their limits."""
    is_past = sizes > limits
    if not is_past.any():
        return None
    return int(np.where(is_past, sizes, 0).argmax())
