"""What to do where no step keeps everything: the best run that there is, and what it gives up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solvers.core.work import Work
from solvers.methods.families import Method
from solvers.runs.findings import Topic, Verdict
from solvers.runs.goal import Goal
from solvers.studies._search import Search
from solvers.studies._trials import Trial, Trials


class Compromise(NamedTuple):
    method: Method
    h: float
    trial: Trial


class _Shortfall(NamedTuple):
    """How far a run is from right. The gravest comes first, so that runs can be compared."""

    is_unstable: bool
    missed_spikes: float
    excess_error: float  # in tolerances, and 1 for any error within the tolerance
    faults: int


def shortfall_of(search: Search) -> _Shortfall:
    """That of the method's best trial."""
    shortfalls = (_shortfall(trial.verdict) for trial in search.trials.values())
    return min(shortfalls, default=_Shortfall(True, math.inf, math.inf, 0))


def best_compromise(searches: Sequence[Search], trials: Trials) -> Work[Compromise | None]:
    """The run that comes nearest to right, the cheapest of equals. None if every one is unstable."""
    candidates = [_best_of(search) for search in searches if search.trials]
    candidates.sort(key=lambda one: (_shortfall(one.trial.verdict), one.trial.evaluations))
    for method, h, trial in candidates:
        if not trial.is_final:
            trial = yield from trials.final(method, h)
        if not trial.verdict.on(Topic.STABILITY):
            return Compromise(method, h, trial)
    return None


def what_is_given_up(verdict: Verdict, goal: Goal) -> str:
    """A sentence on each way in which the run is not right."""
    faults = []
    for finding in verdict.findings:
        if finding.fails and finding.topic is Topic.GOAL:
            error = f"{goal.in_unit(finding.found):.2g}"
            faults.append(f"the error is {error}{'' if goal.unit in '%' else ' '}{goal.unit}")
        elif finding.fails:
            faults.append(finding.words)
    if not faults:
        return "It meets the goal, but perhaps by luck, as a smaller step does not."
    if verdict.error <= goal.tolerance and math.isfinite(verdict.error):
        return f"It keeps {goal.sentence()}, but {' and '.join(faults)}."
    return f"It does not keep {goal.sentence()}: {' and '.join(faults)}."


def _best_of(search: Search) -> Compromise:
    """The largest step that is as good as the smallest, with none that is worse in between."""
    steps = sorted(search.trials)
    best = steps[0]
    for h in steps[1:]:
        if _shortfall(search.trials[h].verdict) != _shortfall(search.trials[best].verdict):
            break
        best = h
    return Compromise(search.method, best, search.trials[best])


def _shortfall(verdict: Verdict) -> _Shortfall:
    count = verdict.on(Topic.SPIKE_COUNT)
    goal = verdict.on(Topic.GOAL)
    return _Shortfall(
        is_unstable=verdict.on(Topic.STABILITY) is not None,
        missed_spikes=abs(count.found - count.expected) if count else 0,
        excess_error=max(goal.found / goal.expected, 1) if goal else math.inf,
        faults=sum(finding.fails for finding in verdict.findings),
    )
