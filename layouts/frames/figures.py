"""Colours, curves and ranges that all pages share."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from layouts.frames.frame import Curve, KeyEntry, Points, Tone
from solvers.core import Floats, Range
from solvers.methods import METHODS, OWN, Method
from solvers.runs import Status

# Colours are variables of assets/css/1-theme.css.
TRUTH = "--truth"
GUIDE = "--guide"
INK = "--ink"
DOUBT = "--doubt"
_METHOD_COLOURS = 17  # as many as the theme defines

# A dash pattern gives the lengths of its dashes and gaps in turn, in pixels.
DASHED = (5, 4)
DOTTED = (1.5, 3)
DASH_DOT = (9, 3, 2, 3)
_DASHES: tuple[tuple[float, ...], ...] = ((), (8, 3), (2, 2.5), DASH_DOT, (4, 4), (14, 3))

_SWATCH_WIDTH = 10  # pixels: a line this thick stands for an area in a key
_ARROW_HEAD_LENGTH = 0.12  # of half the view
_ARROW_HEAD_SLOPE = 0.45  # of each barb against the shaft

_DEEP_ZOOM = 1000  # at this magnification single precision leaves four digits across the view
_LOG_MARGIN = 1.3  # the factor that keeps the outermost points off the ends of a log axis
_MIN_MARGIN = 0.2  # of a rounding step, which keeps a curve off the end of an axis that has grown

# A curve that covers less of its usual range is hard to read there, and gets a range of its own.
_MIN_SHARE_OF_USUAL = 0.4
_OWN_RANGE_WIDTH = 1.2  # of the curve's extent, which leaves a tenth free at each end
_MIN_RELATIVE_EXTENT = 2e-4  # of a value's size: a smaller wobble is drawn as nearly flat
_MIN_RESOLVED_EXTENT = 1e-9  # of a value's size, so that rounding cannot merge the axis's ends
_ZERO_EXTENT = 1e-30  # of the usual range: below this the curve is taken to be constant at 0


def colour(method: Method) -> str:
    """Return the method's colour. A hybrid has that of the method within it."""
    if method.name == OWN:
        return "--method-own"
    position = list(METHODS).index((method.inner or method).name)
    return f"--method-{position % _METHOD_COLOURS}"


def dash_pattern(position: int) -> tuple[float, ...]:
    """Return the dashes of a plot's n-th curve, so that curves differ in more than colour."""
    return _DASHES[position % len(_DASHES)]


def true_line(where: Points | str | None, name: str = "True solution", width: float = 3) -> Curve:
    return Curve(where, name, TRUTH, width)


def method_line(where: Points | None, method: Method, position: int) -> Curve:
    """Return the line of a method that shares a chart with others."""
    return Curve(where, method.title, colour(method), width=1.6, dash=dash_pattern(position), dot=5)


def dots(where: Points | str, name: str, colour: str, size: float, symbol: str = "circle") -> Curve:
    """Return dots with no line between them."""
    return Curve(where, name, colour, width=0, dot=size, symbol=symbol)


def shading(outline: Points | str, name: str, colour: str) -> Curve:
    """Return a filled area with no line around it."""
    return Curve(outline, name, colour, width=0, is_filled=True)


def rectangle(across: Range, up: Range) -> Points:
    left, right = across
    bottom, top = up
    return Points([left, right, right, left], [bottom, bottom, top, top])


def arrow(tail: Floats, tip: Floats, half_widths: Floats) -> Points:
    """Return the outline of an arrow whose head looks right in a view of these half widths."""
    # As complex numbers, measured from the tip, in units in which the view is square.
    shaft = complex(*((tip - tail) / half_widths))
    backwards = -shaft / (abs(shaft) or 1)
    head = backwards * min(_ARROW_HEAD_LENGTH, abs(shaft) / 2)
    left_barb = head * complex(1, _ARROW_HEAD_SLOPE)
    right_barb = head * complex(1, -_ARROW_HEAD_SLOPE)
    outline = np.array([-shaft, 0, left_barb, 0, right_barb])
    return Points.precisely(tip[:, None] + half_widths[:, None] * [outline.real, outline.imag])


def key_entry(curve: Curve) -> KeyEntry:
    if curve.is_filled:
        return KeyEntry(curve.name, curve.colour, _SWATCH_WIDTH, curve.dash)
    symbol = None if curve.width else curve.symbol
    return KeyEntry(curve.name, curve.colour, curve.width, curve.dash, symbol=symbol)


def key_of(curves: Iterable[Curve]) -> list[KeyEntry]:
    return [key_entry(curve) for curve in curves]


def swatch(title: str, colour: str) -> KeyEntry:
    """Return the entry of a key for the areas of this colour."""
    return KeyEntry(title, colour, _SWATCH_WIDTH)


def tone_of(status: Status, is_right: bool) -> Tone:
    if status != "ok":
        return status
    return "right" if is_right else "plain"


def verdict_cell(status: Status, fault: str | None) -> str:
    """Return a table's verdict on a run. `fault` is empty if it is right, and None if not judged."""
    if status != "ok" or fault is None:
        return status
    return fault or "right ✓"


def is_deep_zoom(window: Range) -> bool:
    """Return whether the window is so narrow that single precision would show in its times."""
    begin, end = window
    return end > _DEEP_ZOOM * (end - begin)


def extent(values: ArrayLike) -> Range:
    array = np.asarray(values)
    return float(array.min()), float(array.max())


def log_range(values: Iterable[ArrayLike]) -> Range:
    """Return a range for a logarithmic axis that holds every finite, positive value."""
    drawn = np.concatenate([np.zeros(0), *map(np.ravel, values)])
    drawn = drawn[np.isfinite(drawn) & (drawn > 0)]
    if not drawn.size:
        return 0.1, 10
    return drawn.min() / _LOG_MARGIN, drawn.max() * _LOG_MARGIN


def fitted(base: Range, extents: Iterable[Range], max_growth: float = math.inf) -> Range:
    """Return the base range, grown to round numbers that hold the extents.

    Each end grows by at most `max_growth` times the base's width, before it is rounded.
    """
    base_low, base_high = base
    low, high = base
    for lowest, highest in extents:
        low = min(low, lowest)
        high = max(high, highest)
    allowance = max_growth * (base_high - base_low)
    low = max(low, base_low - allowance)
    high = min(high, base_high + allowance)

    step = 10.0 ** math.floor(math.log10(high - low)) / 4
    if low != base_low:
        low = step * math.floor(low / step - _MIN_MARGIN)
    if high != base_high:
        high = step * math.ceil(high / step + _MIN_MARGIN)
    return low, high


def around(usual: Range, shown: Range) -> Range:
    """Return the usual range grown to hold `shown`, or a close range if `shown` fills little of it."""
    usual_low, usual_high = usual
    low, high = shown
    usual_width = usual_high - usual_low
    overlap = min(high, usual_high) - max(low, usual_low)
    if overlap >= _MIN_SHARE_OF_USUAL * usual_width:
        return fitted(usual, [shown])

    size = min(max(abs(low), abs(high)), usual_width)
    width = max(high - low, _MIN_RELATIVE_EXTENT * size, _MIN_RESOLVED_EXTENT * abs(high))
    if width <= _ZERO_EXTENT * usual_width:
        width = usual_width
    middle = (low + high) / 2
    half = _OWN_RANGE_WIDTH / 2 * width
    return middle - half, middle + half
