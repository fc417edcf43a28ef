"""Property 4: advice ends in time with something to do, which is safe and not wasteful."""

import time
from random import Random
from typing import Any

import numpy as np

import solvers
from solvers.studies.advice import Advice, AdviceList
from tests.generated.doubts import clear_spike_count
from tests.generated.measures import MIN_BEAT, apd90s, spikes_of, trace_of
from tests.generated.opening import Opened
from tests.generated.properties import Failure, Failures

MAX_SECONDS = 15  # of processor time
TOO_SLOW = "advice takes too long"  # which depends on the machine, so only the long run counts it
_MEASURING_ERROR = 1.02  # two ways to measure one run differ by this factor
_MAX_CHECKED_STEPS = 2_000_000  # of an entry that is not the first, to bound the time
_MAX_TOLERANCE = 0.1  # of the run's duration: a goal that allows more keeps nothing
_MIN_COST_GROWTH = 1.5  # as the steps double; a run may have a fixed cost too
_WASTE = (2, 3, 4, 6, 8)  # a step is far too small if all these multiples of it are right
_FEWEST_STEPS = 50  # in a run: nobody would miss a larger step


def criterion_for(opened: Opened, random: Random) -> str:
    """What a user might ask of this cell: mostly the default."""
    criterion = random.choice(["timing", "timing", "timing", "count", "trace"])
    if clear_spike_count(opened.truth) and not opened.cell.has_resets and random.random() < 0.5:
        true = trace_of(opened.truth)
        beats = apd90s(true.t, true.values[opened.cell.voltage], spikes_of(true, opened.truth))
        if (beats > MIN_BEAT).all():
            return "apd"
    return criterion


def advise(opened: Opened, criterion: Any, **options: Any) -> tuple[AdviceList, float]:
    """The advice, and the processor time that it took."""
    began = time.process_time()
    advice = solvers.advise(opened.model, criterion=criterion, **options, **opened.options)
    return advice, time.process_time() - began


def tolerance_of(advice: AdviceList, opened: Opened) -> float:
    """The goal's tolerance, in ms or as a fraction."""
    goal = advice.goal
    return goal.tolerance / opened.millisecond if goal.kind == "time" else goal.tolerance


def ends_well(advice: AdviceList, seconds: float) -> Failures:
    if seconds > MAX_SECONDS:
        yield Failure(4, TOO_SLOW, f"{seconds:.0f} s")
    if not (advice or getattr(advice, "nearest", None) or getattr(advice, "adaptive", None)):
        yield Failure(
            4, "advice ends in nothing to do", f"{advice.goal}; {advice.rejected.get('rk4')}"
        )


def goal_fits(opened: Opened, advice: AdviceList, criterion: str) -> Failures:
    goal = advice.goal
    count = clear_spike_count(opened.truth)
    if count is not None and not opened.doubt:
        fitting = criterion if count else "trace"
        if goal.criterion != fitting:
            yield Failure(4, "the goal does not fit the cell", f"{goal}, with {count} spikes")
    is_time = goal.criterion in ("timing", "apd")
    if is_time and tolerance_of(advice, opened) > _MAX_TOLERANCE * opened.cell.duration:
        yield Failure(4, "the usual tolerance keeps nothing", str(goal))


def steps_are_safe(opened: Opened, advice: AdviceList) -> Failures:
    if opened.doubt:
        return
    for entry in advice:
        h = entry.h / opened.millisecond
        if entry is advice[0] or opened.cell.duration / h < _MAX_CHECKED_STEPS:
            run = opened.simulate(entry.method, h)
            error = opened.error(run, advice.goal.criterion)
            if np.isinf(error) or error > _MEASURING_ERROR * tolerance_of(advice, opened):
                detail = f"{entry.method} at {entry.h:g} is off by {error:.3g}; {advice.goal}"
                crossed = spikes_of(opened.trace(run), opened.truth, opened.threshold)
                if opened.watches_voltage and len(crossed) > len(run.spike_times):
                    yield Failure(4, "an advised run rings across the threshold", detail)
                else:
                    yield Failure(4, "an advised step misses the goal", detail)


def cost_grows(opened: Opened, entry: Advice) -> Failures:
    h = entry.h / opened.millisecond
    finer = opened.simulate(entry.method, h / 2)
    if finer.status != "ok" or len(finer.t) < _FEWEST_STEPS:
        return
    if finer.evaluations < _MIN_COST_GROWTH * entry.evaluations:
        detail = f"{entry}, and {finer.evaluations} at half the step"
        yield Failure(4, "a cost does not grow with the steps", detail)


def step_is_not_wasteful(opened: Opened, advice: AdviceList, entry: Advice) -> Failures:
    h = entry.h / opened.millisecond
    if opened.doubt or opened.cell.duration / (_WASTE[-1] * h) < _FEWEST_STEPS:
        return
    for multiple in reversed(_WASTE):
        run = opened.simulate(entry.method, multiple * h)
        error = opened.error(run, advice.goal.criterion)
        if error > tolerance_of(advice, opened) / 2 or not opened.looks_true(run):
            return
    detail = f"{entry.method} at {entry.h:g} is right at {_WASTE[-1]} times that; {advice.goal}"
    yield Failure(4, "an advised step is far too small", detail)
