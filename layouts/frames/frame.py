"""A frame is all that `assets/js/board.mjs` needs to paint the results once.

Curves and axes travel in Plotly's form. Colours are names of CSS variables, so a theme can change
without asking the server, and a curve that many plots show is sent once, under `shared`.
"""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from solvers.core import Floats, Range

Json = dict[str, Any]
Tone = Literal["plain", "right", "warning", "unstable", "absent"]

_MAX_COORDINATE = 1e30  # an unstable run's values are clipped, to stay within single precision

# Plotly's own ticks crowd a narrow logarithmic axis. These keep to about seven.
_MAX_LOG_TICKS = 7
_MAX_DECADES_FOR_1_2_5 = 1.2
_MAX_DECADES_FOR_1_3 = 3


def wire(part: Any) -> Json:
    """Return a part of a frame as it is sent: its own `wire()` or its fields, without any None."""
    fields = part.wire() if hasattr(part, "wire") else vars(part)
    return {name: value for name, value in fields.items() if value is not None}


class Points:
    """Coordinates as Plotly's typed arrays, in single precision unless they must be `precise`."""

    def __init__(self, x: ArrayLike, y: ArrayLike, precise: bool = False) -> None:
        dtype = "f8" if precise else "f4"
        self.x = _typed_array(x, dtype)
        self.y = _typed_array(y, dtype)

    @classmethod
    def precisely(cls, pairs: Floats) -> "Points":
        """Return the points of an array [x or y, point] in double precision, for a close view."""
        return cls(pairs[0], pairs[1], precise=True)


def _typed_array(values: ArrayLike, dtype: str) -> dict[str, str]:
    array = np.asarray(values, dtype=float).clip(-_MAX_COORDINATE, _MAX_COORDINATE)
    little_endian = array.astype(f"<{dtype}").tobytes()
    return {"dtype": dtype, "bdata": base64.b64encode(little_endian).decode()}


@dataclass(frozen=True)
class Curve:
    """A line, dots or a filled area.

    `where` holds its points, or their name in the frame's `shared`. It is None for a curve that
    only serves as a style, as in a key.
    """

    where: Points | str | None
    name: str
    colour: str
    width: float = 1.4  # 0 for dots alone
    dash: Sequence[float] = ()
    dot: float = 0  # the size of the dot on each point
    symbol: str = "circle"
    opacity: float | None = None
    is_filled: bool = False

    def wire(self) -> Json:
        modes = []
        line = None
        marker = None
        if self.width:
            modes.append("lines")
            line = {"color": self.colour, "width": self.width, "dash": self.dash}
        if self.dot:
            modes.append("markers")
            marker = {"color": self.colour, "size": self.dot, "symbol": self.symbol}
        place = vars(self.where) if isinstance(self.where, Points) else {"shared": self.where}
        trace = {
            **place,
            "name": self.name,
            "mode": "+".join(modes),
            "line": line,
            "marker": marker,
            "opacity": self.opacity,
        }
        if self.is_filled:
            trace.update(mode="none", fill="toself", fillcolor=self.colour, hoverinfo="skip")
        return trace


@dataclass(frozen=True)
class Heatmap:
    x: Floats
    y: Floats
    classes: Floats  # [y, x], each a position in `colours`
    colours: Sequence[str]
    labels: Sequence[Sequence[str]]  # [y, x]
    hover: str  # Plotly's template, in which a cell's label is the text

    def wire(self) -> Json:
        count = len(self.colours)
        scale = []
        for i, colour in enumerate(self.colours):  # a band for each class, with no blending
            scale += [[i / count, colour], [(i + 1) / count, colour]]
        return {
            "type": "heatmap",
            "text": self.labels,
            "hovertemplate": self.hover,
            "x": self.x.tolist(),
            "y": self.y.tolist(),
            "z": self.classes.tolist(),
            "zmin": -0.5,
            "zmax": count - 0.5,
            "colorscale": scale,
            "showscale": False,
        }


@dataclass(frozen=True)
class Axis:
    title: str
    limits: Range
    is_log: bool = False
    has_grid: bool | None = None
    labels: Sequence[str] = ()  # in place of the numbers 0, 1, 2 …

    def wire(self) -> Json:
        low, high = map(math.log10 if self.is_log else float, self.limits)
        axis: Json = {
            "title": {"text": self.title},
            "range": [low, high],
            "showgrid": self.has_grid,
        }
        if self.labels:
            positions = list(range(len(self.labels)))
            axis.update(tickvals=positions, ticktext=self.labels, fixedrange=True)
        if self.is_log:
            return axis | {"type": "log"} | _log_ticks(low, high)
        return axis | {"type": "linear"}


def _log_ticks(low: float, high: float) -> Json:
    """Return Plotly's settings for the ticks between these two powers of ten."""
    decades = high - low
    if decades > _MAX_DECADES_FOR_1_3:
        return {"dtick": math.ceil(decades / _MAX_LOG_TICKS)}
    digits = (1, 3) if decades > _MAX_DECADES_FOR_1_2_5 else (1, 2, 5)
    powers = range(math.floor(low), math.ceil(high) + 1)
    ticks = [digit * 10.0**power for power in powers for digit in digits]
    return {"tickformat": ",~g", "tickvals": ticks}


@dataclass(frozen=True)
class Pick:
    """A click sets these two fields, within their limits. `inverse` is as for a `Plane`."""

    fields: Sequence[str]
    inverse: Sequence[float]
    limits: Sequence[Range]


@dataclass(frozen=True)
class Track:
    """Where a dot is at each time: points of (t, x) and (t, y), or keys of the frame's `shared`."""

    colour: str
    up: Points | str
    across: Points | str | None = None  # where x is not t itself


@dataclass(frozen=True)
class Cells:
    """A click opens `href`, with each axis's field set to the nearest of its values."""

    href: str
    x: tuple[str, Sequence[str]]  # a field, and its values
    y: tuple[str, Sequence[str]]


@dataclass(frozen=True)
class Plot:
    kind: str  # sets the size, through CSS
    label: str  # is read out in place of the picture
    x: Axis
    y: Axis
    data: Sequence[Curve | Heatmap]
    zoom: Literal["time", "frame"] | None = None  # which fields a zoom sets
    round: bool | None = None  # equal scales
    pick: Pick | None = None
    opens: Cells | None = None
    moves: bool | None = None  # its axes follow a drag, and do not hold still
    tracks: Sequence[Track] | None = None
    flag: str | None = None  # says that the run leaves the frame

    def wire(self) -> Json:
        return vars(self) | {"x": None, "y": None, "layout": {"xaxis": self.x, "yaxis": self.y}}


@dataclass(frozen=True)
class Panel:
    """Plots under one heading."""

    plots: Sequence[Plot] = ()
    title: str | None = None
    colour: str | None = None
    badge: str | None = None  # the main result, or "…" while it is not known
    tone: Tone | None = None
    note: str | None = None
    alert: str | None = None
    offer: "Offer | None" = None
    formulas: Sequence[Any] | None = None  # as trees of MathML
    href: str | None = None  # where the title leads
    label: str | None = None  # of that link


@dataclass(frozen=True)
class KeyEntry:
    title: str
    color: str | None = None
    width: float | None = None
    dash: Sequence[float] | None = None
    note: str = ""
    symbol: str | None = None  # of a dot, in place of a line


@dataclass(frozen=True)
class Link:
    text: str
    label: str
    href: str


@dataclass(frozen=True)
class Offer:
    """A button that sets some fields."""

    label: str
    fields: Mapping[str, str]


@dataclass(frozen=True)
class Walk:
    """Where a paused run stands, and the fields that lead one stage back and one on."""

    label: str
    back: Mapping[str, str] | None
    on: Mapping[str, str] | None


@dataclass(frozen=True)
class Table:
    """Each row's first cell is its heading, marked with its colour in `shades` if it has one."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str | Link]]
    shades: Sequence[str] = ()
    footnote: str | None = None


@dataclass(frozen=True)
class Frame:
    verdict: str  # the headline
    panels: Sequence[Panel]
    key: Sequence[KeyEntry] = ()
    table: Table | None = None
    shared: Mapping[str, Points] | None = None
    arrangement: Literal["charts", "columns", "rows", "overlay", "grid", "network", "table"] = (
        "charts"
    )
    columns: int | None = None  # of panels; by default as many as there are, up to four
    fills: Literal["freely", "as arranged"] | None = None  # how; see assets/js/layout.mjs
    h: str | None = None  # the step that it was made with
    zoomed: bool | None = None
    plane: Sequence[str] | None = None  # its axes' titles: a zoom means nothing in another plane
    handover: Mapping[str, str] | None = None  # by page, the link that takes these settings there
    offer: Offer | None = None
    notes: Sequence[str] | None = None  # under the headline
    code: str | None = None  # to copy, under the notes
    caption: str | None = None  # beside the key
    picked: Sequence[str] | None = None  # the fields that a click has set
    times: Range | None = None  # through which a dot can be followed
    walk: Walk | None = None
    draft: bool | None = None  # what is slow is left out
