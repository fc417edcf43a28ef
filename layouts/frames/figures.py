"""Colours, curves and ranges that all pages share."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from layouts.frames.frame import Curve, KeyEntry, Points, Tone
from solvers.core import Floats, Range
from solvers.methods import METHODS, OWN, Method
from solvers.runs import Status

TRUTH, GUIDE, INK, DOUBT = "--truth", "--guide", "--ink", "--doubt"
PALETTE_SIZE = 17
DASHED, DOTTED = (5, 4), (1.5, 3)
_LOG_MARGIN, _ARROW_HEAD = 1.3, 0.12
_SLIVER, _LEAST_EXTENT = 0.4, 2e-4  # of a usual range, and of a value's size
_DASHES: tuple[tuple[float, ...], ...] = ((), (8, 3), (2, 2.5), (9, 3, 2, 3), (4, 4), (14, 3))


def colour(method: Method) -> str:
    if method.name == OWN:
        return "--method-own"
    return f"--method-{list(METHODS).index((method.inner or method).name) % PALETTE_SIZE}"


def dash_pattern(position: int) -> tuple[float, ...]:
    """Curves that share a plot differ in more than colour."""
    return _DASHES[position % len(_DASHES)]


def true_line(where: Points | str | None, name: str = "True solution", width: float = 3) -> Curve:
    return Curve(where, name, TRUTH, width)


def method_line(where: Points, method: Method, position: int) -> Curve:
    """A method among others in a chart."""
    return Curve(where, method.title, colour(method), 1.6, dash_pattern(position), dot=5)


def key_of(curves: Iterable[Curve]) -> list[KeyEntry]:
    return [
        KeyEntry(c.name, c.colour, c.width, c.dash, symbol=None if c.width else c.symbol)
        for c in curves
    ]


def arrow(tail: Floats, tip: Floats, scales: Floats) -> Points:
    """With a head that looks right in a view of these half widths."""
    move = complex(*((tip - tail) / scales))
    back = -move / (abs(move) or 1) * min(_ARROW_HEAD, abs(move) / 2)
    outline = np.array([-move, 0, back * (1 + 0.45j), 0, back * (1 - 0.45j)])
    return Points.precisely(tip[:, None] + scales[:, None] * [outline.real, outline.imag])


def tone_of(status: Status, is_right: bool) -> Tone:
    return status if status != "ok" else "right" if is_right else "plain"


def verdict_cell(status: Status, fault: str | None) -> str:
    """For a table. A run that is not judged has no fault, not even an empty one."""
    return status if status != "ok" or fault is None else fault or "right ✓"


def is_deep_zoom(window: Range) -> bool:
    """Whether single precision would show in the times."""
    return window[1] > 1000 * (window[1] - window[0])


def log_range(values: Iterable[ArrayLike]) -> Range:
    """Room for every positive value on a logarithmic axis."""
    known = np.concatenate([np.zeros(0), *map(np.ravel, values)])
    known = known[np.isfinite(known) & (known > 0)]
    return (known.min() / _LOG_MARGIN, known.max() * _LOG_MARGIN) if known.size else (0.1, 10)


def fitted(base: Range, extents: Iterable[Range], most_growth: float = math.inf) -> Range:
    """The base range, grown in round steps to hold the extents."""
    low, high = base
    width = high - low
    for lowest, highest in extents:
        low, high = min(low, lowest), max(high, highest)
    low, high = max(low, base[0] - most_growth * width), min(high, base[1] + most_growth * width)
    step = 10.0 ** math.floor(math.log10(high - low)) / 4
    return (
        low if low == base[0] else step * math.floor(low / step - 0.2),
        high if high == base[1] else step * math.ceil(high / step + 0.2),
    )


def around(usual: Range, shown: Range) -> Range:
    """The usual range, unless what is shown would be a sliver of it."""
    (low, high), width = shown, usual[1] - usual[0]
    if min(high, usual[1]) - max(low, usual[0]) >= _SLIVER * width:
        return fitted(usual, [shown])
    size = max(high - low, _LEAST_EXTENT * min(max(abs(low), abs(high)), width), 1e-9 * abs(high))
    middle, half = (low + high) / 2, 0.6 * (size if size > 1e-30 * width else width)
    return middle - half, middle + half


def extent(values: ArrayLike) -> Range:
    array = np.asarray(values)
    return float(array.min()), float(array.max())
