"""One try of a method at a step, within a bounded amount of work.

Work is counted in evaluations × variables. A run that would take too much is tried on its first part.
"""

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
from solvers.studies._common import FINEST_RUN
from solvers.studies._for_simulator import worst_run
from solvers.system.behaviour import Behaviour
from solvers.system.forcing import draws_in
from solvers.system.problem import Problem, step_count

_FIRST_WORK = FINEST_RUN / 4  # of each of the many trials that find where the limit lies
_MAX_FINAL_WORK = 10 * FINEST_RUN  # of the one that confirms a step, which is seldom repeated
_MAX_VALUES = 3e7  # steps × variables: a trial's traces then take 240 MB
_MAX_TRUTH_WORK = 1e8  # of a true solution, which then takes some seconds with its check
_CALL_OVERHEAD = 15  # SciPy's own work on an evaluation takes as long as this many variables
_EVALUATIONS_PER_DRAW = 20  # of noise, at each of which SciPy starts afresh
_MIN_GROWTH = 1.1  # of an error in the second half of a shortened run, past which it is a drift
_EXTRAPOLATION_MARGIN = 1.25  # for the part of a shortened run that comes after its last spike
_MIN_SPIKES = 4  # in a shortened run: enough intervals for a drift to show
_PAST_SPIKES = (
    1.5  # a shortened run lasts this many times as long as those take, as they may be late
)
_PAST_BEAT = 1.1  # the same for the end of a first beat, which is long and cannot be very late
# Of the shortest interval between spikes. A smaller drift is taken not to lose a spike later on.
_MAX_DRIFT = 0.1
_FINE = 64  # times below the model's step: a run that fails even there may have another cause


class Trial(NamedTuple):
    verdict: Verdict
    evaluations: int  # that the whole run takes
    duration: float  # that was run
    is_final: bool  # the verdict is on the whole run, or is extrapolated to it
    work: float  # that the trial took
    pace: float  # seconds of processor time for one evaluation
    obstacle: str  # why no step can help, if that is so


class Trials:
    """Runs and judges the trials on one true solution, which may cover a part of the duration."""

    def __init__(self, truth: Run, goal: Goal, duration: float, simulator: str | None) -> None:
        self._simulator = simulator
        self._truth = truth
        self._goal = goal
        self._model = truth.model
        self._duration = duration
        self._shortest = shortest_trial(truth)

    def first(self, method: Method, h: float) -> Work[Trial]:
        """A quick trial, for finding out where the limit lies."""
        trial, _ = yield from self._run(method, h, self._first_duration(method, h))
        return trial

    def final(self, method: Method, h: float, work: float = _MAX_FINAL_WORK) -> Work[Trial]:
        """A trial of the whole run, or of as much as can be afforded with the rest extrapolated."""
        work = min(max(work, FINEST_RUN), _MAX_FINAL_WORK)
        duration = max(work / self._work_per_time(method, h), self._shortest)
        trial, run = yield from self._run(method, h, min(duration, self._truth.problem.duration))
        if trial.is_final:
            return trial
        if trial.verdict.fault or self._covers_what_is_trusted(trial.duration):
            return trial._replace(is_final=True)
        return trial._replace(verdict=self._extrapolated(run, trial.verdict), is_final=True)

    def first_work(self, method: Method, h: float) -> float:
        """What `first` would take."""
        return self._first_duration(method, h) * self._work_per_time(method, h)

    def evaluations(self, method: Method, h: float) -> int:
        """About how many the whole run would take."""
        return round(self._duration / h * evaluations_per_step(self._model, method))

    def fits_in_memory(self, h: float) -> bool:
        return self._shortest / h * len(self._model.names) <= _MAX_VALUES

    def _first_duration(self, method: Method, h: float) -> float:
        """The whole or the shortest, since each new duration has its bounds worked out afresh."""
        whole = self._truth.problem.duration
        if whole * self._work_per_time(method, h) <= _FIRST_WORK:
            return whole
        return self._shortest

    def _work_per_time(self, method: Method, h: float) -> float:
        return evaluations_per_step(self._model, method) * self._model.equations.weight / h

    def _covers_what_is_trusted(self, duration: float) -> bool:
        return self._truth.status == "warning" and duration >= self._truth.trusted_until

    def _run(self, method: Method, h: float, duration: float) -> Work[tuple[Trial, Run]]:
        problem = replace(self._truth.problem, duration=duration)
        began = time.thread_time()
        run = yield from as_part(run_method(problem, method, h), 0, 0, 1)
        seconds = time.thread_time() - began
        worst = yield from worst_run(run, self._truth, self._goal, self._simulator)
        trial = Trial(
            verdict=worst.verdict,
            evaluations=run.evaluations * step_count(self._duration, h) // step_count(duration, h),
            duration=duration,
            is_final=duration == self._duration,
            work=worst.evaluations * self._model.equations.weight,
            pace=seconds / max(run.evaluations, 1),
            obstacle=self._obstacle(run) if h < self._model.step / _FINE else "",
        )
        return trial, worst.run

    def _obstacle(self, run: Run) -> str:
        """The remedy that the true solution shows, if that is not simply a smaller step."""
        remedy = run.health_beside(self._truth).remedy
        return "" if remedy == run.health.remedy else remedy

    def _extrapolated(self, run: Run, verdict: Verdict) -> Verdict:
        """The verdict on the whole run, if an error that grew in this first part goes on growing."""
        if self._goal.criterion == "apd":  # half of a beat has no duration to compare with
            return verdict
        duration = run.problem.duration
        error_halfway = judge(run, self._truth, self._goal, until=duration / 2).error
        if not error_halfway or verdict.error <= _MIN_GROWTH * error_halfway:
            return verdict
        error = _EXTRAPOLATION_MARGIN * verdict.error * self._duration / duration

        allowed = self._goal.tolerance
        intervals = np.diff(self._truth.spike_times)
        if self._goal.criterion == "count" and intervals.size:
            allowed = verdict.error + _MAX_DRIFT * float(intervals.min())
        others = [finding for finding in verdict.findings if finding.topic is not Topic.GOAL]
        return Verdict((on_tolerance(error, allowed, self._goal.unit), *others))


def affordable_part(problem: Problem) -> Problem:
    """The same problem, shortened if it has a file's own duration and that takes long to solve."""
    model = problem.model
    evaluations = max(model.experiment.true_evaluations, _EVALUATIONS_PER_DRAW * draws_in(problem))
    work = evaluations * (model.equations.weight + _CALL_OVERHEAD)
    if work <= _MAX_TRUTH_WORK or problem.duration != model.duration:
        return problem
    return replace(problem, duration=float(f"{problem.duration * _MAX_TRUTH_WORK / work:.1g}"))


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
