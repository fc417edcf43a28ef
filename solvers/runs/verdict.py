"""Whether a run is right: the one verdict behind the headline, the cards, the table and advice."""

import math

from solvers.core.work import finish
from solvers.runs import checks
from solvers.runs.behaviour import behaviour_of
from solvers.runs.checks import Check
from solvers.runs.findings import Finding, Topic, Verdict
from solvers.runs.goal import KEEP_THE_COUNT, Criterion, Goal, applied_goal
from solvers.runs.horizon import judged_until
from solvers.runs.pairing import RunPair
from solvers.runs.run import Run, truth_for
from solvers.system.behaviour import Behaviour

# In each list the gravest check comes first, since the first to fail names the fault.
_FIRST = (checks.spike_count, checks.warning, checks.own_measure)
_LAST = (checks.ringing, checks.traces, checks.late_rate)
_CHECKS_OF_BEHAVIOUR: dict[Behaviour, tuple[Check, ...]] = {
    Behaviour.QUIET: (*_FIRST, checks.furthest_trace, checks.tolerance, *_LAST),
    Behaviour.SPIKING: (*_FIRST, checks.tolerance, *_LAST),
    Behaviour.BEATING: (*_FIRST, checks.tolerance, checks.beat_duration, *_LAST),
    Behaviour.OSCILLATING: (*_FIRST, checks.tolerance, *_LAST),
}
# A goal on a cycle lets the phase drift, so it compares no spikes and no traces in time.
_CHECKS_OF_CYCLE_GOAL: dict[Criterion, tuple[Check, ...]] = {
    "cycle": (
        checks.full_cycle,
        checks.warning,
        checks.tolerance,
        checks.cycle_ranges,
        checks.late_rate,
    ),
    "shape": (
        checks.count_without_size,
        checks.warning,
        checks.cycle_size,
        checks.cycle_period,
        checks.cycle_ranges,
    ),
}


def judge(run: Run, truth: Run, goal: Goal = KEEP_THE_COUNT, until: float = math.inf) -> Verdict:
    """What the checks find on a run, up to the time `until`.

    A run that solves Itô's equation is held to the true solution of that equation.
    """
    if run.status == "unstable":
        return Verdict((Finding(Topic.STABILITY, "unstable"),))
    if truth.status == "unstable":  # there is nothing to compare with
        return Verdict()
    truth = finish(truth_for(run, truth))
    if truth.status == "unstable":
        return Verdict((Finding(Topic.STABILITY, "Itô's equation has no true solution here"),))
    cut = judged_until(truth, min(until, run.problem.duration))
    pair = RunPair(run, truth, applied_goal(goal, truth), cut)
    findings = (check(pair) for check in _checks_for(truth, goal))
    return Verdict(tuple(finding for finding in findings if finding))


def _checks_for(truth: Run, goal: Goal) -> tuple[Check, ...]:
    if goal.criterion in _CHECKS_OF_CYCLE_GOAL:
        return _CHECKS_OF_CYCLE_GOAL[goal.criterion]
    return _CHECKS_OF_BEHAVIOUR[behaviour_of(truth)]
