"""Firing rate against drive, and where firing sets in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats
from solvers.core.work import Work, finish
from solvers.methods.families import Method
from solvers.runs.sweeps import sweep_over
from solvers.studies._bisection import bisect
from solvers.studies._common import (
    Methods,
    Question,
    Study,
    answered,
    drive_axis,
    question_of,
    true_spikes,
)
from solvers.system.model import Model
from solvers.system.problem import Options, Problem, checked_step

_HALVINGS = 9  # which place an onset to 1/512 of the gap between two values
# Firing has stopped if the last spike is more mean intervals than this before the stimulus ends.
# It is above 1, since the intervals of a cell that adapts grow longer.
_MAX_FINAL_SILENCE = 1.5
_METHODS_SHARE = 0.25  # of the progress that is shown; the true rates take most of the time


@dataclass(eq=False)
class FiringRates:
    """Rates are 0 where firing does not last, and NaN where the run is unstable."""

    name: str  # of the quantity that `values` are of
    values: Floats
    true_rates: Floats
    true_onset: float | None = None
    rates: dict[str, Floats] = field(default_factory=dict)
    onsets: dict[str, float | None] = field(default_factory=dict)


def firing_rates(
    model: str | Model,
    methods: Methods,
    h: float,
    *,
    over: Mapping[str, ArrayLike] | None = None,
    **options: Unpack[Options],
) -> FiringRates:
    """Return the rate of firing that lasts to the end of the stimulus, for each value in `over`.

    The default is 64 values of the stimulus's amplitude, or of ε. An onset is the first change
    from silence to lasting firing along those values, found by bisection.
    """
    return answered(_begin(question_of(model, methods, options, checked_step(h), over=over)))


def _begin(question: Question) -> tuple[FiringRates, Work[None]]:
    name, values = drive_axis(question.problem, question.over)
    result = FiringRates(name, values, np.full(len(values), np.nan))
    return result, _fill(result, question)


def _fill(result: FiringRates, question: Question) -> Work[None]:
    meter = _RateMeter(question.problem, result.name, question.max_evaluations)
    values = result.values
    for done, (method, h) in enumerate(question.steps.items(), start=1):
        rates = meter.method_rates(method, h, values)
        result.rates[method.name] = rates
        result.onsets[method.name] = _onset(values, rates, partial(meter.method_rate, method, h))
        yield _METHODS_SHARE * done / len(question.steps)
    for done, value in enumerate(values):
        result.true_rates[done] = meter.true_rate(value)
        yield _METHODS_SHARE + (1 - _METHODS_SHARE) * done / len(values)
    result.true_onset = _onset(values, result.true_rates, meter.true_rate)


class _RateMeter(NamedTuple):
    """Measures the rate of lasting firing, at values of the quantity `name`."""

    problem: Problem
    name: str
    max_evaluations: int

    def method_rates(self, method: Method, h: float, values: Floats) -> Floats:
        sweep = sweep_over(self.problem, method, h, {self.name: np.array(values)})
        return self._zero_if_stopped(sweep.frequencies, sweep.last_spikes)

    def method_rate(self, method: Method, h: float, value: float) -> float:
        return float(self.method_rates(method, h, np.array([value]))[0])

    def true_rate(self, value: float) -> float:
        spikes = true_spikes(self.problem.varied(self.name, value), self.max_evaluations)
        if spikes is None:
            return np.nan
        if len(spikes) < 2:
            return 0.0
        unit_factor, _ = self.problem.model.rate_unit
        rate = unit_factor * (len(spikes) - 1) / np.ptp(spikes)
        return float(self._zero_if_stopped(rate, spikes[-1]))

    def _zero_if_stopped(self, rates: ArrayLike, last_spikes: ArrayLike) -> Floats:
        unit_factor, _ = self.problem.model.rate_unit
        silences = np.subtract(self._end_of_drive(), last_spikes)
        has_stopped = silences * rates > _MAX_FINAL_SILENCE * unit_factor
        return np.where(has_stopped, 0.0, rates)

    def _end_of_drive(self) -> float:
        """Return the time until which firing must last."""
        problem = self.problem
        if problem.stimulus and (problem.amplitude or problem.is_amplitude(self.name)):
            return min(problem.duration, problem.stimulus.stop)
        if problem.model.equations.depends_on_time:
            return 0  # a pulse in the equations may end at any time, so all firing counts
        return problem.duration


def _onset(values: Floats, rates: Floats, rate_at: Callable[[float], float]) -> float | None:
    """Return a value just past the first change from silence to firing, if there is one."""
    changes = np.flatnonzero((rates[:-1] == 0) & (rates[1:] > 0))
    if not changes.size:
        return None
    silent = values[changes[0]]
    firing = values[changes[0] + 1]
    _, onset = finish(bisect(lambda value: rate_at(value) > 0, silent, firing, _HALVINGS))
    return float(onset)


STUDY = Study("firing", _begin)
