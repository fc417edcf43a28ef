"""Notice spikes, stray gates, drifting sums and blow-ups while stepping.

Each variable of each lane has a quiet band. One comparison of packs per step shows that nothing
has happened. Only a pack in which some lane leaves its band is looked at lane by lane.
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

# What has happened in one lane. Steps count from 1, so a step of 0 means "not yet".
RECORD = np.dtype(
    [
        ("spikes", np.int64),
        ("first_spike", np.float64),
        ("last_spike", np.float64),
        ("stray_step", np.int64),  # the first in which it left its proper bounds
        ("stray_variable", np.int64),  # the sums are numbered on from the last variable
        ("failure_step", np.int64),  # in which it left its stable bounds
        ("failure_variable", np.int64),
        ("failure_value", np.float64),
    ]
)

# The places in `Monitor.counters`.
LOGGED = 0  # spikes in the log
FAILED = 1  # lanes

# The values of `Monitor.column_mask`.
_OWN_COLUMN = -1
_FIRST_PACK = WIDTH - 1


class Bounds(NamedTuple):
    """The range low ≤ x < high. Each end is [variable, lane], or has one column for all lanes."""

    low: Floats
    high: Floats


class Sums(NamedTuple):
    """Weighted sums of the variables, which earn a warning if they leave their bounds."""

    weights: Floats  # [sum × variables + variable, lane]
    bounds: Bounds  # [sum, lane]


class Monitor(NamedTuple):
    quiet: Bounds  # the proper bounds until a variable has left them, and then the stable ones
    proper: Bounds  # leaving these is a warning
    stable: Bounds  # leaving these ends the lane
    sum_weights: Floats
    sum_bounds: Bounds
    column_mask: int  # lane & mask is its column of the bounds: a network's cells share one pack
    watch: int  # the variable that spikes
    detector: Detector
    records: NDArray[np.void]  # one RECORD for each lane
    log_lanes: Ints  # the spikes since the log was last emptied, if it has room for any
    log_times: Floats
    counters: Ints


def monitor_for(
    proper: Bounds,
    stable: Bounds,
    watch: int,
    detector: Detector,
    records: NDArray[np.void],
    log_size: int,
    sums: Sums | None = None,
) -> Monitor:
    """Return a monitor that writes to these records, and can log so many spikes at a time."""
    columns = proper.low.shape[1]
    is_shared = columns < len(records)
    if sums is None:
        nothing = np.empty((0, columns))
        sums = Sums(nothing, Bounds(nothing, nothing))
    weights = aligned(len(sums.weights), columns)
    weights[:, :columns] = sums.weights
    return Monitor(
        quiet=_padded(proper, columns, is_shared),
        proper=_padded(proper, columns, is_shared),
        stable=_padded(stable, columns, is_shared),
        sum_weights=weights,
        sum_bounds=_padded(sums.bounds, columns, is_shared),
        column_mask=_FIRST_PACK if is_shared else _OWN_COLUMN,
        watch=watch,
        detector=detector,
        records=records,
        log_lanes=np.empty(log_size, np.int64),
        log_times=np.empty(log_size),
        counters=np.zeros(2, np.int64),
    )


def _padded(bounds: Bounds, columns: int, is_shared: bool) -> Bounds:
    """Copy bounds into whole packs. Shared ones fill a pack, and otherwise the padding has none."""
    rows = len(bounds.low)
    both = aligned(2 * rows, columns)
    low = both[:rows]
    high = both[rows:]
    if is_shared:
        low[:] = bounds.low
        high[:] = bounds.high
    else:
        low[:] = -np.inf
        high[:] = np.inf
        low[:, :columns] = bounds.low
        high[:, :columns] = bounds.high
    return Bounds(low, high)


@inlined
def observe(monitor: Monitor, work: Floats, first: int, last: int, step: int, h: float) -> None:
    """Look at the lanes from `first` up to `last`, after step number `step`, counted from 1."""
    low, high = monitor.quiet
    sum_low, sum_high = monitor.sum_bounds
    memory = monitor.detector.memory
    variables = len(low)
    for pack in range(first, last, WIDTH):
        column = pack & monitor.column_mask
        watched = load(work, monitor.watch, pack)
        is_eventful = any_outside(
            watched, load(memory, QUIET_LOW, pack), load(memory, QUIET_HIGH, pack)
        )
        for i in range(variables):
            x = load(work, i, pack)
            is_eventful |= any_outside(x, load(low, i, column), load(high, i, column))
        for k in range(len(sum_low)):
            total = broadcast(0.0)
            for i in range(variables):
                weight = load(monitor.sum_weights, k * variables + i, column)
                total = multiply_add(weight, load(work, i, pack), total)
            is_eventful |= any_outside(total, load(sum_low, k, column), load(sum_high, k, column))
        if is_eventful:
            for lane in range(pack, min(pack + WIDTH, last)):
                _examine(monitor, work, lane, step, h)
        store(memory, BEFORE, pack, watched)


@inlined
def _examine(monitor: Monitor, work: Floats, lane: int, step: int, h: float) -> None:
    """Record a failure, a first warning or a spike in one lane.

    A band that has given its warning is widened, so that the lane is quiet again.
    """
    record: Any = monitor.records[lane]
    if record.failure_step:
        return
    column = lane & monitor.column_mask
    variables = len(monitor.quiet.low)

    for i in range(variables):
        x = work[i, lane]
        stable_low = monitor.stable.low[i, column]
        stable_high = monitor.stable.high[i, column]
        if not stable_low <= x < stable_high:
            record.failure_step = step
            record.failure_variable = i
            record.failure_value = x
            monitor.counters[FAILED] += 1
            return
        if not monitor.proper.low[i, column] <= x < monitor.proper.high[i, column]:
            monitor.quiet.low[i, column] = stable_low
            monitor.quiet.high[i, column] = stable_high
            if not record.stray_step:
                record.stray_step = step
                record.stray_variable = i

    sum_low, sum_high = monitor.sum_bounds
    for k in range(len(sum_low)):
        total = 0.0
        for i in range(variables):
            total += monitor.sum_weights[k * variables + i, column] * work[i, lane]
        if not sum_low[k, column] <= total < sum_high[k, column]:
            sum_low[k, column] = -np.inf
            sum_high[k, column] = np.inf
            if not record.stray_step:
                record.stray_step = step
                record.stray_variable = variables + k

    time = spike_time(monitor.detector, lane, work[monitor.watch, lane], step * h, h)
    if time >= 0:
        note_spike(monitor, lane, time)


@inlined
def note_spike(monitor: Monitor, lane: int, time: float) -> None:
    """Count a spike in the lane's record, and log it if there is room."""
    record: Any = monitor.records[lane]
    if record.spikes == 0:
        record.first_spike = time
    record.spikes += 1
    record.last_spike = time
    logged = monitor.counters[LOGGED]
    if logged < len(monitor.log_times):
        monitor.log_lanes[logged] = lane
        monitor.log_times[logged] = time
        monitor.counters[LOGGED] += 1
