"""After each step, find the lanes in which an event has fired, and make their variables jump.

An event fires when its condition passes through 0. Its lane is then copied to a work array of its
own, `Events.alone`, where it can go back to the moment of the event and finish its step from there.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.codegen import Kernel
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.jit import called, inlined, plain_int
from solvers.engine.packs import broadcast, call_kernel, store
from solvers.engine.rows import Rows, aligned
from solvers.engine.stepping.instructions import FIRST_STEP, Program
from solvers.engine.stepping.monitor import Monitor, note_spike
from solvers.engine.stepping.step import ONE_PACK, START, fill_row, take_step
from solvers.system.equations import Equations
from solvers.system.problem import Problem

MAX_EVENTS_PER_STEP = 16  # after so many events, the last takes effect at the step's end
TOGETHER = 1e-9  # of a step: events that are no further apart fire at once
OVERSHOOT = 1e-11  # of a step: from just short of 0, the event for the way back would be missed
LATE = 1 + 1e-14  # times t in a condition, so that 3 × 0.3 has reached 0.9

_AFTER_A_JUMP = plain_int(FIRST_STEP)  # the kind of step, in which nothing can be reused

# The values of `Events.status`.
_IDLE = 0
_DUE = 1
_FIRED = 2


class Events(NamedTuple):
    """A model's events as compiled code takes them, and the arrays in which it handles them."""

    addresses: Ints  # of the kernel: all conditions, and then each event's new values
    directions: Ints  # in which a condition must pass through 0: +1, −1, or 0 for either
    is_level: Ints  # it also fires if the condition is past 0 already
    is_spike: Ints
    target_starts: Ints  # where each event's part of `targets` begins
    targets: Ints  # the variables that jump
    interpolates: bool  # or else every event takes effect at the step's end
    variables: int
    slot_rows: int  # how many rows hold the state and its copies
    time_row: int
    condition_row: int  # the first; the new values lie after the conditions
    before: Floats  # [variable and then condition, lane], at the step's start or the latest jump
    alone: Floats  # a work array of one pack, all of whose lanes are the lane in hand
    status: Ints  # of each event, at the moment in hand
    unjumped: Floats  # each condition, just before the jumps


def events_of(problem: Problem, work: Floats) -> Events:
    model = problem.model
    events = model.equations.events
    rows = Rows(model.equations)
    condition_row = len(work) - rows.for_events
    targets = [model.index(name) for event in events for name, _ in event.assignments]
    return Events(
        addresses=_kernel(model.equations, condition_row).addresses,
        directions=np.array([event.direction for event in events], np.int64),
        is_level=np.array([event.is_level for event in events], np.int64),
        is_spike=np.array(model.spiking_events, np.int64),
        target_starts=np.cumsum([0, *(len(event.assignments) for event in events)]),
        targets=np.array(targets, np.int64),
        interpolates=problem.resets == "interpolated",
        variables=rows.variables,
        slot_rows=rows.a,
        time_row=rows.time,
        condition_row=condition_row,
        before=np.zeros((rows.variables + len(events), work.shape[1])),
        alone=aligned(len(work), WIDTH),
        status=np.zeros(len(events), np.int64),
        unjumped=np.zeros(len(events)),
    )


@lru_cache(maxsize=8)
def _kernel(equations: Equations, condition_row: int) -> Kernel:
    conditions = [equations.regular(event.trigger) for event in equations.events]
    groups = [dict(enumerate(conditions, condition_row))]
    for event in equations.events:
        new_values = [equations.regular(value) for _, value in event.assignments]
        groups.append(dict(enumerate(new_values, condition_row + len(conditions))))
    return Kernel(equations, groups)


@inlined
def remember_start(events: Events, work: Floats, lanes: int, t: float, is_first: bool) -> None:
    """Keep the state and the conditions as they are before a step."""
    if is_first:  # later steps find the conditions as the step before left them
        _evaluate_conditions(events, work, t)
    for lane in range(lanes):
        for i in range(events.variables):
            events.before[i, lane] = work[i, lane]
        for k in range(len(events.status)):
            events.before[events.variables + k, lane] = work[events.condition_row + k, lane]


@inlined
def any_event_fires(events: Events, work: Floats, lanes: int, end: float) -> bool:
    """Tell whether an event has fired in the step that has just ended at time `end`.

    Most steps have none, and a call of `apply_events` would cost more than such a step itself.
    """
    _evaluate_conditions(events, work, end)
    earliest = np.inf
    for lane in range(lanes):
        earliest = min(earliest, _first_crossing(events, work, lane, lane))
    return earliest <= 1


@called
def apply_events(
    events: Events, program: Program, monitor: Monitor, work: Floats, h: float, end: float
) -> tuple[bool, int]:
    """Correct the step that has just ended at time `end`, in the lanes where an event fired.

    The conditions are those that `any_event_fires` left. Returns whether there was such a lane,
    and the further cost in the first lane.
    """
    has_fired = False
    cost = 0
    for lane in range(len(monitor.records)):
        if _first_crossing(events, work, lane, lane) > 1 or monitor.records[lane].failure_step:
            continue
        has_fired = True
        for row in range(len(work)):
            _set(events.alone, row, work[row, lane])
        spent = _finish_alone(events, program, monitor, lane, h, end)
        if lane == 0:
            cost = spent
        for row in range(len(work)):
            if row < events.slot_rows or row >= events.condition_row:
                work[row, lane] = events.alone[row, 0]
    return has_fired, cost


@called
def _finish_alone(
    events: Events, program: Program, monitor: Monitor, lane: int, time_left: float, end: float
) -> int:
    """Go back to each event in turn, jump, and step on to `end`. Returns the cost of those steps."""
    alone = events.alone
    cost = 0
    for count in range(1, MAX_EVENTS_PER_STEP + 1):
        fraction = _first_crossing(events, alone, START, lane)
        if fraction > 1:
            break
        if not events.interpolates or count == MAX_EVENTS_PER_STEP:
            fraction = 1.0
        for k in range(len(events.status)):
            is_due = _crossing(events, alone, START, lane, k) <= fraction + TOGETHER
            events.status[k] = _DUE if is_due else _IDLE
        if fraction != 0:
            fraction = min(fraction + OVERSHOOT, 1.0)
        if fraction < 1:
            _go_back(events, lane, fraction)
        time_left *= 1 - fraction
        is_spike = _jump(events, lane, end - time_left)
        if is_spike:
            note_spike(monitor, lane, end - time_left)
        if time_left == 0:
            break
        _set(alone, events.time_row, end - time_left / 2)
        length = len(program.instructions)
        cost += take_step(program, START, length, alone, ONE_PACK, time_left, _AFTER_A_JUMP)
        _evaluate_conditions(events, alone, end)
    return cost


@inlined
def _go_back(events: Events, lane: int, fraction: float) -> None:
    """Put the lone state at this fraction of the straight line from where its step began."""
    for i in range(events.variables):
        start = events.before[i, lane]
        move = 0.0
        if fraction != 0:  # the line's end may be infinite
            move = fraction * (events.alone[i, 0] - start)
        _set(events.alone, i, start + move)


@called
def _jump(events: Events, lane: int, t: float) -> bool:
    """Fire the events that are due, and any that they set off. Returns whether one was a spike."""
    alone = events.alone
    status = events.status
    size = events.variables
    condition_row = events.condition_row
    value_row = condition_row + len(status)
    _evaluate_conditions(events, alone, t)
    for k in range(len(status)):
        events.unjumped[k] = alone[condition_row + k, 0]

    is_spike = False
    any_is_due = True
    while any_is_due:
        for k in range(len(status)):
            events.before[size + k, lane] = alone[condition_row + k, 0]
            if status[k] == _DUE:
                call_kernel(events.addresses[k + 1], alone, 0)
                start = events.target_starts[k]
                for j in range(events.target_starts[k + 1] - start):
                    _set(alone, events.targets[start + j], alone[value_row + j, 0])
                status[k] = _FIRED
                if events.is_spike[k]:
                    is_spike = True
        _evaluate_conditions(events, alone, t)
        any_is_due = False
        for k in range(len(status)):
            if status[k] == _IDLE and _crossing(events, alone, START, lane, k) <= 1:
                status[k] = _DUE
                any_is_due = True

    # The rest of the step starts here, with the new state in every slot.
    for k in range(len(status)):
        condition = alone[condition_row + k, 0]
        if status[k] == _FIRED and condition == events.unjumped[k]:
            condition = 0.0  # from a hair short of 0, the event would fire again
        events.before[size + k, lane] = condition
    for row in range(events.slot_rows):
        x = alone[row % size, 0]
        _set(alone, row, x)
        events.before[row % size, lane] = x
    return is_spike


@inlined
def _first_crossing(events: Events, work: Floats, column: int, lane: int) -> float:
    """Return the earliest `_crossing` of any event."""
    earliest = np.inf
    for k in range(len(events.status)):
        earliest = min(earliest, _crossing(events, work, column, lane, k))
    return earliest


@inlined
def _crossing(events: Events, work: Floats, column: int, lane: int, k: int) -> float:
    """Return the fraction of the step at which event k fires, or infinity if it does not.

    The lane's numbers are in this column of `work`, which may be `events.alone`.
    """
    was = events.before[events.variables + k, lane]
    now = work[events.condition_row + k, column]
    direction = events.directions[k]
    is_past = direction * was >= 0 and (events.interpolates or direction * now >= 0)
    if events.is_level[k] and is_past:
        return 0.0
    if (direction >= 0 and was < 0 <= now) or (direction <= 0 and was > 0 >= now):
        return float(was / (was - now)) if np.isfinite(was - now) else 1.0
    return np.inf


@inlined
def _evaluate_conditions(events: Events, work: Floats, t: float) -> None:
    fill_row(work, events.time_row, t * LATE)
    call_kernel(events.addresses[0], work, 0)


@inlined
def _set(alone: Floats, row: int, value: float) -> None:
    """Fill a row of a work array that has just one pack."""
    store(alone, row, 0, broadcast(value))
