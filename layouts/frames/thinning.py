"""Choose which samples to draw, so that a long run looks the same with a few thousand."""

import math

import numpy as np

from solvers.core import Floats, Ints, Range
from solvers.engine import compiled

# How far a thinned path may stray from the whole one, as a share of the frame's size. It starts
# below a pixel, and is loosened until few enough points are left.
_FIRST_TOLERANCE = 4e-4
_LOOSENING = 1.6  # a smaller factor would keep more points, and take more passes
_MIN_MOVE = 1e-3  # of the frame: a move of half a pixel or less cannot be seen

# One bit for each side of the frame that a point can lie beyond.
_LEFT = 0b0001
_RIGHT = 0b0010
_BELOW = 0b0100
_ABOVE = 0b1000


def trace_samples(t: Floats, values: Floats, window: Range, most: int) -> Ints:
    """Return the indices of the lowest and the highest sample in each slice of the window."""
    begin, end = window
    first = max(int(np.searchsorted(t, begin, side="right")) - 1, 0)
    last = min(int(np.searchsorted(t, end)), len(t) - 1)
    if last - first < most:
        return np.arange(first, last + 1)
    edges = np.searchsorted(t, np.linspace(t[first], t[last], most // 2))
    return _extremes(values, edges)


def portrait_samples(x: Floats, y: Floats, frame: tuple[Range, Range], most: int) -> Ints:
    """Return indices along a path, dense where it bends and sparse where it is straight.

    Time plays no part: the stiff oscillator's jumps are half of the picture and take none.
    """
    if len(x) <= most:
        return np.arange(len(x))
    x_range, y_range = frame
    left, right, bottom, top = map(float, (*x_range, *y_range))
    tolerance = _FIRST_TOLERANCE
    kept = _bends(x, y, left, right, bottom, top, tolerance)
    while len(kept) > most:
        tolerance *= _LOOSENING
        kept = kept[_bends(x[kept], y[kept], left, right, bottom, top, tolerance)]
    return kept


@compiled
def _extremes(values: Floats, edges: Ints) -> Ints:
    """Return, in order, the two outer edges and the indices of the extremes between each two edges."""
    kept = [edges[0]]
    for k in range(len(edges) - 1):
        at_lowest = at_highest = edges[k]
        lowest = highest = values[edges[k]]
        for i in range(edges[k] + 1, edges[k + 1]):
            if values[i] < lowest:
                at_lowest = i
                lowest = values[i]
            elif values[i] > highest:
                at_highest = i
                highest = values[i]
        for i in (min(at_lowest, at_highest), max(at_lowest, at_highest)):
            if i > kept[-1]:
                kept.append(i)
    if edges[-1] > kept[-1]:
        kept.append(edges[-1])
    return np.array(kept)


@compiled
def _bends(
    x: Floats, y: Floats, left: float, right: float, bottom: float, top: float, tolerance: float
) -> Ints:
    """Return the indices of points between which the path is within `tolerance` of a straight line.

    A path of length s between points c apart strays at most √(s² − c²)/2 from its chord. Points
    that all lie beyond one side of the frame need no detail.
    """
    x_scale = 1 / (right - left)
    y_scale = 1 / (top - bottom)
    kept = [0]
    anchor = 0  # the last point that was kept
    previous = 0  # the last point that made a visible move
    length = 0.0  # of the path since the anchor
    previous_sides = _sides_beyond(x[0], y[0], left, right, bottom, top)
    common_sides = previous_sides  # that all of this path lies beyond
    for i in range(1, len(x)):
        across = (x[i] - x[previous]) * x_scale
        up = (y[i] - y[previous]) * y_scale
        if abs(across) + abs(up) < _MIN_MOVE:  # as most are, at a small step
            continue
        move = math.sqrt(across**2 + up**2)
        sides = _sides_beyond(x[i], y[i], left, right, bottom, top)
        length += move
        common_sides &= sides
        chord_squared = ((x[i] - x[anchor]) * x_scale) ** 2 + ((y[i] - y[anchor]) * y_scale) ** 2
        may_stray = length**2 - chord_squared > 4 * tolerance**2
        if may_stray and not common_sides and previous > anchor:
            kept.append(previous)
            anchor = previous
            length = move
            common_sides = previous_sides & sides
        previous = i
        previous_sides = sides
    kept.append(len(x) - 1)
    return np.array(kept)


@compiled
def _sides_beyond(x: float, y: float, left: float, right: float, bottom: float, top: float) -> int:
    sides = 0
    if x < left:
        sides |= _LEFT
    if x > right:
        sides |= _RIGHT
    if y < bottom:
        sides |= _BELOW
    if y > top:
        sides |= _ABOVE
    return sides
