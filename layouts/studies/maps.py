"""Each method's spike count less the true one, over step size and drive."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Cells, Frame, Heatmap, Panel, Plot
from layouts.studies._view import (
    Rows,
    Shown,
    View,
    drive_axis,
    drive_of,
    left_out,
    python_methods,
    step_heading,
)
from solvers.core import Floats
from solvers.methods import Method
from solvers.studies import Question, SpikeMap

# Each run falls into one class, which is a position in this list.
_CLASSES = (
    "3 or more too few",
    "2 too few",
    "1 too few",
    "Right count",
    "1 too many",
    "2 too many",
    "3 or more too many",
    "Unstable",
)
_RIGHT = _CLASSES.index("Right count")
_UNSTABLE = _CLASSES.index("Unstable")
_MAX_MISCOUNT = 3  # a count that is further off falls into the outermost class
_COLOURS = [f"--count-{i}" for i in range(len(_CLASSES))]
_MOSTLY = 0.9  # the "9 in 10" of a panel's note
_MIN_COLUMNS = 2  # a single map would otherwise be as wide as the page
_MAX_COLUMNS = 4


def _frame(shown: Shown, result: SpikeMap) -> Frame:
    has_truth = np.isfinite(result.true_counts)
    panels = []
    shares = {}
    for method in shown.question.steps:
        if method.name in result.spike_counts and has_truth.any():
            classes = _classes(result, method)
            shares[method] = (classes == _RIGHT).sum() / _judged_runs(result)
            heatmaps = [_heatmap(shown, result, method, classes)]
            badge = f"{shares[method]:.0%} right"
            note = _reliable_steps_note(shown, result, classes)
        else:
            heatmaps = []
            badge = "…"
            note = None
        plot = _plot(shown, result, method, heatmaps)
        panels.append(Panel([plot], method.title, figures.colour(method), badge, note=note))
    notes = []
    if not has_truth.all():
        notes = ["Blank rows have no true count: the true solution is chaotic there, or blows up."]
    return Frame(
        _headline(shown, result, shares),
        panels,
        key=list(map(figures.swatch, _CLASSES, _COLOURS)),
        arrangement="columns",
        columns=min(max(len(panels), _MIN_COLUMNS), _MAX_COLUMNS),
        notes=notes,
    )


def _headline(shown: Shown, result: SpikeMap, shares: Mapping[Method, float]) -> str:
    """Return the sentence on which methods have the largest share of right counts."""
    if not shares:
        return "The true count is not known at any input. Shorten the duration, or check the parameters."
    top = max(shares.values())
    best = [method for method, share in shares.items() if round(share, 2) == round(top, 2)]
    return (
        f"The count is right most often with {text.names(best)}: in {top:.0%} of the "
        f"{_judged_runs(result):,} runs.{left_out(shown)}"
    )


def _judged_runs(result: SpikeMap) -> int:
    """Return how many of one method's runs have a true count to be compared with."""
    return result.h.size * int(np.isfinite(result.true_counts).sum())


def _classes(result: SpikeMap, method: Method) -> Floats:
    """Return each run's class as [drive, step], with NaN where the true count is not known."""
    counts = result.spike_counts[method.name]
    true_counts = result.true_counts[:, None]
    classes: Floats = _RIGHT + np.clip(counts - true_counts, -_MAX_MISCOUNT, _MAX_MISCOUNT)
    classes[np.isnan(counts) & np.isfinite(true_counts)] = _UNSTABLE
    return classes


def _reliable_steps_note(shown: Shown, result: SpikeMap, classes: Floats) -> str:
    """Return the note on the step up to which the count is mostly right."""
    share_by_step = ((classes == _RIGHT) | np.isnan(classes)).mean(axis=0)
    reliable_steps = result.h[np.logical_and.accumulate(share_by_step >= _MOSTLY)]
    if not reliable_steps.size:
        return "often wrong at the smallest step"
    largest = text.quantity(reliable_steps[-1], shown.settings.model.time_unit)
    return f"9 in 10 right while h ≤ {largest}"


def _heatmap(shown: Shown, result: SpikeMap, method: Method, classes: Floats) -> Heatmap:
    rows = zip(result.spike_counts[method.name].tolist(), result.true_counts.tolist(), strict=True)
    labels = [[_label(count, true_count) for count in counts] for counts, true_count in rows]
    hover = f"h = %{{x}}, {drive_of(shown).label} %{{y}}<br>%{{text}}<extra></extra>"
    return Heatmap(result.h, result.values, classes, _COLOURS, labels, hover)


def _label(count: float, true_count: float) -> str:
    return "unstable" if math.isnan(count) else f"{count:.0f} spikes, true {true_count:.0f}"


def _plot(shown: Shown, result: SpikeMap, method: Method, heatmaps: list[Heatmap]) -> Plot:
    step_title = step_heading(shown, "step size h")
    x = Axis(step_title, figures.extent(result.h), is_log=True, has_grid=False)
    y = replace(drive_axis(shown, result.values), has_grid=False)
    cells = Cells(
        href=shown.link_to(method, shown.settings.h),
        x=("h", [text.exact(h) for h in result.h]),
        y=(shown.drive_field, [text.exact(value) for value in result.values]),
    )
    label = f"{method.title}: spike count over step size and {drive_of(shown).label}"
    return Plot("map", label, x, y, heatmaps, opens=cells)


def _rows(shown: Shown, result: SpikeMap) -> Rows:
    drive = text.labelled(result.name, drive_of(shown).unit)
    yield ["method", step_heading(shown), drive, "spikes (empty if unstable)", "true spikes"]
    for name, counts in result.spike_counts.items():
        for value, row, true_count in zip(result.values, counts, result.true_counts, strict=True):
            for h, count in zip(result.h, row, strict=True):
                yield [name, h, value, count, true_count]


def _call(question: Question) -> str:
    return (
        f"result = solvers.spike_map(model, {python_methods(question)}, **options)\n"
        "for name, counts in result.spike_counts.items():\n"
        "    print(name, (counts == result.true_counts[:, None]).mean())"
    )


VIEW = View(
    name="map",
    title="Map",
    how="Each cell is one run, coloured by its spike count less the true count. Click a cell to "
    "open it in Compare. A right count can still hide late spikes, or gates outside [0, 1].",
    takes=("methods",),
    waiting="Counting spikes…",
    frame=_frame,
    rows=_rows,
    call=_call,
    uses_threads=True,
)
