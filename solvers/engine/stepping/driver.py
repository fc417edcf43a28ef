"""Take a run through time in short stretches, so that it can report progress and be stopped."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.core.checks import InputError
from solvers.core.work import Work
from solvers.engine.stepping.monitor import FAILED, LOGGED, Monitor

_MAX_TRACE_BYTES = 2 * 10**9  # a longer run is refused, before it can exhaust the memory
_FLOAT_BYTES = 8


class Stepped(NamedTuple):
    """What the steps of a run, a sweep or a network have found."""

    t: Floats
    traces: Floats  # [trace, step], up to a failure if there is one
    spike_lanes: Ints
    spike_times: Floats
    records: NDArray[np.void]  # one `monitor.RECORD` for each lane
    evaluations: int  # of all a and b, per lane: a group counts by its share of the variables


def require_room(traces: int, steps: int, way_out: str) -> None:
    """Refuse a run whose times and traces would take too much memory."""
    size = _FLOAT_BYTES * (traces + 1) * steps
    if size > _MAX_TRACE_BYTES:
        raise InputError(
            f"This run is too long for memory: its {steps:.3g} steps would take {size / 1e9:.3g} "
            f"GB, and the limit is {_MAX_TRACE_BYTES / 1e9:g} GB. Use a larger step h or a shorter "
            f"duration, or {way_out}.",
            "h",
        )


def step_through(
    advance: Callable[[int], tuple[int, int]],
    monitors: Sequence[Monitor],
    traces: Floats,
    h: float,
    max_failures: int,
) -> Work[Stepped]:
    """Call `advance` until the traces are full, or until `max_failures` lanes have failed.

    `advance` goes on from a given step, and returns the step reached and the variables evaluated.
    There is a monitor for each thread, and they share their records.
    """
    last_step = traces.shape[1] - 1
    step = 0
    cost = 0
    spike_lanes = [np.empty(0, np.int64)]
    spike_times = [np.empty(0)]
    while step < last_step and sum(m.counters[FAILED] for m in monitors) < max_failures:
        step, spent = advance(step)
        cost += spent
        for monitor in monitors:
            logged = monitor.counters[LOGGED]
            if logged:
                spike_lanes.append(monitor.log_lanes[:logged].copy())
                spike_times.append(monitor.log_times[:logged].copy())
                monitor.counters[LOGGED] = 0
        yield step / last_step

    samples = _samples_to_keep(monitors[0], traces, step)
    if samples < traces.shape[1]:
        traces = traces[:, :samples].copy()
    t = np.arange(samples, dtype=float)
    t *= h  # in place, as it may be long
    variables = len(monitors[0].quiet.low)
    return Stepped(
        t=t,
        traces=traces,
        spike_lanes=np.concatenate(spike_lanes),
        spike_times=np.concatenate(spike_times),
        records=monitors[0].records,
        evaluations=max(math.ceil(cost / variables), step),  # see `evaluations_per_step`
    )


def _samples_to_keep(monitor: Monitor, traces: Floats, step: int) -> int:
    """Count the samples up to this step, but leave out a last one that is not finite."""
    if len(monitor.log_times) == 0:  # a sweep, which keeps only its records
        return 0
    if np.isfinite(traces[:, step]).all():
        return step + 1
    return step
