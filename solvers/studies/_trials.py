"""One try of a method at a step, within a bounded amount of work.

Work is counted in steps × variables. A run that would take too much is tried on its first part.
"""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.core.work import Work, as_part
from solvers.engine.stepping.program import evaluations_per_step
from solvers.methods.families import Method
from solvers.runs.behaviour import behaviour_of
from solvers.runs.checks import on_tolerance
from solvers.runs.findings import Topic, Verdict
from solvers.runs.goal import Goal
from solvers.runs.run import Run
from solvers.runs.simulation import run_method
from solvers.runs.verdict import judge
from solvers.studies._common import FINEST_RUN, relative_cost
from solvers.system.behaviour import Behaviour
from solvers.system.problem import step_count

MAX_FINAL_WORK = 5 * FINEST_RUN  # of the one run that confirms a step, which may take longer
# A run this many times longer than its shortest trial repeats itself, so a first trial gets this
# much less work.
_LONG_RUN = 8
_MIN_SPIKES = 4  # in a shortened run: enough intervals for a drift to show
_PAST_SPIKES = (
    1.5  # a shortened run lasts this many times as long as those take, as they may be late
)
_PAST_BEAT = 1.1  # the same for the end of a first beat, which is long and cannot be very late
# Of the shortest interval between spikes. A smaller drift is taken not to lose a spike later on.
_MAX_DRIFT = 0.1
_ROUNDING = 1 + 1e-9  # so that a run which just fits is not shortened


class Trial(NamedTuple):
    verdict: Verdict
    evaluations: int  # that the whole run takes
    duration: float  # that was run
    pace: float  # seconds of processor time for one evaluation
    obstacle: str  # why no step can help, if that was asked and is so


class Trials:
    """Runs and judges the trials on one true solution."""

    def __init__(self, truth: Run, goal: Goal) -> None:
        self._truth = truth
        self._goal = goal
        self._model = truth.model
        self._duration = truth.problem.duration
        self.shortest = shortest_trial(truth)
        # A beat cannot be cut short, so small steps take long however the run is shortened.
        self.has_beats = behaviour_of(truth) is Behaviour.BEATING

    def least_work(self, method: Method, h: float) -> float:
        """The evaluations × variables of the shortest trial."""
        steps = self.shortest / h
        return steps * self._model.equations.weight * evaluations_per_step(self._model, method)

    def first(self, method: Method, h: float, seeks_obstacle: bool) -> Work[Trial]:
        """A quick trial, for finding out where the limit lies."""
        is_long = self._duration > _LONG_RUN * self.shortest
        work = FINEST_RUN / _LONG_RUN if is_long else FINEST_RUN
        duration = self._duration_for(method, h, work)
        if self.has_beats and duration < self._duration:
            duration = self.shortest  # each new duration has its bounds worked out afresh
        trial, _ = yield from self._run(method, h, duration, seeks_obstacle)
        return trial

    def final(self, method: Method, h: float, seeks_obstacle: bool) -> Work[Trial]:
        """A trial of the whole run, or of as much as can be afforded with the rest extrapolated."""
        work = max(MAX_FINAL_WORK / evaluations_per_step(self._model, method), FINEST_RUN)
        duration = self._duration_for(method, h, work)
        trial, run = yield from self._run(method, h, duration, seeks_obstacle)
        if duration >= self._truth.trusted_until or trial.verdict.fault:
            return trial
        return trial._replace(verdict=self._extrapolated(run, trial.verdict))

    def _duration_for(self, method: Method, h: float, work: float) -> float:
        steps = work / relative_cost(self._model, method) / self._model.equations.weight
        return min(self._duration, max(h * steps * _ROUNDING, self.shortest))

    def _run(
        self, method: Method, h: float, duration: float, seeks_obstacle: bool
    ) -> Work[tuple[Trial, Run]]:
        problem = replace(self._truth.problem, duration=duration)
        began = time.thread_time()
        run = yield from as_part(run_method(problem, method, h), 0, 0, 1)
        pace = (time.thread_time() - began) / max(run.evaluations, 1)
        evaluations = run.evaluations * step_count(self._duration, h) // step_count(duration, h)
        obstacle = self._obstacle(run) if seeks_obstacle else ""
        verdict = judge(run, self._truth, self._goal)
        return Trial(verdict, evaluations, duration, pace, obstacle), run

    def _obstacle(self, run: Run) -> str:
        """The remedy that the true solution shows, if that is not simply a smaller step."""
        remedy = run.health_beside(self._truth).remedy
        return "" if remedy == run.health.remedy else remedy

    def _extrapolated(self, run: Run, verdict: Verdict) -> Verdict:
        """The verdict on the whole run, if the error goes on growing as it did in this first part."""
        if self._goal.criterion == "apd":  # half of a beat has no duration to compare with
            return verdict
        duration = run.problem.duration
        error_halfway = judge(run, self._truth, self._goal, until=duration / 2).error
        if not 0 < error_halfway < verdict.error:
            return verdict
        power = min(
            math.log2(verdict.error / error_halfway), 1
        )  # a drift is at most linear in time
        error = verdict.error * (self._duration / duration) ** power

        allowed = self._goal.tolerance
        intervals = np.diff(self._truth.spike_times)
        if self._goal.criterion == "count" and intervals.size:
            allowed = verdict.error + _MAX_DRIFT * float(intervals.min())
        others = [finding for finding in verdict.findings if finding.topic is not Topic.GOAL]
        return Verdict((on_tolerance(error, allowed, self._goal.unit), *others))


def shortest_trial(truth: Run) -> float:
    """A duration that holds a few spikes, and in which every variable covers half of its range."""
    first_sample = truth.t[1]
    if truth.status == "warning":  # in chaos no shorter run says anything of a longer one
        return max(truth.trusted_until, first_sample)
    moves = np.abs(truth.states - truth.states[:, :1])
    is_halfway = moves >= moves.max(axis=1, keepdims=True) / 2
    all_have_moved = truth.t[is_halfway.argmax(axis=1).max()]
    duration = _PAST_SPIKES * max(all_have_moved, first_sample, *truth.spike_times[:_MIN_SPIKES])
    if behaviour_of(truth) is Behaviour.BEATING:
        beat_end = np.fmin(truth.spike_times[0] + truth.beats[0], truth.problem.duration)
        duration = max(duration, _PAST_BEAT * beat_end)
    return float(min(duration, truth.problem.duration))
