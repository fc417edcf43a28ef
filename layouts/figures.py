"""The parts of a frame: curves, plots and panels, as data for `assets/js/board.mjs`.

A plot's `data` and `layout` are Plotly's. Colours are names of CSS variables, so a theme can change
without asking the server, and a curve that many plots show is sent once, under `shared`.
"""

import base64
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.families import Method
from solvers.methods import METHODS
from solvers.thinning import Range

Json = dict[str, Any]

TRUTH, GUIDE, INK = "--truth", "--guide", "--ink"
PALETTE_SIZE = 14
DASHED, DOTTED = (5, 4), (1.5, 3)
_DASHES: tuple[tuple[float, ...], ...] = ((), (8, 3), (2, 2.5), (9, 3, 2, 3), (4, 4), (14, 3))


def colour(method: Method) -> str:
    return f"--method-{list(METHODS).index(method.name) % PALETTE_SIZE}"


def dash_pattern(position: int) -> tuple[float, ...]:
    """Curves that share a plot differ in more than colour."""
    return _DASHES[position % len(_DASHES)]


def packed(values: ArrayLike, precise: bool = False) -> Json:
    """An array in Plotly's binary form."""
    kind = "f8" if precise else "f4"
    array = np.clip(np.asarray(values, dtype=float), -1e30, 1e30).astype(f"<{kind}")
    return {"dtype": kind, "bdata": base64.b64encode(array.tobytes()).decode()}


def points(x: ArrayLike, y: ArrayLike, precise: bool = False) -> Json:
    return {"x": packed(x, precise), "y": packed(y, precise)}


def line(
    where: Json, name: str, shade: str, width: float = 1.4, dash: Sequence[float] = ()
) -> Json:
    """`where` is from `points`, or {"shared": key}."""
    return where | {
        "name": name,
        "mode": "lines",
        "line": {"color": shade, "width": width, "dash": dash},
    }


def dotted(curve: Json, size: float = 4, shape: str = "circle") -> Json:
    """The same line with a dot at each sample."""
    marker = {"color": curve["line"]["color"], "size": size, "symbol": shape}
    return curve | {"mode": "lines+markers", "marker": marker}


def markers(where: Json, name: str, shade: str, size: float, shape: str = "circle") -> Json:
    marker = {"color": shade, "size": size, "symbol": shape}
    return where | {"name": name, "mode": "markers", "marker": marker}


def true_line(where: Json, name: str = "True solution", width: float = 3) -> Json:
    return line(where, name, TRUTH, width)


def axis(title: str, limits: Range | None = None, log: bool = False) -> Json:
    if log and limits:
        limits = (math.log10(limits[0]), math.log10(limits[1]))
    return {
        **(_log_ticks(*limits) if log and limits else {}),
        "title": {"text": title},
        "type": "log" if log else "linear",
        **({"range": list(map(float, limits))} if limits else {"autorange": True}),
    }


def _log_ticks(low: float, high: float) -> Json:
    """Plotly's own choice crowds a narrow plot. The arguments are exponents."""
    if high - low > 3:
        return {"dtick": math.ceil((high - low) / 7)}
    decades = range(math.floor(low), math.ceil(high) + 1)
    digits = (1, 3) if high - low > 1.2 else (1, 2, 5)
    return {"tickformat": ",~g", "tickvals": [d * 10.0**power for power in decades for d in digits]}


def plot(kind: str, label: str, x: Json, y: Json, curves: Iterable[Json], **options: Any) -> Json:
    """`kind` sets the size, through CSS. `label` is read out in place of the picture.

    Options: `zoom` ("time" or "frame": the fields that a zoom sets), `round` (equal scales), and
    `pick` (the fields that a click sets).
    """
    layout = {"xaxis": x, "yaxis": y}
    return {"kind": kind, "label": label, "data": list(curves), "layout": layout, **options}


def key_entry(curve: Json, note: str = "") -> Json:
    """A curve as it appears in the key above the plots."""
    return {"title": curve["name"], "note": note, **curve["line"]}


def log_range(values: Iterable[ArrayLike]) -> Range:
    """Room for every positive value on a logarithmic axis."""
    known = np.concatenate([np.zeros(0), *map(np.ravel, values)])
    known = known[np.isfinite(known) & (known > 0)]
    return (known.min() / 1.3, known.max() * 1.3) if known.size else (0.1, 10)


def method_line(where: Json, method: Method, position: int) -> Json:
    """A method among others in a chart."""
    return dotted(line(where, method.title, colour(method), 1.6, dash_pattern(position)), 5)


def frame(verdict: str, panels: Sequence[Json], key: Iterable[Json] = (), **parts: Any) -> Json:
    """Parts: `table`, `shared`, `columns`, and `arrangement` ("grid", "charts" or "network")."""
    usual = {"arrangement": "charts", "columns": len(panels)}
    return usual | {"verdict": verdict, "panels": panels, "key": list(key)} | parts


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


def extent(values: ArrayLike) -> Range:
    return float(np.min(values)), float(np.max(values))


def table(
    columns: Sequence[str], rows: Sequence[Sequence[str | Json]], shades: Sequence[str] = ()
) -> Json:
    """Each row's first cell is its heading, marked with its shade if it has one."""
    return {"columns": columns, "rows": rows, "shades": shades}
