"""What a spike is, for every kind of run: an upward crossing of the threshold by an armed lane.

A lane is armed once it has been below the re-arming level. Each has a quiet band, which reaches up
to the threshold while it is armed, and down to that level while it is not.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.engine.jit import compiled, inlined
from solvers.engine.rows import aligned

# The rows of `Detector.memory`.
QUIET_LOW = 0
QUIET_HIGH = 1
BEFORE = 2  # the watched variable, one step ago
_LAST_SPIKE = 3
_MEMORY_ROWS = 4

_NO_SPIKE = -1.0


class Detector(NamedTuple):
    threshold: float
    rearm: float
    refractory: float  # a time after a spike in which the next does not count
    memory: Floats  # [row, lane]


def detector_for(start: Floats, threshold: float, rearm: float, refractory: float = 0) -> Detector:
    """Return a detector for lanes that start at these values. Those below threshold are armed."""
    lanes = len(start)
    is_armed = start < threshold
    memory = aligned(_MEMORY_ROWS, lanes)
    memory[QUIET_LOW] = -np.inf  # the padding is always quiet
    memory[QUIET_HIGH] = np.inf
    memory[QUIET_LOW, :lanes] = np.where(is_armed, -np.inf, rearm)
    memory[QUIET_HIGH, :lanes] = np.where(is_armed, threshold, np.inf)
    memory[BEFORE, :lanes] = start
    memory[_LAST_SPIKE] = -np.inf
    return Detector(float(threshold), float(rearm), float(refractory), memory)


@inlined
def spike_time(detector: Detector, lane: int, now: float, t: float, h: float) -> float:
    """Return the time of a spike in the step of length h that ends at t, or −1 if there is none.

    The time is interpolated linearly. This also arms and disarms the lane.
    """
    memory = detector.memory
    if now < memory[QUIET_LOW, lane]:
        memory[QUIET_LOW, lane] = -np.inf
        memory[QUIET_HIGH, lane] = detector.threshold
    elif now >= memory[QUIET_HIGH, lane]:
        memory[QUIET_LOW, lane] = detector.rearm
        memory[QUIET_HIGH, lane] = np.inf
        time = max(t - h * (now - detector.threshold) / (now - memory[BEFORE, lane]), 0.0)
        if time - memory[_LAST_SPIKE, lane] >= detector.refractory:
            memory[_LAST_SPIKE, lane] = time
            return time
    return _NO_SPIKE


@compiled
def spikes_among(detector: Detector, t: Floats, values: Floats) -> Ints:
    """Find the spikes in values[time, lane].

    Returns two rows: the first sample after each spike, and its lane.
    """
    found = []
    for i in range(1, len(t)):
        for lane in range(values.shape[1]):
            if spike_time(detector, lane, values[i, lane], t[i], t[i] - t[i - 1]) >= 0:
                found.append(i)
                found.append(lane)
            detector.memory[BEFORE, lane] = values[i, lane]
    return np.array(found, dtype=np.int64).reshape(-1, 2).T
