"""The panels, grids and tables that the paper's figures share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from layouts.compare.comparison import MAX_GROWTH, Comparison
from layouts.compare.headings import heading
from layouts.compare.settings import Settings
from layouts.compare.sketches import Result, Sketch
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Curve, Frame, Panel, Plot, Table
from solvers.methods import Method


class Truth(NamedTuple):
    """An experiment and its true solution."""

    settings: Settings
    sketch: Sketch


class Cell(NamedTuple):
    """One cell of a figure's grid: the run of one method at one step."""

    settings: Settings
    truth: Sketch
    method: Method
    run: Sketch
    h: float

    def panel(self, comparison: Comparison, view: str) -> Panel:
        """Return the run's portrait or trace, under a title that links to it in Compare."""
        draw = comparison.portrait if view == "portraits" else comparison.trace
        plot = draw([Result(self.method, self.run)])
        panel = heading(self.settings, self.truth, self.method, self.run)
        step = text.step(self.h, self.settings.model.time_unit)
        return replace(
            panel,
            plots=[replace(plot, zoom=None, pick=None)],
            href=self.settings.link_to(self.method, self.h, self.settings.problem.duration),
            label=f"Open {self.method.title} at {step} in Compare",
            badge=f"{step}: {panel.badge}",
        )


def in_ink(plot: Plot) -> Plot:
    """Return the plot with the true solution thin and dark, for when it is the subject."""
    curves = []
    for curve in plot.data:
        if isinstance(curve, Curve) and curve.colour == figures.TRUTH:
            curve = replace(curve, colour=figures.INK, width=min(curve.width / 2, 1.5))
        curves.append(curve)
    return replace(plot, data=curves)


def truth_panel(title: str, plot: Plot, badge: str = "", kind: str = "chart") -> Panel:
    return Panel([replace(in_ink(plot), kind=kind, zoom=None, pick=None)], title, badge=badge)


def grid(cells: Sequence[Cell], view: str, headline: str, columns: int, table: Table) -> Frame:
    """Return a frame with a panel for each cell, all on the same axes."""
    results = [Result(cell.method, cell.run) for cell in cells]
    comparison = Comparison(cells[0].settings, cells[0].truth, results, max_growth=MAX_GROWTH)
    panels = [cell.panel(comparison, view) for cell in cells]
    return Frame(headline, panels, comparison.key(), table, comparison.shared(), "grid", columns)


def separate_comparisons(truths: Iterable[Truth]) -> list[Comparison]:
    """Return a comparison for each truth, with its position as the prefix of its shared curves."""
    return [
        Comparison(truth.settings, truth.sketch, prefix=str(position))
        for position, truth in enumerate(truths)
    ]


def by_method(cells: Sequence[Cell]) -> dict[Method, list[Cell]]:
    rows: dict[Method, list[Cell]] = {}
    for cell in cells:
        rows.setdefault(cell.method, []).append(cell)
    return rows


def method_table(
    columns: list[str], rows: Mapping[Method, Sequence[object]], footnote: str | None = None
) -> Table:
    """Return a table with a row for each method, headed by its title and colour."""
    titled_rows = [[method.title, *map(str, row)] for method, row in rows.items()]
    colours = [figures.colour(method) for method in rows]
    return Table(["Method", *columns], titled_rows, colours, footnote)
