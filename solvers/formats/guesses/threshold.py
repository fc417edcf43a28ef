"""Tell spikes from drifts and ripples, and place the threshold.

`reach` is always the watched variable's `linear_range`. A peak that is larger than that is a spike.
"""

import math
from dataclasses import replace

import numpy as np

from solvers.engine.stepping.spikes import detector_for, spikes_among
from solvers.formats.guesses.linearity import MIN_SPIKE, is_nonlinear_along
from solvers.formats.guesses.peaks import Peaks, peaks_of
from solvers.formats.guesses.ranges import extent
from solvers.formats.guesses.rounding import rounded
from solvers.runs.run import Run
from solvers.system.model import Model

# Both are fractions of the way up a spike, and give the paper's −20 and −40 mV for a squid.
_THRESHOLD = 0.47
_REARM = 0.27
_OUT_OF_REACH = 100  # ranges of the trace: where the threshold goes in a model that cannot spike
_HIGH_BASE = 0.9  # quantile of the spikes' bases; a burst's spikes stand on a plateau
_MIN_CYCLES = 3  # fewer peaks may be a transient


def has_spikes(run: Run, peaks: Peaks, reach: float) -> bool:
    """Whether the run's peaks count as spikes."""
    if peaks.size >= reach:
        return True
    if peaks.are_lasting and not run.model.equations.depends_on_time:
        return True  # a cycle that keeps itself going, however linear it is
    # The rates may be linear in the watched variable, and the nonlinearity lie in another.
    return len(peaks.times) >= _MIN_CYCLES and math.isinf(reach) and is_nonlinear_along(run)


def spike_levels(spiking: Run | None, usual: Run, reach: float) -> tuple[float, float]:
    """The threshold and the level of re-arming: within a typical spike, or else above the trace."""
    if spiking:
        peaks = peaks_of(spiking)
        top = float(np.median(peaks.heights))
        base = float(np.quantile(peaks.heights - peaks.prominences, _HIGH_BASE))
        base = min(base, top - peaks.prominences.min() / 2)
        return _levels_on_spike(base, top - base)
    low, high = extent(usual[usual.model.watch])
    width = high - low
    if math.isfinite(reach):
        return _levels_on_spike(high, max(MIN_SPIKE * reach, width) / _THRESHOLD)
    threshold = rounded(high + _OUT_OF_REACH * width, _OUT_OF_REACH / 10 * width)
    return threshold, threshold - width / 2  # close, so that a lowered threshold still re-arms


def _levels_on_spike(base: float, height: float) -> tuple[float, float]:
    grain = height / 10
    return rounded(base + _THRESHOLD * height, grain), rounded(base + _REARM * height, grain)


def with_spikes(run: Run, model: Model) -> Run:
    """The same run as one of this model, with the spikes that its threshold gives."""
    problem = replace(run.problem, model=model, threshold=model.threshold)
    if model.spikes_are_resets:
        return replace(run, model=model, problem=problem)
    trace = run[model.watch]
    detector = detector_for(trace[:1], problem.threshold, problem.rearm)
    samples = spikes_among(detector, run.t, trace.reshape(-1, 1))[0]
    return replace(run, model=model, problem=problem, spike_times=run.t[samples])
