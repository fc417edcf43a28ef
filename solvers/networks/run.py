"""The result of simulating a network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.checks import InputError, quoted
from solvers.health import Status
from solvers.networks import rhythm


@dataclass(frozen=True, eq=False, repr=False)
class NetworkRun:
    """All spikes in order of time, and a few traces. An unstable run's measurements are None."""

    method: str  # the one that was used: a name, with "-hybrid" if so, or "LSODA"
    h: float | None
    size: int
    duration: float
    spike_times: Floats
    spike_cells: Ints
    t: Floats
    traces: dict[int, Floats]  # the voltage, by cell
    status: Status
    message: str
    status_time: float | None
    evaluations: int  # of all a and b, for each cell

    def __repr__(self) -> str:
        outcome = self.message if self.spike_count is None else f"{self.spike_count:,} spikes"
        return f"<Run of a network of {self.size:,} by {self.method}, {self.status}: {outcome}>"

    @property
    def spike_count(self) -> int | None:
        return None if self.status == "unstable" else len(self.spike_times)

    @property
    def mean_rate(self) -> float | None:
        """In Hz, over all cells and the whole run."""
        count = self.spike_count
        return None if count is None else 1000 * count / self.size / self.duration

    @cached_property
    def rhythm(self) -> float | None:
        """The population's strongest frequency, in Hz."""
        if not self.spike_count:
            return None
        return rhythm.frequency(self.spike_times, rhythm.SETTLING * self.duration, self.duration)

    @cached_property
    def synchrony(self) -> float | None:
        """1 if all cells fire together, and about 1/√size if they fire independently."""
        if not self.spike_count:
            return None
        span = rhythm.SETTLING * self.duration, self.duration
        return rhythm.synchrony(self.spike_times, self.spike_cells, self.size, *span)

    def population_rate(self) -> tuple[Floats, Floats]:
        """Times, and the smoothed rate per cell in Hz."""
        end = self.status_time if self.status == "unstable" else None
        return rhythm.population_rate(self.spike_times, self.size, end or self.duration)

    def timing_error(self, reference: "NetworkRun") -> float | None:
        """The largest distance between a cell's spike and its reference spike of the same number."""
        if not isinstance(reference, NetworkRun):
            raise InputError(f"timing_error needs another network's run, not {quoted(reference)}.")
        if not self.spike_count or not reference.spike_count:
            return None
        (keys, times), (other_keys, other_times) = _numbered(self), _numbered(reference)
        _, own, other = np.intersect1d(keys, other_keys, assume_unique=True, return_indices=True)
        return float(np.abs(times[own] - other_times[other]).max()) if own.size else None


def _numbered(run: NetworkRun) -> tuple[Ints, Floats]:
    """The spikes' times, each with a key made of its cell and its number within that cell."""
    order = np.argsort(run.spike_cells, kind="stable")
    cells = run.spike_cells[order]
    return (cells << 32) + np.arange(len(cells)) - np.searchsorted(cells, cells), run.spike_times[
        order
    ]


def in_order(cells: Ints, times: Floats, duration: float) -> tuple[Floats, Ints]:
    """The spikes up to the duration, which the last step may pass. Ties go by cell."""
    order = np.argsort(times, kind="stable")
    order = order[: np.searchsorted(times[order], duration, side="right")]
    return times[order], cells[order]
