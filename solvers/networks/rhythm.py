"""Measurements on the spikes of a population.

Times are in ms and rates in Hz, or what stands for them in a cell with no unit of time.
"""

import math

import numpy as np
import scipy  # which imports ndimage when it is first used
from scipy.fft import next_fast_len, rfft

from solvers.core.arrays import Floats, Ints
from solvers.system.model import Model

SETTLING = 0.2  # of a run, which the statistics leave out
_BIN = 0.5  # ms, like the smoothing and the coincidence
_SQUID_STEP = 0.3  # ms; guesses for neurons lie from 0.1 to 0.9
_MOST_BINS = 2**20
_SMOOTHING = 1.0
_BANDWIDTH = 0.06  # of the spectrum's smoothing, as a fraction of the frequency
_FEWEST_CYCLES, _FASTEST = 4, 300.0
_BINS_PER_CYCLE, _SHORT_OF_HARMONIC = 2.5, 1.6
_WEAKEST_LOCKING, _LEAST_EVIDENCE = 0.25, 4.0  # vector strength, and Rayleigh's statistic
_LEAST_SHARE = 0.6  # of the power below the peak's first harmonic
_COINCIDENCE, _SHIFTS = 4.0, 4


def millisecond(cell: Model) -> float:
    """The power of ten, in the cell's time, that is to its spikes what 1 ms is to a squid's."""
    return 1.0 if cell.time_unit == "ms" else 10.0 ** round(math.log10(cell.step / _SQUID_STEP))


def population_rate(times: Floats, size: int, duration: float) -> tuple[Floats, Floats]:
    """Times, and the rate per cell at each."""
    counts, width = _counts(times, 0, duration)
    rates = scipy.ndimage.gaussian_filter1d(counts, _SMOOTHING / max(width, _BIN)) * (
        1000 / width / size
    )
    return np.arange(len(counts), dtype=float) * width, rates


def _counts(times: Floats, begin: float, end: float) -> tuple[Floats, float]:
    """Each spike is shared between the two nearest points, so that the grid leaves no mark."""
    bins = min(math.ceil((end - begin) / _BIN), _MOST_BINS)
    width = (end - begin) / bins
    before, share = np.divmod((times[(times >= begin) & (times < end)] - begin) / width, 1)
    points = before.astype(np.int64).clip(max=bins - 1)
    counts = np.bincount(points, 1 - share, bins + 1) + np.bincount(points + 1, share, bins + 1)
    return counts.astype(float), width


def frequency(times: Floats, begin: float, end: float) -> float | None:
    """The highest peak of the population's smoothed spectrum, if the spikes keep time with it."""
    counts, width = _counts(times, begin, end)
    slowest = 1000 * _FEWEST_CYCLES / (end - begin)
    fastest = min(_FASTEST, 1000 / _BINS_PER_CYCLE / width)
    if counts.sum() < _FEWEST_CYCLES or slowest > fastest / 2:
        return None
    window, length = np.hanning(len(counts)), next_fast_len(8 * len(counts))
    power = np.abs(rfft((counts - np.average(counts, weights=window)) * window, length)) ** 2
    # Even in log f: a fundamental then stands above harmonics that are just as strong.
    spacing = _BANDWIDTH / 8
    edges = np.exp(np.arange(math.log(slowest), math.log(fastest), spacing))
    frequencies = (np.arange(len(power)) + 0.5) * (1000 / width / length)
    density = np.diff(np.interp(edges, frequencies, np.cumsum(power))) / np.diff(edges)
    smooth = scipy.ndimage.gaussian_filter1d(density, _BANDWIDTH / spacing, mode="nearest")
    inner = smooth[1:-1]
    peaks = 1 + np.flatnonzero((inner > smooth[:-2]) & (inner >= smooth[2:]))
    if not peaks.size:
        return None
    top = peaks[smooth[peaks].argmax()]
    band = np.abs(frequencies - edges[top]) < max(2 * _BANDWIDTH * edges[top], 1000 / (end - begin))
    strongest = power[band].max(initial=0)
    locking, evidence = math.sqrt(strongest) / (counts @ window), strongest / (counts @ window**2)
    share = power[band].sum() / power[frequencies < _SHORT_OF_HARMONIC * edges[top]].sum()
    if locking < _WEAKEST_LOCKING or evidence < _LEAST_EVIDENCE or share < _LEAST_SHARE:
        return None
    below, at, above = smooth[top - 1 : top + 2]
    offset = (below - above) / (below - 2 * at + above) / 2
    return float(edges[top] * math.exp(spacing * (0.5 + offset)))


def synchrony(times: Floats, cells: Ints, size: int, begin: float, end: float) -> float | None:
    """Golomb's χ on counts of spikes: 1 if all cells fire together, and 1/√size if independently.

    The times must be in order.
    """
    bins = int((end - begin) / _COINCIDENCE) - 1
    if bins < 2:
        return None
    order = np.argsort(cells, kind="stable")
    times, cells = times[order], cells[order]
    together = alone = 0.0
    for shift in np.arange(_SHIFTS) / _SHIFTS:
        places = np.floor((times - begin) / _COINCIDENCE - shift).astype(np.int64)
        inside = (places >= 0) & (places < bins)
        places, owners = places[inside], cells[inside]
        changes = np.flatnonzero(np.diff(owners * bins + places, prepend=-1, append=-1))
        squares, totals = (np.diff(changes) ** 2).sum(), np.bincount(owners)
        alone += (squares / bins - ((totals / bins) ** 2).sum()) / size
        shared = np.unique(places, return_counts=True)[1] / size
        together += (shared**2).sum() / bins - (shared.sum() / bins) ** 2
    return math.sqrt(max(together, 0) / alone) if alone > 0 else None
