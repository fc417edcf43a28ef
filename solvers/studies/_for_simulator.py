"""Advice for a simulator: a step must be safe as we take it, and in each run that it may make."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.core.work import Work, as_part
from solvers.methods.families import Method
from solvers.runs.findings import Finding, Topic, Verdict
from solvers.runs.goal import Goal
from solvers.runs.run import Run
from solvers.runs.verdict import judge
from solvers.simulators import SIMULATORS
from solvers.simulators.variants import Variant
from solvers.system.problem import Problem


class Worst(NamedTuple):
    """The first run that fails, or else the one with the largest error."""

    run: Run
    verdict: Verdict
    evaluations: int  # of all the runs that were made


def worst_run(ours: Run, truth: Run, goal: Goal, simulator: str | None) -> Work[Worst]:
    """Judge our run, and if it is right, those that the simulator may make in its place."""
    assert ours.method
    assert ours.h
    if not simulator:
        return Worst(ours, judge(ours, truth, goal), ours.evaluations)
    worst = Worst(ours, _judge_as_it_ends(ours, truth, goal), ours.evaluations)
    if worst.verdict.fault:
        return worst
    for variant in _variants(simulator, ours.method, truth.problem):
        if variant.is_redundant(ours.problem, ours.h):
            continue
        run = yield from as_part(variant.run(ours.problem, ours.h), 0, 0, 1)
        verdict = _judge_as_it_ends(run, truth, goal)
        evaluations = worst.evaluations + run.evaluations
        if verdict.fault:
            return Worst(run, _found_in(simulator, verdict), evaluations)
        if verdict.error > worst.verdict.error:
            worst = Worst(run, verdict, evaluations)
        worst = worst._replace(evaluations=evaluations)
    return worst


def _judge_as_it_ends(run: Run, truth: Run, goal: Goal) -> Verdict:
    """A recipe stops at the duration, so a beat that is late in ending has no APD90 to measure."""
    verdict = judge(run, truth, goal)
    if goal.criterion != "apd" or verdict.fault or truth.status != "ok":
        return verdict
    is_shortened = run.problem.duration < truth.problem.duration
    if is_shortened or np.isfinite(run.beats).sum() >= np.isfinite(truth.beats).sum():
        return verdict
    return Verdict((Finding(Topic.APD, "the last beat does not end"), *verdict.findings))


@lru_cache(maxsize=32)
def _variants(name: str, method: Method, problem: Problem) -> list[Variant]:
    simulator = SIMULATORS[name]
    if simulator.objection(method, problem):
        return []
    return simulator.variants(method, problem)


def _found_in(simulator: str, verdict: Verdict) -> Verdict:
    """Say where the faults arise, since a run here would not show them."""
    title = SIMULATORS[simulator].title
    findings = (f._replace(words=f"{f.words} in {title}") for f in verdict.findings)
    return Verdict(tuple(findings))
