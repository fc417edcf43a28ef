"""How far the watched variable can rise before the equations stop being linear in it.

That tells a spike from a ripple in any units: across a ripple the equations are nearly linear.
"""

import math

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.evaluation import coefficients, slopes
from solvers.runs.run import Run
from solvers.truth.events import event_formulas

MIN_SPIKE = 2  # linear ranges: the least rise that is taken for a spike where none was seen

_MAX_BULGE = 0.1  # of its change, by which a rate may leave its chord and still count as linear
_ROUNDING = 1e-9  # of a rate's terms
_RISES = 10 ** np.arange(-3, 4, 1 / 16)  # that are tried, in units of the trace's size
_ANY_RISES = 10 ** np.arange(-15, 15, 1 / 16)  # where the trace is 0 throughout, and has no size
_NEARLY_ZERO = 1e-100
_ALONG = np.linspace(0, 1, 9)  # the places on each rise at which the rates are compared
_TYPICAL_SAMPLES = 201
_RANDOM_CHORDS = 200


def typical_state(run: Run) -> Floats:
    """The median state as [variable, 1], taken at even times as the samples crowd on the spikes."""
    samples = np.searchsorted(run.t, np.linspace(0, run.t[-1], _TYPICAL_SAMPLES))
    return np.asarray(np.median(run.states[:, samples], axis=1, keepdims=True))


def linear_range(run: Run) -> float:
    """The rise from the typical state at which half of the nonlinear rates have bent.

    It is infinite if every rate is linear in the watched variable.
    """
    size = np.abs(run[run.model.watch]).max()
    rises = size * _RISES if size > _NEARLY_ZERO else _ANY_RISES
    if run.model.spikes_are_resets:  # the rates may be linear all the way to the reset
        resets = _resets_after(run, rises)
        if resets.any():
            return float(rises[resets.argmax()]) / MIN_SPIKE
    is_bent = _bends_within(run, rises)
    first_bends = sorted(row.argmax() for row in is_bent if row.any())
    if not first_bends:
        return math.inf
    return float(rises[first_bends[(len(first_bends) - 1) // 2]])


def is_nonlinear_along(run: Run) -> bool:
    """Whether some rate is far from linear between states of the run, in any variable."""
    samples = np.random.default_rng(0).integers(len(run.t), size=(2, _RANDOM_CHORDS))
    starts = run.states[:, samples[0]]
    ends = run.states[:, samples[1]]

    def rates(states: Floats) -> Floats:
        return slopes(run.model.equations, states, run.problem.constant_column)

    with np.errstate(all="ignore"):
        at_starts = rates(starts)
        bulges = np.abs(rates((starts + ends) / 2) - (at_starts + rates(ends)) / 2).max(axis=1)
        rounding = _ROUNDING * np.abs(at_starts).max(axis=1)
        allowed = np.maximum(_MAX_BULGE * np.ptp(at_starts, axis=1), rounding)
    return bool((bulges > allowed).any())


def _raised_states(run: Run, rises: Floats) -> Floats:
    """The typical state with the watched variable raised by each of these: [variable, rise]."""
    states = np.repeat(typical_state(run), len(rises), axis=1)
    states[run.model.index(run.model.watch)] += rises
    return states


def _resets_after(run: Run, rises: Floats) -> np.ndarray:
    """For each rise, whether it passes the condition of a reset."""
    conditions_at = event_formulas(run.model.equations).conditions
    states = _raised_states(run, rises)
    conditions = conditions_at(np.zeros(len(rises)), states, run.problem.constant_column)
    sides = conditions[run.model.spiking_events] > 0
    return np.asarray((sides != sides[:, :1]).any(axis=0))


def _bends_within(run: Run, rises: Floats) -> np.ndarray:
    """[variable, rise]: whether that variable's rate leaves its chord over that rise."""
    states = _raised_states(run, np.outer(rises, _ALONG).ravel())
    a, b = coefficients(run.model.equations, states, run.problem.constant_column)
    shape = (len(states), len(rises), len(_ALONG))
    with np.errstate(all="ignore"):
        rates = (a * states + b).reshape(shape)
        terms = (np.abs(a * states) + np.abs(b)).reshape(shape)
        chords = rates[..., :1] * (1 - _ALONG) + rates[..., -1:] * _ALONG
        allowed = np.maximum(_MAX_BULGE * np.ptp(rates, axis=2), _ROUNDING * terms.max(axis=2))
        return np.asarray(np.abs(rates - chords).max(axis=2) > allowed)
