"""Choose which samples to draw, so that a long run looks the same with a few thousand."""

import math

import numpy as np

from solvers.core import Floats, Ints, Range
from solvers.engine import compiled

_FIRST_TOLERANCE, _LOOSENING = 4e-4, 1.6  # of the frame's size, and its growth until few are left
_UNSEEN = 1e-3  # of the frame: a move of half a pixel or less
_ALL_SIDES = 0b1111


def trace_samples(t: Floats, values: Floats, window: Range, most: int) -> Ints:
    """Indices for a time trace: the lowest and the highest sample of each slice of the window."""
    first = max(int(np.searchsorted(t, window[0], side="right")) - 1, 0)
    last = min(int(np.searchsorted(t, window[1])), len(t) - 1)
    if last - first < most:
        return np.arange(first, last + 1)
    edges = np.searchsorted(t, np.linspace(t[first], t[last], most // 2))
    return _extremes(values, edges)


def portrait_samples(x: Floats, y: Floats, frame: tuple[Range, Range], most: int) -> Ints:
    """Indices for a curve in the plane, dense where it bends and sparse where it is straight.

    Time plays no part: the stiff oscillator's jumps are half of the picture and take none.
    """
    left, right, bottom, top = map(float, (*frame[0], *frame[1]))
    kept, tolerance = None, _FIRST_TOLERANCE
    while len(x) > most:
        chosen = _bends(x, y, left, right, bottom, top, tolerance)
        kept, x, y = chosen if kept is None else kept[chosen], x[chosen], y[chosen]
        tolerance *= _LOOSENING
    return np.arange(len(x)) if kept is None else kept


@compiled
def _extremes(values: Floats, edges: Ints) -> Ints:
    kept = [edges[0]]
    for k in range(len(edges) - 1):
        low = high = edges[k]
        lowest = highest = values[low]
        for i in range(edges[k] + 1, edges[k + 1]):
            if values[i] < lowest:
                low, lowest = i, values[i]
            elif values[i] > highest:
                high, highest = i, values[i]
        for i in (min(low, high), max(low, high)):
            if i > kept[-1]:
                kept.append(i)
    if edges[-1] > kept[-1]:
        kept.append(edges[-1])
    return np.array(kept)


@compiled
def _bends(
    x: Floats, y: Floats, left: float, right: float, bottom: float, top: float, tolerance: float
) -> Ints:
    """A path of length s between points c apart strays at most √(s² − c²)/2 from its chord."""
    x_scale, y_scale = 1 / (right - left), 1 / (top - bottom)
    kept, anchor, before, length, shared_sides = [0], 0, 0, 0.0, _ALL_SIDES
    for i in range(1, len(x)):
        across, up = (x[i] - x[before]) * x_scale, (y[i] - y[before]) * y_scale
        if abs(across) + abs(up) < _UNSEEN:  # as most are, at a small step
            continue
        step = math.sqrt(across**2 + up**2)
        chord_squared = ((x[i] - x[anchor]) * x_scale) ** 2 + ((y[i] - y[anchor]) * y_scale) ** 2
        # Points that all lie beyond one side of the frame need no detail.
        sides = _ALL_SIDES
        for j in (before, i):
            sides &= (x[j] < left) + 2 * (x[j] > right) + 4 * (y[j] < bottom) + 8 * (y[j] > top)
        length, shared_sides = length + step, shared_sides & sides
        if not shared_sides and length**2 - chord_squared > 4 * tolerance**2 and before > anchor:
            anchor, length, shared_sides = before, step, sides
            kept.append(anchor)
        before = i
    kept.append(len(x) - 1)
    return np.array(kept)
