"""Advice as a picture: for each method, the steps that are safe, wrong and unstable, and its cost."""

from collections.abc import Sequence

import numpy as np

from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, KeyEntry, Panel, Plot, Points
from solvers.studies import Search

_SAFE, _WRONG, _UNSTABLE = _KINDS = "Safe", "Wrong, or right by luck", "Unstable"
_SHADES = dict(zip(_KINDS, ("--good", "--count-2", "--count-7"), strict=True))
_BAR = 11  # px
KEY = [KeyEntry(kind, shade, 10) for kind, shade in _SHADES.items()]


def range_panels(
    searches: Sequence[Search], costs: Sequence[float], step: str, cost: str
) -> list[Panel]:
    """The costs are at each safe step, and infinite where there is none."""
    names = Axis("", (len(searches) - 0.4, -0.6), labels=[s.method.title for s in searches])
    steps = Axis(step, figures.log_range([*s.trials] for s in searches), is_log=True)
    low, high = figures.log_range([costs])
    bands = [curve for row, s in enumerate(searches) for curve in _bands(s, row, steps.limits[0])]
    bars = [
        Curve(Points([low / 2, x], [row, row]), s.method.title, figures.colour(s.method), _BAR)
        for row, (s, x) in enumerate(zip(searches, costs, strict=True))
        if np.isfinite(x)
    ]
    spent = Axis(cost, (low / 2, high), is_log=True)
    return [
        Panel(
            [
                Plot(
                    "ranges",
                    "The safe, wrong and unstable steps of each method",
                    steps,
                    names,
                    bands,
                )
            ]
        ),
        Panel([Plot("ranges", "Each method's cost at its largest safe step", spent, names, bars)]),
    ]


def _bands(search: Search, row: int, left: float) -> list[Curve]:
    """A step that was tried colours the way down to the next smaller one."""
    tried = sorted(search.trials)
    kinds = [
        _SAFE
        if h <= (search.safe_step or 0)
        else _UNSTABLE
        if search.trials[h].verdict.failure
        else _WRONG
        for h in tried
    ]
    edges = [left if search.safe_step else tried[0] / 1.1, *tried]
    firsts = [i for i, kind in enumerate(kinds) if not i or kind != kinds[i - 1]]
    return [
        Curve(
            Points([edges[i], edges[j]], [row, row]),
            f"{search.method.title}: {kinds[i].lower()}",
            _SHADES[kinds[i]],
            _BAR,
        )
        for i, j in zip(firsts, [*firsts[1:], len(tried)], strict=True)
    ]
