"""Measurements on the spikes of a population.

Times are in ms and rates in Hz, or what stands for them in a cell with no unit of time.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # which imports ndimage when it is first used
from scipy.fft import next_fast_len, rfft

from solvers.core.arrays import Floats, Ints
from solvers.system.model import Model

SETTLING = 0.2  # of a run, which the statistics leave out so that the start does not count
_MS_PER_SECOND = 1000
_SQUID_STEP = 0.3  # ms; the steps that are guessed for neurons lie from 0.1 to 0.9

_BIN_WIDTH = 0.5  # ms, which is finer than a spike
_MAX_BINS = 2**20  # which bounds the memory; a longer run gets wider bins
_RATE_SMOOTHING = 1.0  # ms: it trades the noise in the population rate against its sharpness

# The spectrum, and the frequencies in it that are searched.
_ZERO_PADDING = 8  # times the record's length, so that a narrow peak has several points
_BANDWIDTH = 0.06  # of the smoothing, as a fraction of the frequency: it merges a ragged peak
_POINTS_PER_BANDWIDTH = 8  # enough for a parabola to fit the top of a peak
_LOG_SPACING = _BANDWIDTH / _POINTS_PER_BANDWIDTH
_MIN_CYCLES = 4  # within the record: fewer do not show that anything repeats
_MAX_FREQUENCY = 300.0  # Hz, which is above the rhythms of interest
_MIN_BINS_PER_CYCLE = 2.5  # a margin above Nyquist's 2

# A peak is a rhythm only if it passes all three of these.
_MIN_VECTOR_STRENGTH = 0.25  # 1 if all spikes share a phase, and 0 if they are spread evenly
_MIN_RAYLEIGH_STATISTIC = 4.0  # random spikes pass it at a given frequency with a chance of e⁻⁴
_MIN_POWER_SHARE = 0.6  # of the power below its first harmonic, so that it has no rival
_BELOW_HARMONIC = 1.6  # times the peak's frequency: where that power is cut off

_COINCIDENCE_WINDOW = 4.0  # ms: spikes within one window count as simultaneous
_WINDOW_SHIFTS = 4  # grids that are averaged, so that it matters little where a volley is cut


def millisecond(cell: Model) -> float:
    """Return the power of ten, in the cell's time, that is to its spikes as 1 ms is to a squid's."""
    if cell.time_unit == "ms":
        return 1.0
    return 10.0 ** round(math.log10(cell.step / _SQUID_STEP))


def population_rate(times: Floats, size: int, duration: float) -> tuple[Floats, Floats]:
    """Return even times, and the smoothed rate per cell at each."""
    counts, width = _histogram(times, 0, duration)
    smoothed = scipy.ndimage.gaussian_filter1d(counts, _RATE_SMOOTHING / max(width, _BIN_WIDTH))
    return np.arange(len(counts), dtype=float) * width, smoothed * (_MS_PER_SECOND / width / size)


def _histogram(times: Floats, begin: float, end: float) -> tuple[Floats, float]:
    """Return the count of spikes at each point of an even grid, and the grid's spacing.

    Each spike is shared between the two nearest points, so that the grid leaves no mark.
    """
    bins = min(math.ceil((end - begin) / _BIN_WIDTH), _MAX_BINS)
    width = (end - begin) / bins
    inside = times[(times >= begin) & (times < end)]
    whole_bins, fraction = np.divmod((inside - begin) / width, 1)
    before = whole_bins.astype(np.int64).clip(max=bins - 1)
    to_point_before = np.bincount(before, weights=1 - fraction, minlength=bins + 1)
    to_point_after = np.bincount(before + 1, weights=fraction, minlength=bins + 1)
    return (to_point_before + to_point_after).astype(float), width


class _Spectrum(NamedTuple):
    frequencies: Floats
    power: Floats
    # The number of spikes, with each weighted by the window and by its square.
    windowed_count: float
    square_windowed_count: float


def frequency(times: Floats, begin: float, end: float) -> float | None:
    """Return the highest peak of the population's spectrum, if the spikes keep time with it."""
    counts, width = _histogram(times, begin, end)
    slowest = _MS_PER_SECOND * _MIN_CYCLES / (end - begin)
    fastest = min(_MAX_FREQUENCY, _MS_PER_SECOND / _MIN_BINS_PER_CYCLE / width)
    spans_an_octave = slowest <= fastest / 2
    if counts.sum() < _MIN_CYCLES or not spans_an_octave:
        return None
    spectrum = _spectrum(counts, width)

    # On bands that are even in log f, a fundamental stands above harmonics that are as strong.
    edges = np.exp(np.arange(math.log(slowest), math.log(fastest), _LOG_SPACING))
    density = _smoothed_density(spectrum, edges)
    top = _highest_peak(density)
    resolution = _MS_PER_SECOND / (end - begin)
    if top is None or not _is_rhythm(spectrum, edges[top], resolution):
        return None

    # The vertex of the parabola through the top three points, from the middle of the band.
    below, at, above = density[top - 1 : top + 2]
    offset = (below - above) / (below - 2 * at + above) / 2
    return float(edges[top] * math.exp(_LOG_SPACING * (0.5 + offset)))


def _spectrum(counts: Floats, width: float) -> _Spectrum:
    window = np.hanning(len(counts))
    length = next_fast_len(_ZERO_PADDING * len(counts))
    centred = counts - np.average(counts, weights=window)
    power = np.abs(rfft(centred * window, length)) ** 2
    # Each is the upper edge of its bin, where the cumulative power has taken that bin in.
    frequencies = (np.arange(len(power)) + 0.5) * (_MS_PER_SECOND / width / length)
    return _Spectrum(frequencies, power, float(counts @ window), float(counts @ window**2))


def _smoothed_density(spectrum: _Spectrum, edges: Floats) -> Floats:
    """Return the power per hertz in the band between each two edges."""
    cumulative = np.interp(edges, spectrum.frequencies, np.cumsum(spectrum.power))
    density = np.diff(cumulative) / np.diff(edges)
    return scipy.ndimage.gaussian_filter1d(density, _POINTS_PER_BANDWIDTH, mode="nearest")


def _highest_peak(values: Floats) -> int | None:
    """Return the index of the highest local maximum. The two ends do not count."""
    inner = values[1:-1]
    peaks = 1 + np.flatnonzero((inner > values[:-2]) & (inner >= values[2:]))
    if not peaks.size:
        return None
    return int(peaks[values[peaks].argmax()])


def _is_rhythm(spectrum: _Spectrum, peak: float, resolution: float) -> bool:
    """Return whether the spikes are locked to this frequency, more than chance would have them."""
    in_band = np.abs(spectrum.frequencies - peak) < max(2 * _BANDWIDTH * peak, resolution)
    below_harmonic = spectrum.frequencies < _BELOW_HARMONIC * peak
    strongest = spectrum.power[in_band].max(initial=0)
    vector_strength = np.sqrt(strongest) / spectrum.windowed_count
    rayleigh_statistic = strongest / spectrum.square_windowed_count
    power_share = spectrum.power[in_band].sum() / spectrum.power[below_harmonic].sum()
    return bool(
        vector_strength >= _MIN_VECTOR_STRENGTH
        and rayleigh_statistic >= _MIN_RAYLEIGH_STATISTIC
        and power_share >= _MIN_POWER_SHARE
    )


def synchrony(times: Floats, cells: Ints, size: int, begin: float, end: float) -> float | None:
    """Return Golomb's χ: 1 if all cells fire together, and 1/√size if they fire independently.

    χ² is the variance in time of the cells' mean count of spikes, over the mean of each cell's
    own variance. The times must be in order.
    """
    bins = int((end - begin) / _COINCIDENCE_WINDOW) - 1
    if bins < 2:
        return None
    by_cell = np.argsort(cells, kind="stable")
    times = times[by_cell]
    cells = cells[by_cell]
    variance_of_mean = 0.0
    mean_variance = 0.0
    for shift in np.arange(_WINDOW_SHIFTS) / _WINDOW_SHIFTS:
        spike_bins = np.floor((times - begin) / _COINCIDENCE_WINDOW - shift).astype(np.int64)
        inside = (spike_bins >= 0) & (spike_bins < bins)
        spike_bins = spike_bins[inside]
        mean_variance += _summed_variance(spike_bins, cells[inside], bins) / size
        _, counts = np.unique(spike_bins, return_counts=True)
        means = counts / size
        variance_of_mean += (means**2).sum() / bins - (means.sum() / bins) ** 2
    if mean_variance <= 0:
        return None
    return math.sqrt(max(variance_of_mean, 0) / mean_variance)


def _summed_variance(spike_bins: Ints, cells: Ints, bins: int) -> float:
    """Return the sum over cells of the variance of a cell's count of spikes in a bin.

    The spikes are in order of cell and then of time, so those of one cell and bin lie together.
    """
    keys = cells * bins + spike_bins
    group_edges = np.flatnonzero(np.diff(keys, prepend=-1, append=-1))
    counts = np.diff(group_edges)
    mean_counts = np.bincount(cells) / bins
    return float((counts**2).sum() / bins - (mean_counts**2).sum())
