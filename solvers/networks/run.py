"""The result of simulating a network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.core.arrays import Floats, Ints, Range
from solvers.core.checks import InputError, quoted
from solvers.networks import rhythm
from solvers.runs.status import Outcome

_CELL_KEY = 2**32  # more than any cell's count of spikes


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
        """The rate over all cells and the whole run, in the unit of `Run.frequency`."""
        if self.spike_count is None:
            return None
        unit_factor, _ = self.model.rate_unit
        return unit_factor * self.spike_count / self.size / self.duration

    @cached_property
    def rhythm(self) -> float | None:
        """The population's strongest frequency, or None if it has no clear one."""
        if not self.spike_count:
            return None
        frequency = rhythm.frequency(self._spike_times_in_ms, *self._settled_in_ms)
        return None if frequency is None else frequency * self._hertz

    @cached_property
    def synchrony(self) -> float | None:
        """1 if all cells fire together, and about 1/√size if they fire independently."""
        if not self.spike_count:
            return None
        times = self._spike_times_in_ms
        return rhythm.synchrony(times, self.spike_cells, self.size, *self._settled_in_ms)

    def population_rate(self) -> tuple[Floats, Floats]:
        """Return even times, and the smoothed rate per cell at each."""
        end = self.duration
        if self.status == "unstable" and self.status_time:
            end = self.status_time
        t, rates = rhythm.population_rate(self._spike_times_in_ms, self.size, end / self._ms)
        return t * self._ms, rates * self._hertz

    @property
    def _ms(self) -> float:
        """One millisecond of the `rhythm` module, in the cell's unit of time."""
        return rhythm.millisecond(self.model)

    @property
    def _hertz(self) -> float:
        """One hertz of the `rhythm` module, in the cell's unit of rates."""
        unit_factor, _ = self.model.rate_unit
        return unit_factor / 1000 / self._ms

    @property
    def _spike_times_in_ms(self) -> Floats:
        return self.spike_times / self._ms

    @property
    def _settled_in_ms(self) -> Range:
        """The part of the run that the statistics take in."""
        return rhythm.SETTLING * self.duration / self._ms, self.duration / self._ms

    def timing_error(self, reference: "NetworkRun") -> float | None:
        """Return the largest distance from a cell's k-th spike to its k-th in the reference."""
        if not isinstance(reference, NetworkRun):
            raise InputError(f"timing_error needs another network's run, not {quoted(reference)}.")
        if not self.spike_count or not reference.spike_count:
            return None
        keys, times = _keyed_spikes(self)
        true_keys, true_times = _keyed_spikes(reference)
        _, own, true = np.intersect1d(keys, true_keys, assume_unique=True, return_indices=True)
        if not own.size:
            return None
        return float(np.abs(times[own] - true_times[true]).max())


def _keyed_spikes(run: NetworkRun) -> tuple[Ints, Floats]:
    """Return a key for each spike, made of its cell and its number in that cell, and its time."""
    by_cell = np.argsort(run.spike_cells, kind="stable")
    cells = run.spike_cells[by_cell]
    number_in_cell = np.arange(len(cells)) - np.searchsorted(cells, cells)
    return cells * _CELL_KEY + number_in_cell, run.spike_times[by_cell]
