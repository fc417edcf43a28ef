"""The search for one method's largest safe step, on a ladder of round steps.

A large step can pass by luck. So a step is safe only if every smaller one that was tried passes too.
"""

import bisect
import math
from dataclasses import dataclass, field

from solvers.core.work import Work
from solvers.engine.stepping.program import evaluations_per_step
from solvers.methods.families import Method
from solvers.runs.findings import Topic, Verdict
from solvers.runs.goal import Goal
from solvers.runs.run import Run
from solvers.studies._common import FINEST_RUN, Rank, largest_step, relative_cost, step_range
from solvers.studies._trials import MAX_FINAL_WORK, Trial, Trials

# The E24 series of round numbers, which are about 10% apart.
_SERIES = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
_RUNGS_PER_HALVING = 7
_PASSES_NEEDED = 3  # halvings in a row; two steps pass by luck too often
_COSTLY_TRIAL = FINEST_RUN / 2  # evaluations × variables, past which one pass fewer is asked for
_BELOW_OPENING_STEP = 64  # the ladder goes this many times below the step that the model opens at,
_BELOW_STATED_STEP = 8  # and this many times below the one in its file, which may be too large
_ROUNDING = 1e-9


@dataclass
class Search:
    """All that was tried for one method."""

    method: Method
    trials: dict[float, Trial] = field(default_factory=dict)  # by step
    safe_step: float | None = None

    def cost(self, rank: Rank) -> float:
        """The evaluations or the seconds of the whole run at the safe step; infinite with none."""
        if self.safe_step is None:
            return math.inf
        evaluations = self.trials[self.safe_step].evaluations
        if rank == "evaluations":
            return evaluations
        return evaluations * min(trial.pace for trial in self.trials.values())


class Searcher:
    """A rung is a position in the list of steps, which rises from the smallest."""

    def __init__(self, truth: Run, goal: Goal) -> None:
        self._problem = truth.problem
        self._model = truth.model
        self._trials = Trials(truth, goal)
        self._least_affordable = (
            self._trials.shortest * self._model.equations.weight / MAX_FINAL_WORK
        )
        smallest = self._smallest_step()
        self._steps = _ladder(smallest, max(largest_step(self._problem), 2 * smallest))

    def search(self, method: Method) -> Work[Search]:
        """Halve the step until it passes, climb back in small steps, and confirm the result."""
        search = Search(method)
        passed = yield from self._descend(search)
        if passed:
            highest = yield from self._climb(search, passed)
            search.safe_step = yield from self._confirm(search, highest)
        return search

    def objection(self, method: Method) -> str:
        """Why a method is not tried: if it alone would take about as long as all the others."""
        is_unusual = relative_cost(self._model, method) > 1
        if not is_unusual or not self._is_costly(method, self._model.step, MAX_FINAL_WORK):
            return ""
        cost = evaluations_per_step(self._model, method)
        return (
            f"A step of {method.title} costs {cost:.0f} evaluations of this model, so it is tried "
            "only if it is the one method chosen."
        )

    def _descend(self, search: Search) -> Work[list[int]]:
        """The rungs, a halving apart and largest first, that passed in a row at the end."""
        passed: list[int] = []
        rungs = range(self._lowest_rung(search.method), len(self._steps), _RUNGS_PER_HALVING)
        for rung in reversed(rungs):
            if (yield from self._passes(search, rung)):
                passed.append(rung)
            else:
                passed.clear()
            needed = _PASSES_NEEDED
            if self._is_costly(search.method, self._steps[rung]):
                needed -= 1
            if len(passed) >= needed:
                break
        return passed

    def _climb(self, search: Search, passed: list[int]) -> Work[int]:
        """The last rung that passes, going up from the second of those that have passed."""
        rung = passed[0]
        if len(passed) > 1 and not self._is_costly(search.method, self._steps[passed[-1]]):
            rung = passed[1]  # a failure may hide between the two
        while rung + 1 < len(self._steps) and (yield from self._passes(search, rung + 1)):
            rung += 1
        return rung

    def _confirm(self, search: Search, rung: int) -> Work[float | None]:
        """The largest step, from this rung down, that passes on the whole run. None if none does."""
        drop = 1  # in rungs
        while rung >= 0:
            h = self._steps[rung]
            known = search.trials.get(h)
            if known is None or known.duration < self._problem.duration:
                search.trials[h] = yield from self._trials.final(search.method, h, rung == 0)
            verdict = search.trials[h].verdict
            if not verdict.fault:
                return h
            better = _step_that_meets_the_goal(verdict, h, search.method.order)
            lower = self._rung_at(better or h / 2)
            if better is None and self._trials.has_beats:
                # A step that fails only in a later beat is seldom much too large.
                lower = max(lower, rung - drop)
                drop *= 2
            rung = min(rung - 1, lower)
        return None

    def _passes(self, search: Search, rung: int) -> Work[bool]:
        h = self._steps[rung]
        if h not in search.trials:
            search.trials[h] = yield from self._trials.first(search.method, h, rung == 0)
        return not search.trials[h].verdict.fault

    def _is_costly(self, method: Method, h: float, limit: float = _COSTLY_TRIAL) -> bool:
        """Whether even the shortest trial at this step takes more work than the limit.

        Only a model with heartbeats counts, since a trial cannot be cut shorter than a beat.
        """
        return self._trials.has_beats and self._trials.least_work(method, h) > limit

    def _smallest_step(self) -> float:
        wanted = self._model.step / _BELOW_OPENING_STEP
        if self._model.origin.stated_step:
            wanted = min(wanted, self._model.origin.stated_step / _BELOW_STATED_STEP)
        usual, _ = step_range(self._problem)
        return min(usual, max(wanted, self._least_affordable))

    def _lowest_rung(self, method: Method) -> int:
        """The bottom of the ladder, or for a method with costly steps, the least it can afford."""
        cost = relative_cost(self._model, method)
        if cost <= 1:
            return 0
        return min(bisect.bisect(self._steps, self._least_affordable * cost), len(self._steps) - 1)

    def _rung_at(self, h: float) -> int:
        """The highest rung that is not above this step, or else the lowest."""
        return max(bisect.bisect(self._steps, h) - 1, 0)


def _step_that_meets_the_goal(verdict: Verdict, h: float, order: int) -> float | None:
    """Where an error that is too large at h would just do. None if the fault is another."""
    on_goal = verdict.on(Topic.GOAL)
    if on_goal is None or not on_goal.fails:
        return None
    return h / (on_goal.found / on_goal.expected) ** (1 / order)


def _ladder(smallest: float, largest: float) -> list[float]:
    steps = []
    for decade in range(math.floor(math.log10(smallest)), math.ceil(math.log10(largest)) + 1):
        steps += [float(f"{digits}e{decade - 1}") for digits in _SERIES.split()]
    return [h for h in steps if smallest * (1 - _ROUNDING) <= h <= largest * (1 + _ROUNDING)]
