"""What each variable's error is measured against, so that it is an error a user would recognise."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached

from solvers.core.arrays import Floats
from solvers.engine.evaluation import slopes
from solvers.runs.run import Run
from solvers.system.model import MIN_RANGE

# The least range of a variable that is not watched, as a share of its size. A pool of 10 mM that
# hardly moves may then be 2% off for long, however many times its own movement that is.
_MIN_POOL_RANGE = 0.25
_MIN_OTHER_RANGE = 0.05  # 3 mV for a second voltage, whose size says little
_MIN_GATE_RANGE = 0.05  # a gate is drawn from 0 to 1, where a smaller movement hardly shows
_MIN_LEVEL = 1e-3  # of its range: the least scale of an amount that falls towards 0
_ROUNDING = 1e-9  # of its range: an amount may dip this far below 0
_MAX_TIMER_RATES = 3  # different ones: up, down and stopped
_TIMER_SAMPLES = 200


class _Limits(NamedTuple):
    """Of each variable's scale, as [variable, 1]."""

    least: Floats
    most: Floats


def scales_at(truth: Run, levels: Floats) -> Floats:
    """The scale of each variable at these true levels: [variable, time].

    That is its true range. For an amount, such as a concentration, it is its level if that is
    less, since half of a small amount matters as much as half of a large one. For a variable that
    only keeps time it is infinite: its errors show in the others.
    """
    limits = _limits(truth)
    return np.minimum(np.maximum(levels, limits.least), limits.most)


def timers(truth: Run) -> np.ndarray:
    """For each variable, whether it only keeps time, or a count, between the events that set it."""
    model = truth.model
    equations = model.equations
    is_timer = np.array([name in equations.clocks for name in model.names])
    is_set = _is_set_by_events(truth)
    if is_set.any():
        samples = np.linspace(0, len(truth.t) - 1, _TIMER_SAMPLES).astype(int)
        states = truth.states[:, samples]
        with np.errstate(all="ignore"):
            rates = slopes(equations, states, truth.problem.constant_column, truth.t[samples])
        is_timer |= is_set & [len(set(row)) <= _MAX_TIMER_RATES for row in rates]
    is_timer[model.index(model.watch)] = False
    return is_timer


@cached(WeakKeyDictionary(), key=lambda truth: truth)
def _limits(truth: Run) -> _Limits:
    ranges = _ranges(truth)
    least = np.where(_is_amount(truth, ranges), _MIN_LEVEL * ranges, ranges)
    is_timer = timers(truth)
    least[is_timer] = np.inf
    ranges[is_timer] = np.inf
    return _Limits(least[:, None], ranges[:, None])


def _ranges(truth: Run) -> Floats:
    """Each variable's true range, but no less than would matter to someone who looked at it."""
    model = truth.model
    low, high = truth.extents
    sizes = np.maximum(-low, high)
    sizes = np.where(sizes > 0, sizes, model.widths)
    least = np.where(low > 0, _MIN_POOL_RANGE, _MIN_OTHER_RANGE) * sizes
    least[_is_gate(truth)] = _MIN_GATE_RANGE
    watch = model.index(model.watch)
    least[watch] = MIN_RANGE * min(sizes[watch], model.widths[watch])
    return np.asarray(np.maximum(high - low, least))


def _is_amount(truth: Run, ranges: Floats) -> np.ndarray:
    """Whether it stays positive and has a level of its own, unlike the tail of a decay to 0."""
    low, _ = truth.extents
    forms = truth.model.equations.forms.values()
    only_decays = np.array([form.b == 0 and not form.frozen for form in forms])
    is_positive = low >= -_ROUNDING * ranges
    return is_positive & ~_is_gate(truth) & ~only_decays & ~_is_set_by_events(truth)


def _is_gate(truth: Run) -> np.ndarray:
    return np.array([variable.gate for variable in truth.model.variables])


def _is_set_by_events(truth: Run) -> np.ndarray:
    model = truth.model
    assigned = {name for event in model.equations.events for name, _ in event.assignments}
    return np.array([name in assigned for name in model.names])
