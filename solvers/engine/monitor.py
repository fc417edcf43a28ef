"""Notice spikes, stray gates and blow-ups while stepping.

Each variable of each lane has a quiet band. One SIMD comparison per step shows that nothing has
happened; only a lane that leaves its band is looked at, and is then given a new band.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats, Ints
from solvers.engine.jit import inlined
from solvers.engine.packs import any_outside, load, store
from solvers.engine.rows import aligned
from solvers.engine.vectormath import WIDTH

RECORD = np.dtype(
    [
        ("armed", np.int64),
        ("spikes", np.int64),
        ("first_spike", np.float64),
        ("last_spike", np.float64),
        ("stray_step", np.int64),  # 0 until it happens
        ("stray_variable", np.int64),
        ("failure_step", np.int64),
        ("failure_variable", np.int64),
        ("failure_value", np.float64),
    ]
)
LOGGED, ALIVE = range(2)


class Bounds(NamedTuple):
    """Each is [variable, lane]."""

    low: Floats
    high: Floats


class Monitor(NamedTuple):
    quiet: Bounds
    proper: Bounds  # leaving these is a warning
    stable: Bounds  # leaving these ends the lane
    before: Floats  # the watched variable one step ago
    records: NDArray[np.void]  # one RECORD per lane
    watch: int
    threshold: float
    rearm: float
    log_lanes: Ints  # the spikes since the log was last emptied, if it has room for any
    log_times: Floats
    counters: Ints  # LOGGED spikes, and lanes still ALIVE


def monitor_for(
    state: Floats,
    proper: Bounds,
    stable: Bounds,
    watch: int,
    threshold: float,
    rearm: float,
    log_size: int,
) -> Monitor:
    lanes = state.shape[1]

    def padded(values: Floats, fill: float) -> Floats:
        result = aligned(len(values), lanes)
        result[:, :lanes], result[:, lanes:] = values, fill
        return result

    # An empty band makes the first step set the real one.
    quiet = Bounds(padded(np.full_like(state, np.inf), -np.inf), padded(state, np.inf))
    records = np.zeros(lanes, RECORD)
    records["armed"] = state[watch] < threshold
    return Monitor(
        quiet,
        Bounds(*(padded(edge, 0) for edge in proper)),
        Bounds(*(padded(edge, 0) for edge in stable)),
        padded(state[watch : watch + 1], 0),
        records,
        watch,
        float(threshold),
        float(rearm),
        np.empty(log_size, np.int64),
        np.empty(log_size),
        np.array([0, lanes], np.int64),
    )


@inlined
def observe(monitor: Monitor, work: Floats, step: int, h: float) -> None:
    """Look at the state after step number `step`, counted from 1."""
    low, high = monitor.quiet
    for first in range(0, work.shape[1], WIDTH):
        eventful = False
        for i in range(len(low)):
            eventful |= any_outside(load(work, i, first), load(low, i, first), load(high, i, first))
        if eventful:
            for lane in range(first, min(first + WIDTH, len(monitor.records))):
                _examine(monitor, work, lane, step, h)
        store(monitor.before, 0, first, load(work, monitor.watch, first))


@inlined
def _examine(monitor: Monitor, work: Floats, lane: int, step: int, h: float) -> None:
    record: Any = monitor.records[lane]
    low, high = monitor.quiet
    if record.failure_step:
        return
    for i in range(len(low)):
        x = work[i, lane]
        if not monitor.stable.low[i, lane] <= x < monitor.stable.high[i, lane]:
            record.failure_step, record.failure_variable, record.failure_value = step, i, x
            monitor.counters[ALIVE] -= 1
            return
        proper = monitor.proper.low[i, lane] <= x < monitor.proper.high[i, lane]
        if not proper and not record.stray_step:
            record.stray_step, record.stray_variable = step, i
        band = monitor.stable if record.stray_step else monitor.proper
        low[i, lane], high[i, lane] = band.low[i, lane], band.high[i, lane]

    watch = monitor.watch
    now, before = work[watch, lane], monitor.before[0, lane]
    if record.armed and now >= monitor.threshold:
        record.armed = 0
        _note_spike(monitor, lane, h * (step - (now - monitor.threshold) / (now - before)))
    elif now < monitor.rearm:
        record.armed = 1
    if record.armed:
        high[watch, lane] = min(high[watch, lane], monitor.threshold)
    else:
        low[watch, lane] = max(low[watch, lane], monitor.rearm)


@inlined
def _note_spike(monitor: Monitor, lane: int, time: float) -> None:
    record: Any = monitor.records[lane]
    if not record.spikes:
        record.first_spike = time
    record.spikes += 1
    record.last_spike = time
    logged = monitor.counters[LOGGED]
    if logged < len(monitor.log_times):
        monitor.log_lanes[logged], monitor.log_times[logged] = lane, time
        monitor.counters[LOGGED] += 1
