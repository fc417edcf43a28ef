"""Up to when a run is compared with the true solution, where either of them ends early."""

import math

import numpy as np

from solvers.core.arrays import Floats
from solvers.runs.run import Run

_GAPS_TO_CHOOSE_FROM = 4  # the last ones between spikes; more would throw away too much of the run


def judged_until(truth: Run, duration: float = math.inf) -> float:
    """The time at which a run of this duration is cut, or infinity if all of it is judged.

    The cut lies far from any spike, or a spike that is a little late would count as lost.
    """
    end = min(duration, truth.trusted_until)
    if end >= truth.problem.duration:
        return math.inf
    before = spikes_until(truth, end)
    if len(before) == 0:
        return end
    gap_starts = np.append(0, before)[-_GAPS_TO_CHOOSE_FROM:]
    next_spike = truth.spike_times[len(before) :].min(initial=np.inf)
    gap_ends = np.append(gap_starts[1:], next_spike)
    cuts = np.minimum((gap_starts + gap_ends) / 2, end)
    return float(cuts[np.argmax(cuts - gap_starts)])


def judged_spikes(run: Run, truth: Run) -> Floats:
    """The run's spikes that come while the true solution can be trusted."""
    return spikes_until(run, judged_until(truth))


def spikes_until(run: Run, end: float) -> Floats:
    return np.asarray(run.spike_times[run.spike_times <= end])
