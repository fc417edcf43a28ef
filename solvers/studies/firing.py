"""Firing rate against drive, and where firing sets in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats
from solvers.core.work import Work
from solvers.methods.families import Method
from solvers.runs.sweeps import sweep_over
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
from solvers.system.problem import Options, checked_step

_HALVINGS = 9
_STILL_FIRING = 1.5  # mean intervals from the last spike to the end of the stimulus, at most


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
    """The rate of firing that lasts to the end of the stimulus, for each value in `over`.

    The default is 64 values of the stimulus's amplitude, or of ε. An onset is the first change
    from silence to lasting firing along those values, found by bisection.
    """
    return answered(_begin(question_of(model, methods, options, checked_step(h), over=over)))


def _begin(question: Question) -> tuple[FiringRates, Work[None]]:
    name, values = drive_axis(question.problem, question.over)
    result = FiringRates(name, values, np.full(len(values), np.nan))
    return result, _fill(result, question)


def _fill(result: FiringRates, question: Question) -> Work[None]:
    problem, steps = question.problem, question.steps
    scale, values = problem.model.rate_unit[0], result.values
    end = problem.duration
    if problem.stimulus and (problem.amplitude or problem.is_amplitude(result.name)):
        end = min(end, problem.stimulus.stop)
    elif problem.model.equations.depends_on_time:
        end = 0  # a pulse in the equations may end at any time, so all firing counts

    def lasting(frequencies: ArrayLike, last_spikes: ArrayLike) -> Floats:
        has_stopped = np.subtract(end, last_spikes) * frequencies > _STILL_FIRING * scale
        return np.where(has_stopped, 0.0, frequencies)

    def true_rate(value: float) -> float:
        spikes = true_spikes(problem.varied(result.name, value), question.most_evaluations)
        if spikes is None or len(spikes) < 2:
            return np.nan if spikes is None else 0.0
        return float(lasting(scale * (len(spikes) - 1) / np.ptp(spikes), spikes[-1]))

    for done, (method, h) in enumerate(steps.items(), start=1):

        def rates(drives: ArrayLike, method: Method = method, h: float = h) -> Floats:
            swept = sweep_over(problem, method, h, {result.name: np.array(drives, ndmin=1)})
            return lasting(swept.frequencies, swept.last_spikes)

        result.rates[method.name] = curve = rates(values)
        result.onsets[method.name] = _onset(values, curve, lambda value: rates(value)[0])
        yield done / len(steps) / 4
    for i, value in enumerate(values):
        result.true_rates[i] = true_rate(value)
        yield (1 + 3 * i / len(values)) / 4
    result.true_onset = _onset(values, result.true_rates, true_rate)


def _onset(values: Floats, rates: Floats, rate_at: Callable[[float], float]) -> float | None:
    starts = np.flatnonzero((rates[:-1] == 0) & (rates[1:] > 0))
    if not starts.size:
        return None
    silent, firing = values[starts[0] : starts[0] + 2]
    for _ in range(_HALVINGS):
        middle = (silent + firing) / 2
        silent, firing = (silent, middle) if rate_at(middle) > 0 else (middle, firing)
    return float(firing)


STUDY = Study("firing", _begin)
