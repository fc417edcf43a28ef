"""Take a run through time in short stretches, so that it can report progress and be stopped."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.core.checks import InputError
from solvers.core.work import Work
from solvers.engine.stepping.monitor import FAILED, LOGGED, Monitor

MOST_TRACE_BYTES = 2 * 10**9


class Stepped(NamedTuple):
    t: Floats
    traces: Floats  # [trace, step], up to a failure if there is one
    spike_lanes: Ints
    spike_times: Floats
    records: NDArray[np.void]  # the monitor's
    evaluations: int  # of all a and b, per lane: a block counts by its share of the variables


def require_room(traces: int, steps: int, way_out: str) -> None:
    if (size := 8 * (traces + 1) * steps) > MOST_TRACE_BYTES:
        raise InputError(
            f"This run is too long for memory: its {steps:.3g} steps would take {size / 1e9:.3g} "
            f"GB, and the limit is {MOST_TRACE_BYTES / 1e9:g} GB. Use a larger step h or a shorter "
            f"duration, or {way_out}.",
            "h",
        )


def step_through(
    advance: Callable[[int], tuple[int, int]],
    monitors: Sequence[Monitor],
    traces: Floats,
    h: float,
    most_failures: int,
) -> Work[Stepped]:
    """`advance` goes on from a step, and gives the step reached and the variables evaluated."""
    step, cost, last_step = 0, 0, traces.shape[1] - 1
    lanes, times = [np.empty(0, np.int64)], [np.empty(0)]
    while step < last_step and sum(m.counters[FAILED] for m in monitors) < most_failures:
        step, spent = advance(step)
        cost += spent
        for monitor in monitors:
            if logged := monitor.counters[LOGGED]:
                lanes.append(monitor.log_lanes[:logged].copy())
                times.append(monitor.log_times[:logged].copy())
                monitor.counters[LOGGED] = 0
        yield step / last_step
    kept = step + int(np.isfinite(traces[:, step]).all()) if len(monitors[0].log_times) else 0
    t = np.arange(kept, dtype=float)
    t *= h
    evaluations = -(-cost // len(monitors[0].quiet.low))
    spikes = np.concatenate(lanes), np.concatenate(times)
    traces = traces if kept > last_step else traces[:, :kept].copy()
    return Stepped(t, traces, *spikes, monitors[0].records, evaluations)
