"""What a spike is, for every kind of run: an upward crossing of the threshold by an armed lane.

A lane is armed once it has been below the re-arming level. Each has a quiet band, which reaches up
to the threshold while it is armed, and down to that level while it is not.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.engine.jit import compiled, inlined
from solvers.engine.rows import aligned

QUIET_LOW, QUIET_HIGH, BEFORE, _LAST_SPIKE = range(4)


class Detector(NamedTuple):
    threshold: float
    rearm: float
    refractory: float  # a time after a spike in which the next does not count
    memory: Floats  # [row, lane]


def detector_for(start: Floats, threshold: float, rearm: float, refractory: float = 0) -> Detector:
    memory, lanes, is_armed = aligned(4, len(start)), len(start), start < threshold
    memory[QUIET_LOW], memory[QUIET_HIGH], memory[_LAST_SPIKE] = -np.inf, np.inf, -np.inf
    memory[QUIET_LOW, :lanes] = np.where(is_armed, -np.inf, rearm)
    memory[QUIET_HIGH, :lanes] = np.where(is_armed, threshold, np.inf)
    memory[BEFORE, :lanes] = start
    return Detector(float(threshold), float(rearm), float(refractory), memory)


@inlined
def spike_time(detector: Detector, lane: int, now: float, t: float, h: float) -> float:
    """Within the step of length h that ends at t, by linear interpolation; or −1 for no spike."""
    memory = detector.memory
    if now < memory[QUIET_LOW, lane]:
        memory[QUIET_LOW, lane], memory[QUIET_HIGH, lane] = -np.inf, detector.threshold
    elif now >= memory[QUIET_HIGH, lane]:
        memory[QUIET_LOW, lane], memory[QUIET_HIGH, lane] = detector.rearm, np.inf
        time = max(t - h * (now - detector.threshold) / (now - memory[BEFORE, lane]), 0.0)
        if time - memory[_LAST_SPIKE, lane] >= detector.refractory:
            memory[_LAST_SPIKE, lane] = time
            return time
    return -1.0


@compiled
def spikes_among(detector: Detector, t: Floats, values: Floats) -> Ints:
    """Rows of the first sample after each spike, and of its lane. Values are [time, lane]."""
    found = []
    for i in range(1, len(t)):
        for lane in range(values.shape[1]):
            if spike_time(detector, lane, values[i, lane], t[i], t[i] - t[i - 1]) >= 0:
                found.append(i)
                found.append(lane)
            detector.memory[BEFORE, lane] = values[i, lane]
    return np.array(found, dtype=np.int64).reshape(-1, 2).T
