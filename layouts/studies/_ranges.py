"""Advice as a picture: for each method, the steps that are safe, wrong and unstable, and its cost."""

import itertools
import math
from collections.abc import Sequence

from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, KeyEntry, Panel, Plot, Points
from solvers.runs import Topic
from solvers.studies import Search

_SAFE = "Safe"
_WRONG = "Wrong, or right by luck"
_UNSTABLE = "Unstable"
_SHADES = {_SAFE: "--good", _WRONG: "--count-2", _UNSTABLE: "--count-7"}
_BAR_WIDTH = 11  # px
_RUNG = 1.1  # the ratio of neighbouring steps, which gives the lowest one a band too
KEY = [KeyEntry(outcome, shade, 10) for outcome, shade in _SHADES.items()]


def range_panels(
    searches: Sequence[Search], costs: Sequence[float], step_title: str, cost_title: str
) -> list[Panel]:
    """Plots of steps and of costs, with a row for each method. A cost is infinite with no safe step."""
    titles = [search.method.title for search in searches]
    methods = Axis("", (len(searches) - 0.4, -0.6), labels=titles)  # the first row is on top

    step_range = figures.log_range(list(search.trials) for search in searches)
    bands = []
    for row, search in enumerate(searches):
        bands += _bands(search, row, left=step_range[0])
    about = "The safe, wrong and unstable steps of each method"
    steps = Plot("ranges", about, Axis(step_title, step_range, is_log=True), methods, bands)
    if not any(map(math.isfinite, costs)):
        return [Panel([steps])]

    least, most = figures.log_range([costs])
    left = least / 2
    bars = []
    for row, (search, cost) in enumerate(zip(searches, costs, strict=True)):
        if math.isfinite(cost):
            where = Points([left, cost], [row, row])
            bars.append(Curve(where, titles[row], figures.colour(search.method), _BAR_WIDTH))
    about = "Each method's cost at its largest safe step"
    spent = Plot("ranges", about, Axis(cost_title, (left, most), is_log=True), methods, bars)
    return [Panel([steps]), Panel([spent])]


def _bands(search: Search, row: int, left: float) -> list[Curve]:
    """A band for each run of like outcomes. A step colours the way down to the next smaller one."""
    tried = sorted(search.trials)
    begin = left if search.safe_step else tried[0] / _RUNG
    bands = []
    for outcome, steps in itertools.groupby(tried, key=lambda h: _outcome(search, h)):
        end = max(steps)
        name = f"{search.method.title}: {outcome.lower()}"
        bands.append(Curve(Points([begin, end], [row, row]), name, _SHADES[outcome], _BAR_WIDTH))
        begin = end
    return bands


def _outcome(search: Search, h: float) -> str:
    if search.safe_step and h <= search.safe_step:
        return _SAFE
    if search.trials[h].verdict.on(Topic.STABILITY):
        return _UNSTABLE
    return _WRONG
