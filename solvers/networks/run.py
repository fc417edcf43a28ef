"""The result of simulating a network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.core.arrays import Floats, Ints, Range
from solvers.core.checks import InputError, quoted
from solvers.networks import rhythm
from solvers.runs.status import Outcome


@dataclass(frozen=True, eq=False, repr=False)
class NetworkRun(Outcome):
    """All spikes in order of time, and a few traces. An unstable run's measurements are None."""

    method: str  # the one that was used: a name, with "-hybrid" if so, or "LSODA"
    size: int
    duration: float
    spike_cells: Ints
    traces: dict[int, Floats]  # the voltage, by cell

    def __repr__(self) -> str:
        outcome = self.message if self.spike_count is None else f"{self.spike_count:,} spikes"
        return f"<Run of a network of {self.size:,} by {self.method}, {self.status}: {outcome}>"

    @property
    def mean_rate(self) -> float | None:
        """Over all cells and the whole run. Rates are in the unit of `Run.frequency`."""
        count = self.spike_count
        return (
            None if count is None else self.model.rate_unit[0] * count / self.size / self.duration
        )

    @cached_property
    def rhythm(self) -> float | None:
        """The population's strongest frequency."""
        found = (
            rhythm.frequency(self.spike_times / self._ms, *self._settled)
            if self.spike_count
            else None
        )
        return found and found * self._hertz

    @cached_property
    def synchrony(self) -> float | None:
        """1 if all cells fire together, and about 1/√size if they fire independently."""
        if not self.spike_count:
            return None
        return rhythm.synchrony(
            self.spike_times / self._ms, self.spike_cells, self.size, *self._settled
        )

    def population_rate(self) -> tuple[Floats, Floats]:
        """Times, and the smoothed rate per cell."""
        end = (self.status == "unstable" and self.status_time) or self.duration
        t, rates = rhythm.population_rate(self.spike_times / self._ms, self.size, end / self._ms)
        return t * self._ms, rates * self._hertz

    @property
    def _ms(self) -> float:
        return rhythm.millisecond(self.model)

    @property
    def _hertz(self) -> float:
        return self.model.rate_unit[0] / 1000 / self._ms

    @property
    def _settled(self) -> Range:
        return rhythm.SETTLING * self.duration / self._ms, self.duration / self._ms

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
    keys = (cells << 32) + np.arange(len(cells)) - np.searchsorted(cells, cells)
    return keys, run.spike_times[order]
