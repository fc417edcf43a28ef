"""Notice spikes, stray gates, drifting sums and blow-ups while stepping.

Each variable of each lane has a quiet band. One SIMD comparison per step shows that nothing has
happened; only a pack in which some lane leaves its band is looked at more closely.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.jit import inlined
from solvers.engine.packs import any_outside, broadcast, load, multiply_add, store
from solvers.engine.rows import aligned
from solvers.engine.stepping.spikes import BEFORE, QUIET_HIGH, QUIET_LOW, Detector, spike_time

RECORD = np.dtype(
    [
        ("spikes", np.int64),
        ("first_spike", np.float64),
        ("last_spike", np.float64),
        ("stray_step", np.int64),  # 0 until it happens
        ("stray_variable", np.int64),  # or past the variables, a sum
        ("failure_step", np.int64),
        ("failure_variable", np.int64),
        ("failure_value", np.float64),
    ]
)
LOGGED, FAILED = range(2)


class Bounds(NamedTuple):
    """Each is [variable, lane], or has one column for all lanes."""

    low: Floats
    high: Floats


class Sums(NamedTuple):
    """Weighted sums of the variables, which have a warning if they leave their bounds."""

    weights: Floats  # [sum and variable, lane]
    bounds: Bounds  # [sum, lane]


class Monitor(NamedTuple):
    quiet: Bounds
    proper: Bounds  # leaving these is a warning
    stable: Bounds  # leaving these ends the lane
    sum_weights: Floats
    sum_bounds: Bounds
    column_mask: int  # lane & mask is its column of the bounds: a network's cells share one pack
    watch: int
    detector: Detector
    records: NDArray[np.void]  # one RECORD per lane
    log_lanes: Ints  # the spikes since the log was last emptied, if it has room for any
    log_times: Floats
    counters: Ints  # LOGGED spikes, and FAILED lanes


def monitor_for(
    proper: Bounds,
    stable: Bounds,
    watch: int,
    detector: Detector,
    records: NDArray[np.void],
    log_size: int,
    sums: Sums | None = None,
) -> Monitor:
    columns = proper.low.shape[1]
    is_shared = columns < len(records)

    def padded(bounds: Bounds) -> Bounds:
        rows, both = len(bounds.low), aligned(2 * len(bounds.low), columns)
        low, high = both[:rows], both[rows:]
        low[:], high[:] = bounds if is_shared else (-np.inf, np.inf)
        low[:, :columns], high[:, :columns] = bounds
        return Bounds(low, high)

    nothing = np.empty((0, columns))
    sums = sums or Sums(nothing, Bounds(nothing, nothing))
    weights = aligned(len(sums.weights), columns)
    weights[:, :columns] = sums.weights
    bands = padded(proper), padded(proper), padded(stable), weights, padded(sums.bounds)
    log, counters = (np.empty(log_size, np.int64), np.empty(log_size)), np.zeros(2, np.int64)
    return Monitor(*bands, WIDTH - 1 if is_shared else -1, watch, detector, records, *log, counters)


@inlined
def observe(monitor: Monitor, work: Floats, first: int, last: int, step: int, h: float) -> None:
    """Look at these lanes after step number `step`, counted from 1."""
    (low, high), memory = monitor.quiet, monitor.detector.memory
    for pack in range(first, last, WIDTH):
        now, at = load(work, monitor.watch, pack), pack & monitor.column_mask
        eventful = any_outside(now, load(memory, QUIET_LOW, pack), load(memory, QUIET_HIGH, pack))
        for i in range(len(low)):
            eventful |= any_outside(load(work, i, pack), load(low, i, at), load(high, i, at))
        for k in range(len(monitor.sum_bounds.low)):
            total, (least, most) = broadcast(0.0), monitor.sum_bounds
            for i in range(len(low)):
                weight = load(monitor.sum_weights, k * len(low) + i, at)
                total = multiply_add(weight, load(work, i, pack), total)
            eventful |= any_outside(total, load(least, k, at), load(most, k, at))
        if eventful:
            for lane in range(pack, min(pack + WIDTH, last)):
                _examine(monitor, work, lane, step, h)
        store(memory, BEFORE, pack, now)


@inlined
def _examine(monitor: Monitor, work: Floats, lane: int, step: int, h: float) -> None:
    record: Any = monitor.records[lane]
    quiet, proper, stable = monitor.quiet, monitor.proper, monitor.stable
    if record.failure_step:
        return
    at = lane & monitor.column_mask
    for i in range(len(quiet.low)):
        x = work[i, lane]
        if not stable.low[i, at] <= x < stable.high[i, at]:
            record.failure_step, record.failure_variable, record.failure_value = step, i, x
            monitor.counters[FAILED] += 1
            return
        if not proper.low[i, at] <= x < proper.high[i, at]:
            quiet.low[i, at], quiet.high[i, at] = stable.low[i, at], stable.high[i, at]
            if not record.stray_step:
                record.stray_step, record.stray_variable = step, i
    for k in range(len(monitor.sum_bounds.low)):
        total, (least, most) = 0.0, monitor.sum_bounds
        for i in range(len(quiet.low)):
            total += monitor.sum_weights[k * len(quiet.low) + i, at] * work[i, lane]
        if not least[k, at] <= total < most[k, at]:
            least[k, at], most[k, at] = -np.inf, np.inf
            if not record.stray_step:
                record.stray_step, record.stray_variable = step, len(quiet.low) + k
    time = spike_time(monitor.detector, lane, work[monitor.watch, lane], step * h, h)
    if time >= 0:
        note_spike(monitor, lane, time)


@inlined
def note_spike(monitor: Monitor, lane: int, time: float) -> None:
    record: Any = monitor.records[lane]
    if not record.spikes:
        record.first_spike = time
    record.spikes, record.last_spike = record.spikes + 1, time
    logged = monitor.counters[LOGGED]
    if logged < len(monitor.log_times):
        monitor.log_lanes[logged], monitor.log_times[logged] = lane, time
        monitor.counters[LOGGED] += 1
