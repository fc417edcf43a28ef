"""When, within its step, a fixed-step run reads the time and the stimulus."""

from dataclasses import dataclass

from solvers.core.arrays import Floats
from solvers.system.stimuli import Stimulus


@dataclass(frozen=True)
class Sampling:
    """Our own way: the time in the middle, and the stimulus's mean. Other simulators have theirs."""

    time_at: float = 0.5  # as a fraction of the step

    def shapes(self, stimulus: Stimulus, h: float, first: int, count: int) -> Floats:
        """The stimulus's shape in each of `count` steps, from step number `first`."""
        return stimulus.step_means(h, first, count)


OWN_SAMPLING = Sampling()
