"""After each step, find the lanes in which an event has fired, and make their variables jump.

Such a lane is copied to a work array of its own, where it can finish its step from the moment of
the event.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.codegen import Kernel
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.jit import called, inlined
from solvers.engine.packs import call_kernel
from solvers.engine.rows import Rows, aligned
from solvers.engine.stepping.monitor import Monitor, note_spike
from solvers.engine.stepping.program import FIRST_STEP, Program
from solvers.engine.stepping.step import take_step
from solvers.system.equations import Equations
from solvers.system.problem import Problem

MOST_IN_A_STEP = 16  # after so many events, the last takes effect at the step's end
TOGETHER = 1e-9  # of a step
OVERSHOOT = 1e-11  # of a step: from just short of 0, the event for the way back would be missed
LATE = 1 + 1e-14  # times t in a condition, so that 3 × 0.3 has reached 0.9
_IDLE, _DUE, _DONE = range(3)


class Events(NamedTuple):
    addresses: Ints  # the conditions, and then each event's new values
    directions: Ints
    is_level: Ints
    is_spike: Ints
    starts: Ints  # of each event's part of `targets`
    targets: Ints
    interpolates: bool
    variables: int
    copies: int  # the rows that hold the state and its copies
    time_row: int
    condition_row: int  # the first; the new values lie after the conditions
    before: Floats  # [variable and then condition, lane], at the step's start
    alone: Floats  # the work array for one lane
    marks: Ints  # for each event
    unjumped: Floats  # each condition, just before the jumps


def events_of(problem: Problem, work: Floats) -> Events:
    model, rows, events = (
        problem.model,
        Rows(problem.model.equations),
        problem.model.equations.events,
    )
    first = len(work) - rows.for_events
    return Events(
        _kernel(model.equations, first).addresses,
        np.array([event.direction for event in events], np.int64),
        np.array([event.is_level for event in events], np.int64),
        np.array(model.spiking_events, np.int64),
        np.cumsum([0, *(len(event.assignments) for event in events)]),
        np.array([model.index(x) for event in events for x, _ in event.assignments], np.int64),
        problem.resets == "interpolated",
        rows.variables,
        rows.a,
        rows.time,
        first,
        np.zeros((rows.variables + len(events), work.shape[1])),
        aligned(len(work), WIDTH),
        np.zeros(len(events), np.int64),
        np.zeros(len(events)),
    )


@lru_cache(maxsize=8)
def _kernel(equations: Equations, first: int) -> Kernel:
    events, regular = equations.events, equations.regular
    conditions = {first + k: regular(event.condition) for k, event in enumerate(events)}
    values = [
        {first + len(events) + j: regular(value) for j, (_, value) in enumerate(event.assignments)}
        for event in events
    ]
    return Kernel(equations, [conditions, *values] * bool(events))


@called
def remember(events: Events, work: Floats, t: float, is_first: bool) -> None:
    """Before a step. Later ones find the conditions as the step before left them."""
    if is_first:
        _conditions(events, work, t)
    for lane in range(work.shape[1]):
        for i in range(events.variables):
            events.before[i, lane] = work[i, lane]
        for k in range(len(events.marks)):
            events.before[events.variables + k, lane] = work[events.condition_row + k, lane]


@called
def react(
    events: Events, program: Program, monitor: Monitor, work: Floats, h: float, end: float
) -> tuple[bool, int]:
    """After a step. Gives whether anything fired, and the first lane's further cost."""
    _conditions(events, work, end)
    has_fired, cost, alone = False, 0, events.alone
    for lane in range(len(monitor.records)):
        if _earliest(events, work, lane, lane) > 1 or monitor.records[lane].failure_step:
            continue
        for row in range(len(work)):
            _put(alone, row, work[row, lane])
        spent = _finish_alone(events, program, monitor, lane, h, end)
        for row in range(len(work)):
            if row < events.copies or row >= events.condition_row:
                work[row, lane] = alone[row, 0]
        has_fired, cost = True, cost + spent * (lane == 0)
    return has_fired, cost


@called
def _finish_alone(
    events: Events, program: Program, monitor: Monitor, lane: int, left: float, end: float
) -> int:
    alone, before, size, cost = events.alone, events.before, events.variables, 0
    for count in range(1, MOST_IN_A_STEP + 1):
        share = _earliest(events, alone, 0, lane)
        if share > 1:
            break
        if not events.interpolates or count == MOST_IN_A_STEP:
            share = 1.0
        for k in range(len(events.marks)):
            is_due = _share(events, alone, 0, lane, k) <= share + TOGETHER
            events.marks[k] = _DUE * is_due
        share = min(share + OVERSHOOT, 1.0) if share else 0.0
        for i in range(size if share < 1 else 0):
            move = share * (alone[i, 0] - before[i, lane]) if share else 0.0  # it may be infinite
            _put(alone, i, before[i, lane] + move)
        left *= 1 - share
        if _jump(events, lane, end - left):
            note_spike(monitor, lane, end - left)
        if left == 0:
            break
        _put(alone, events.time_row, end - left / 2)
        cost += take_step(program, 0, len(program.instructions), alone, WIDTH, left, FIRST_STEP)
        _conditions(events, alone, end)
    return cost


@called
def _jump(events: Events, lane: int, t: float) -> bool:
    """Fire those that are due, and any that they set off. Gives whether one was a spike."""
    alone, marks, size, first = events.alone, events.marks, events.variables, events.condition_row
    is_spike, is_due = False, True
    _conditions(events, alone, t)
    for k in range(len(marks)):
        events.unjumped[k] = alone[first + k, 0]
    while is_due:
        for k in range(len(marks)):
            events.before[size + k, lane] = alone[first + k, 0]
            if marks[k] == _DUE:
                call_kernel(events.addresses[k + 1], alone, 0)
                for j in range(events.starts[k + 1] - events.starts[k]):
                    _put(
                        alone,
                        events.targets[events.starts[k] + j],
                        alone[first + len(marks) + j, 0],
                    )
                marks[k], is_spike = _DONE, is_spike or events.is_spike[k] > 0
        _conditions(events, alone, t)
        is_due = False
        for k in range(len(marks)):
            if marks[k] == _IDLE and _share(events, alone, 0, lane, k) <= 1:
                marks[k], is_due = _DUE, True
    for k in range(len(marks)):
        # Interpolation may stop a hair short of 0, from where the event would fire again.
        is_unmoved = marks[k] == _DONE and alone[first + k, 0] == events.unjumped[k]
        events.before[size + k, lane] = 0 if is_unmoved else alone[first + k, 0]
    for row in range(events.copies):
        _put(alone, row, alone[row % size, 0])
        events.before[row % size, lane] = alone[row, 0]
    return is_spike


@inlined
def _earliest(events: Events, work: Floats, column: int, lane: int) -> float:
    least = np.inf
    for k in range(len(events.marks)):
        least = min(least, _share(events, work, column, lane, k))
    return least


@inlined
def _share(events: Events, work: Floats, column: int, lane: int, k: int) -> float:
    """Of the step, up to where this condition passed through 0; or infinity."""
    was, now = events.before[events.variables + k, lane], work[events.condition_row + k, column]
    direction = events.directions[k]
    is_past = direction * was >= 0 and (events.interpolates or direction * now >= 0)
    if events.is_level[k] and is_past:
        return 0.0
    if not ((direction >= 0 and was < 0 <= now) or (direction <= 0 and was > 0 >= now)):
        return np.inf
    return float(was / (was - now)) if np.isfinite(was - now) else 1.0


@inlined
def _conditions(events: Events, work: Floats, t: float) -> None:
    _put(work, events.time_row, t * LATE)
    call_kernel(events.addresses[0], work, 0)


@inlined
def _put(work: Floats, row: int, value: float) -> None:
    for lane in range(work.shape[1]):
        work[row, lane] = value
