"""The search for one method's largest safe step, on a ladder of round steps.

A large step can pass by luck. So a step is safe only if every smaller one that was tried passes too.
The ladder has no bottom: a search goes down until a step passes, or its allowance of work is spent.
"""

import itertools
import math
from dataclasses import dataclass, field

from solvers.core.work import Work
from solvers.methods.families import Method
from solvers.runs.behaviour import behaviour_of
from solvers.runs.findings import Topic, Verdict
from solvers.runs.goal import Goal
from solvers.runs.run import Run
from solvers.studies._common import MIN_STEPS, Rank, largest_step
from solvers.studies._trials import Trial, Trials
from solvers.system.behaviour import Behaviour
from solvers.system.problem import STEP_LIMITS

# Work is counted in evaluations × variables. This much takes a few seconds.
ALLOWANCE = 1.5e8
_STEP_OVERHEAD = 8  # storing and judging a step takes as long as evaluating this many variables
# Up to this much work a trial takes a millisecond or two, and luck is ruled out with care.
_CHEAP_TRIAL = 1e5
_CAREFUL_HALVINGS = 2  # that must pass below a cheap step, as one passes by luck too often

# The E24 series of round numbers, which are about 10% apart. A rung is a position in it: 0 is the
# step 1, 24 is 10, and −24 is 0.1.
_SERIES = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91".split()  # noqa: SIM905
_HALVING = 7  # rungs
_ROUNDING = 1 + 1e-9


@dataclass
class Search:
    """All that was tried for one method."""

    method: Method
    trials: dict[float, Trial] = field(default_factory=dict)  # by step
    safe_step: float | None = None
    work_left: float = 0.0
    obstacle: str = ""  # why no step can help, if that is so
    untried_step: float | None = None  # at which the work ran out, if no step had passed by then

    def cost(self, rank: Rank) -> float:
        """The evaluations or the seconds of the whole run at the safe step; infinite with none."""
        if self.safe_step is None:
            return math.inf
        evaluations = self.trials[self.safe_step].evaluations
        if rank == "evaluations":
            return evaluations
        return evaluations * min(trial.pace for trial in self.trials.values())


class Searcher:
    def __init__(
        self, truth: Run, goal: Goal, duration: float | None = None, simulator: str | None = None
    ) -> None:
        """`duration` is that of the whole run, if the true solution covers only its first part."""
        self.trials = Trials(truth, goal, duration or truth.problem.duration, simulator)
        self._overhead = 1 + _STEP_OVERHEAD / truth.model.equations.weight
        self._top = _rung_at(largest_step(truth.problem))
        if behaviour_of(truth) is Behaviour.QUIET:  # the model's step, made for spikes, is no limit
            self._top = _rung_at(truth.problem.duration / MIN_STEPS)

    def search(self, method: Method, allowance: float = ALLOWANCE) -> Work[Search]:
        return (yield from self.go_on(Search(method), allowance))

    def go_on(self, search: Search, allowance: float) -> Work[Search]:
        """Halve the step until it passes, climb back in small steps, and confirm the result."""
        search.work_left = allowance
        search.untried_step = None
        rung = yield from self._descend(search)
        if rung is not None:
            rung = yield from self._climb(search, rung)
            search.safe_step = yield from self._confirm(search, rung)
        return search

    def is_out_of_reach(self, search: Search) -> bool:
        """Whether the error at the smallest step shows that no allowance could meet the goal."""
        if not search.trials:
            return False
        h = min(search.trials)
        needed = step_that_meets_the_goal(search.trials[h].verdict, h, search.method.order)
        return needed is not None and self.trials.first_work(search.method, needed) > ALLOWANCE

    def _descend(self, search: Search) -> Work[int | None]:
        """The first rung, going down by halvings, that passes and not by luck. None if none does."""
        for rung in itertools.count(self._top, -_HALVING):
            if search.obstacle or not self._can_afford(search, rung):
                break
            if not (yield from self._passes(search, rung)):
                continue
            if not (yield from self._is_lucky(search, rung)):
                return rung
        if not search.obstacle:
            search.untried_step = _step(rung)
        return None

    def _is_lucky(self, search: Search, rung: int) -> Work[bool]:
        """Whether a step that has passed has one below it that fails."""
        if not self._is_cheap(search, rung):
            return False
        for halvings in range(1, _CAREFUL_HALVINGS + 1):
            if not (yield from self._passes(search, rung - halvings * _HALVING)):
                return True
        return False

    def _climb(self, search: Search, rung: int) -> Work[int]:
        """The highest rung that passes, with all below it that are tried."""
        if self._is_cheap(search, rung):
            rung -= _HALVING  # a failure may hide between two steps that have passed
            while rung < self._top and (yield from self._passes(search, rung + 1)):
                rung += 1
            return rung
        failed = min(rung + _HALVING, self._top + 1)
        while failed - rung > 1:  # by bisection, as these steps are costly
            middle = (rung + failed) // 2
            if (yield from self._passes(search, middle)):
                rung = middle
            else:
                failed = middle
        return rung

    def _confirm(self, search: Search, rung: int) -> Work[float | None]:
        """The largest step, from this rung down, that passes on the whole run. None if none does."""
        drop = 1  # in rungs. A step that fails only late in the run is seldom much too large.
        while True:
            h = _step(rung)
            known = search.trials.get(h)
            if known is None or not known.is_final:
                trial = yield from self.trials.final(search.method, h, search.work_left)
                self._record(search, h, trial)
            verdict = search.trials[h].verdict
            if not verdict.fault and (yield from self._has_a_pass_below(search, rung)):
                return h
            promising = step_that_meets_the_goal(verdict, h, search.method.order)
            rung = min(rung - drop, _rung_at(promising or h))
            drop *= 2
            if not self._can_afford(search, rung):
                search.untried_step = _step(rung)
                return None

    def _has_a_pass_below(self, search: Search, rung: int) -> Work[bool]:
        """Whether the smaller steps that were tried pass. If there is none, the next is tried."""
        smaller = [trial for h, trial in search.trials.items() if h < _step(rung)]
        if not smaller:
            return (yield from self._passes(search, rung - 1))
        return not any(trial.verdict.fault for trial in smaller)

    def _passes(self, search: Search, rung: int) -> Work[bool]:
        h = _step(rung)
        if h not in search.trials:
            trial = yield from self.trials.first(search.method, h)
            self._record(search, h, trial)
        return not search.trials[h].verdict.fault

    def _record(self, search: Search, h: float, trial: Trial) -> None:
        search.trials[h] = trial
        search.work_left -= self._overhead * trial.work
        search.obstacle = search.obstacle or trial.obstacle

    def _can_afford(self, search: Search, rung: int) -> bool:
        h = _step(rung)
        if h in search.trials:
            return True
        if h < STEP_LIMITS[0] or not self.trials.fits_in_memory(h):
            return False
        # If it passes, the climb and the confirmation take a few times as much again.
        return 2 * self._overhead * self.trials.first_work(search.method, h) <= search.work_left

    def _is_cheap(self, search: Search, rung: int) -> bool:
        return self.trials.first_work(search.method, _step(rung)) <= _CHEAP_TRIAL


def step_that_meets_the_goal(verdict: Verdict, h: float, order: int) -> float | None:
    """Where an error that is too large at h would just do. None if the fault is another."""
    on_goal = verdict.on(Topic.GOAL)
    if on_goal is None or not on_goal.fails:
        return None
    return max(h / (on_goal.found / on_goal.expected) ** (1 / order), STEP_LIMITS[0])


def _step(rung: int) -> float:
    decade, position = divmod(rung, len(_SERIES))
    return float(f"{_SERIES[position]}e{decade - 1}")


def _rung_at(h: float) -> int:
    """The highest rung whose step is not above h."""
    rung = (math.floor(math.log10(h)) + 1) * len(_SERIES)
    while _step(rung) > h * _ROUNDING:
        rung -= 1
    return rung
