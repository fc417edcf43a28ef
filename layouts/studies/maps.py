"""Each method's spike count less the true one, over step size and drive."""

import math

import numpy as np

from layouts.compare.settings import Settings
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Cells, Frame, Heatmap, KeyEntry, Panel, Plot
from layouts.studies._view import (
    Rows,
    Shown,
    View,
    drive_of,
    left_out,
    python_methods,
    step_heading,
)
from solvers.core import Floats
from solvers.studies import SpikeMap

_MOST_OFF, _MOSTLY = 3, 0.9
_FEW, _MANY = ([f"{n} too {way}" for n in ("1", "2", "3 or more")] for way in ("few", "many"))
_CLASSES = (*_FEW[::-1], "Right count", *_MANY, "Unstable")
_SHADES = [f"--count-{i}" for i in range(len(_CLASSES))]


def _frame(shown: Shown, result: SpikeMap) -> Frame:
    drive, settings = drive_of(shown), shown.settings
    x = Axis(step_heading(shown, "step size h"), figures.extent(result.h), True, has_grid=False)
    y = Axis(
        text.labelled(drive.label, drive.unit), figures.extent(result.values), drive.is_log, False
    )
    across = "h", list(map(text.exact, result.h))
    up = shown.drive_field, list(map(text.exact, result.values))
    hover = f"h = %{{x}}, {drive.label} %{{y}}<br>%{{text}}<extra></extra>"
    panels, shares = [], {}
    for method in shown.question.steps:
        badge, note, cells = "…", None, []
        if method.name in result.spike_counts and np.isfinite(result.true_counts).any():
            counts = result.spike_counts[method.name]
            truth = np.broadcast_to(result.true_counts[:, None], counts.shape)
            classes = np.clip(counts - truth, -_MOST_OFF, _MOST_OFF) + _MOST_OFF
            classes[np.isnan(counts) & np.isfinite(truth)] = len(_CLASSES) - 1
            shares[method] = (classes == _MOST_OFF).sum() / np.isfinite(truth).sum()
            badge, note = f"{shares[method]:.0%} right", _mostly_right(result, classes, settings)
            cells = [
                Heatmap(result.h, result.values, classes, _SHADES, _labels(counts, truth), hover)
            ]
        label = f"{method.title}: spike count over step size and {drive.label}"
        plot = Plot(
            "map", label, x, y, cells, opens=Cells(shown.link_to(method, settings.h), across, up)
        )
        panels.append(Panel([plot], method.title, figures.colour(method), badge, note=note))

    sentence = (
        "The true count is not known at any input. Shorten the duration, or check the parameters."
    )
    known = int(np.isfinite(result.true_counts).sum())
    unknown = "Blank rows have no true count: the true solution is chaotic there, or blows up."
    if shares:
        top = max(shares.values())
        best = [method for method in shares if round(shares[method], 2) == round(top, 2)]
        sentence = (
            f"The count is right most often with {text.names(best)}: in {top:.0%} of the "
            f"{result.h.size * known:,} runs.{left_out(shown)}"
        )
    key = [KeyEntry(title, shade, 10) for title, shade in zip(_CLASSES, _SHADES, strict=True)]
    has_gaps = known < len(result.values)
    columns = min(max(len(panels), 2), 4)
    return Frame(
        sentence,
        panels,
        key,
        arrangement="columns",
        columns=columns,
        notes=[unknown] * has_gaps,
    )


def _mostly_right(result: SpikeMap, classes: Floats, settings: Settings) -> str:
    shares = ((classes == _MOST_OFF) | np.isnan(classes)).mean(axis=0)
    if not (mostly := np.logical_and.accumulate(shares >= _MOSTLY)).any():
        return "often wrong at the smallest step"
    return (
        f"9 in 10 right while h ≤ {text.quantity(result.h[mostly][-1], settings.model.time_unit)}"
    )


def _labels(counts: Floats, truth: Floats) -> list[list[str]]:
    return [
        [
            "unstable" if math.isnan(count) else f"{count:.0f} spikes, true {true:.0f}"
            for count, true in zip(*rows, strict=True)
        ]
        for rows in zip(counts.tolist(), truth.tolist(), strict=True)
    ]


def _rows(shown: Shown, result: SpikeMap) -> Rows:
    drive = text.labelled(result.name, drive_of(shown).unit)
    yield ["method", step_heading(shown), drive, "spikes (empty if unstable)", "true spikes"]
    for name, counts in result.spike_counts.items():
        for value, row, true in zip(result.values, counts, result.true_counts, strict=True):
            yield from (
                [name, h, value, count, true] for h, count in zip(result.h, row, strict=True)
            )


VIEW = View(
    "map",
    "Map",
    "Each cell is one run, coloured by its spike count less the true count. Click a cell to open it "
    "in Compare. A right count can still hide late spikes, or gates outside [0, 1].",
    ("methods",),
    "Counting spikes…",
    _frame,
    _rows,
    lambda q: (
        f"result = solvers.spike_map(model, {python_methods(q)}, **options)\n"
        "for name, counts in result.spike_counts.items():\n"
        "    print(name, (counts == result.true_counts[:, None]).mean())"
    ),
    uses_threads=True,
)
