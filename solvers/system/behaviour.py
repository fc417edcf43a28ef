"""What a cell does. `runs.behaviour_of` reads it from a true solution."""

from enum import StrEnum


class Behaviour(StrEnum):
    """It decides what is measured on a run, and by which checks the run is judged.

    Chaos is no behaviour of its own. A true solution of any kind may hold only up to some time.
    """

    QUIET = "quiet"  # no spike, so only the traces can be compared
    SPIKING = "spiking"  # brief spikes, whose number and times matter
    BEATING = "beating"  # long action potentials, as a heart cell's, whose durations matter too
    OSCILLATING = "oscillating"  # a free-running cycle, whose size and period matter
