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


def wire(part: Any) -> Json:
    """How a part of a frame is sent: as its fields that are set, unless it says otherwise."""
    fields = part.wire() if hasattr(part, "wire") else vars(part)
    return {name: value for name, value in fields.items() if value is not None}


class Points:
    def __init__(self, x: ArrayLike, y: ArrayLike, precise: bool = False) -> None:
        kind = "f8" if precise else "f4"
        arrays = (np.asarray(v, dtype=float).clip(-1e30, 1e30).astype(f"<{kind}") for v in (x, y))
        self.x, self.y = (
            {"dtype": kind, "bdata": base64.b64encode(a.tobytes()).decode()} for a in arrays
        )

    @classmethod
    def precisely(cls, pairs: Floats) -> "Points":
        """From [x or y, point], for a view so close that single precision would show."""
        return cls(pairs[0], pairs[1], precise=True)


@dataclass(frozen=True)
class Curve:
    where: Points | str | None  # or a key of the frame's `shared`; or nowhere, for a key's sample
    name: str
    colour: str
    width: float = 1.4  # 0 for dots alone
    dash: Sequence[float] = ()
    dot: float = 0  # the size of the one at each sample
    symbol: str = "circle"
    opacity: float | None = None
    is_filled: bool = False

    def wire(self) -> Json:
        line = {"color": self.colour, "width": self.width, "dash": self.dash}
        marker = {"color": self.colour, "size": self.dot, "symbol": self.symbol}
        area = {"mode": "none", "fill": "toself", "fillcolor": self.colour, "hoverinfo": "skip"}
        return (vars(self.where) if isinstance(self.where, Points) else {"shared": self.where}) | {
            "name": self.name,
            "mode": "+".join(["lines"] * bool(self.width) + ["markers"] * bool(self.dot)),
            "line": line if self.width else None,
            "marker": marker if self.dot else None,
            "opacity": self.opacity,
            **(area if self.is_filled else {}),
        }


@dataclass(frozen=True)
class Heatmap:
    x: Floats
    y: Floats
    classes: Floats  # [y, x], each a position in `colours`
    colours: Sequence[str]
    labels: Sequence[Sequence[str]]
    hover: str

    def wire(self) -> Json:
        count = len(self.colours)
        scale = [
            [(i + end) / count, shade] for i, shade in enumerate(self.colours) for end in (0, 1)
        ]
        cells = {"x": self.x.tolist(), "y": self.y.tolist(), "z": self.classes.tolist()}
        colouring = {"zmin": -0.5, "zmax": count - 0.5, "colorscale": scale, "showscale": False}
        return (
            {"type": "heatmap", "text": self.labels, "hovertemplate": self.hover}
            | cells
            | colouring
        )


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
            axis |= {
                "tickvals": [*range(len(self.labels))],
                "ticktext": self.labels,
                "fixedrange": True,
            }
        if not self.is_log:
            return axis | {"type": "linear"}
        # Plotly's own ticks crowd a narrow plot.
        if high - low > 3:
            return axis | {"type": "log", "dtick": math.ceil((high - low) / 7)}
        digits = (1, 3) if high - low > 1.2 else (1, 2, 5)
        ticks = [
            d * 10.0**power for power in range(math.floor(low), math.ceil(high) + 1) for d in digits
        ]
        return axis | {"type": "log", "tickformat": ",~g", "tickvals": ticks}


@dataclass(frozen=True)
class Pick:
    """The fields that a click sets. `inverse` is as for a `Plane`."""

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
    x: tuple[str, Sequence[str]]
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
    plots: Sequence[Plot] = ()
    title: str | None = None
    colour: str | None = None
    badge: str | None = None  # "…" while it is not known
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
    """Each row's first cell is its heading, marked with its shade if it has one."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str | Link]]
    shades: Sequence[str] = ()
    footnote: str | None = None


@dataclass(frozen=True)
class Frame:
    verdict: str
    panels: Sequence[Panel]
    key: Sequence[KeyEntry] = ()
    table: Table | None = None
    shared: Mapping[str, Points] | None = None
    arrangement: Literal["charts", "columns", "rows", "overlay", "grid", "network", "table"] = (
        "charts"
    )
    columns: int | None = None  # of panels; by default as many as there are, up to four
    fills: Literal["freely", "as arranged"] | None = None  # the screen; see assets/js/layout.mjs
    h: str | None = None
    zoomed: bool | None = None
    plane: Sequence[str] | None = None  # a zoom in one plane means nothing in another
    handover: Mapping[str, str] | None = None  # by page, the link that takes these settings there
    offer: Offer | None = None
    notes: Sequence[str] | None = None  # under the headline
    code: str | None = None  # to copy, under the notes
    caption: str | None = None  # beside the key
    picked: Sequence[str] | None = None  # the fields that a click has set
    times: Range | None = None  # through which a dot can be followed
    walk: Walk | None = None
    draft: bool | None = None  # what is slow is left out
