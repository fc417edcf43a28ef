"""The peaks that stand out in the watched variable, before any threshold is known."""

from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.formats.guesses.survey import TOLERANCE
from solvers.runs.run import Run

_MIN_PROMINENCE = 0.4  # of the trace's range, which the later spikes of a train still reach
_NOISE = 100 * TOLERANCE  # of the trace's size: a smaller peak may be the solver's own error
_PEAK_WINDOW = 20_001  # samples in which a peak's base is sought, which bounds the time taken


class Peaks(NamedTuple):
    times: Floats
    heights: Floats
    prominences: Floats  # how far each stands above its base
    are_lasting: bool  # they go on to the end of the run, and do not die away

    @property
    def size(self) -> float:
        """The largest prominence, or 0 if there is no peak."""
        return float(self.prominences.max(initial=0))


def peaks_of(run: Run) -> Peaks:
    """Those of the whole run, or of its second half if a first transient dwarfs them."""
    peaks = _peaks_from(run, 0)
    if peaks.size:
        return peaks
    late = _peaks_from(run, int(np.searchsorted(run.t, run.t[-1] / 2)))
    return late if late.are_lasting else peaks


def peak_count(run: Run, prominence: float) -> int:
    """How many peaks stand out by so much, whatever else the trace does."""
    return len(_peaks_from(run, 0, prominence).times)


def _peaks_from(run: Run, first: int, prominence: float | None = None) -> Peaks:
    """From the sample `first` on."""
    from scipy.signal import find_peaks  # at the top it would be a fifth of the server's start

    t = run.t[first:]
    trace = run[run.model.watch][first:]
    if run.model.spikes_are_resets:  # each reset is a peak, however little it moves
        times = run.spike_times[run.spike_times >= t[0]]
        samples = np.searchsorted(t, times)
        prominences = np.full(len(times), np.ptp(trace))
    else:
        if prominence is None:
            prominence = max(_MIN_PROMINENCE * np.ptp(trace), _NOISE * np.abs(trace).max())
        samples, properties = find_peaks(trace, prominence=prominence, wlen=_PEAK_WINDOW)
        times = t[samples]
        prominences = properties["prominences"]
    return Peaks(times, trace[samples], prominences, _are_lasting(times, prominences, t[-1]))


def _are_lasting(times: Floats, prominences: Floats, end: float) -> bool:
    if len(times) < 2:
        return False
    reach_the_end = end - times[-1] < 2 * np.diff(times).max()
    keep_their_size = prominences[-2:].max() > prominences.max() / 2
    return bool(reach_the_end and keep_their_size)
