"""A run beside the true solution, with the measurements that several checks share."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.runs.agreement import Distance, trace_error
from solvers.runs.behaviour import behaviour_of
from solvers.runs.goal import Goal
from solvers.runs.horizon import spikes_until
from solvers.runs.measure import durations_so_far
from solvers.runs.run import Run
from solvers.system.behaviour import Behaviour
from solvers.system.presentation import Measure

_LAST_SHARE = 4  # a cycle is measured on the last quarter of the cycles, which have settled most


class Cycle(NamedTuple):
    """An oscillator's last cycles."""

    period: float
    low: Floats  # of each variable
    high: Floats
    swing: float  # of the watched variable


class Beats(NamedTuple):
    """Each APD90 as far as it is seen."""

    durations: Floats
    is_finished: np.ndarray  # if not, the next spike or the end of the run came first


def headline_of(truth: Run) -> Measure | None:
    """The model's own measure of its cycle's size, if it has one and the truth shows it."""
    measures = truth.problem.theory.measures
    if measures and truth.measured(measures[-1], truth):
        return measures[-1]
    return None


@dataclass(frozen=True, eq=False)
class RunPair:
    run: Run
    truth: Run
    goal: Goal
    cut: float  # spikes after this time are left out

    @property
    def end(self) -> float:
        return min(self.cut, self.truth.t[-1])

    @cached_property
    def spikes(self) -> Floats:
        return spikes_until(self.run, self.cut)

    @cached_property
    def true_spikes(self) -> Floats:
        return spikes_until(self.truth, self.cut)

    @property
    def counts_agree(self) -> bool:
        """If they do not, the k-th spikes do not correspond, and no error can be measured."""
        return len(self.spikes) == len(self.true_spikes)

    @cached_property
    def timing_error(self) -> float:
        return float(np.abs(self.spikes - self.true_spikes).max(initial=0))

    @cached_property
    def trace_error(self) -> Distance:
        return trace_error(self.run, self.truth, self.end)

    @cached_property
    def error(self) -> float:
        """What the goal's tolerance applies to, or infinity if that cannot be measured."""
        if self.goal.criterion == "cycle":
            return self._cycle_error()
        if not self.counts_agree:
            return math.inf
        if self.goal.criterion == "trace":
            return self.trace_error.size
        if self.goal.criterion == "apd":
            return float(self.apd_errors.max(initial=0))
        return self.timing_error

    @property
    def shift(self) -> float:
        """How early or late any feature of the traces is already known to be."""
        if self.goal.criterion == "apd" or behaviour_of(self.truth) is Behaviour.BEATING:
            return self.timing_error + float(self.apd_errors.max(initial=0))
        return self.timing_error

    @cached_property
    def beats(self) -> Beats:
        return _beats(self.run, self.spikes, self.end)

    @cached_property
    def true_beats(self) -> Beats:
        return _beats(self.truth, self.true_spikes, self.end)

    @cached_property
    def apd_errors(self) -> Floats:
        """Each beat's error in APD90. For an unfinished beat it is a lower bound."""
        excess = self.beats.durations - self.true_beats.durations
        is_longer = (excess > 0) & self.true_beats.is_finished
        is_shorter = (excess < 0) & self.beats.is_finished
        return np.where(is_longer | is_shorter, np.abs(excess), 0.0)

    @cached_property
    def cycle(self) -> Cycle | None:
        return _last_cycles(self.run, self.spikes)

    @cached_property
    def true_cycle(self) -> Cycle | None:
        return _last_cycles(self.truth, self.true_spikes)

    def _cycle_error(self) -> float:
        if self.cycle is None or self.true_cycle is None:
            return math.inf
        period_error = abs(self.cycle.period / self.true_cycle.period - 1)
        swing_error = abs(self.cycle.swing / self.true_cycle.swing - 1)
        return max(period_error, swing_error)


def _beats(run: Run, spikes: Floats, end: float) -> Beats:
    whole = run.beats[: len(spikes)]
    seen = durations_so_far(whole, spikes, end)
    return Beats(seen, seen == whole)


def _last_cycles(run: Run, spikes: Floats) -> Cycle | None:
    if len(spikes) < 2:
        return None
    starts = spikes[-max(2, len(spikes) // _LAST_SHARE) :]
    first, last = np.searchsorted(run.t, starts[[0, -1]])
    states = run.states[:, first : last + 1]
    low = states.min(axis=1)
    high = states.max(axis=1)
    watch = run.model.index(run.model.watch)
    return Cycle(float(np.diff(starts).mean()), low, high, float(high[watch] - low[watch]))
