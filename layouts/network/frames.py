"""A network's runs side by side: the frame that the Network page paints."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Frame, KeyEntry, Panel, Plot, Points, Table
from layouts.frames.thinning import trace_samples
from layouts.network.headline import network_headline
from solvers.core import Floats, Range
from solvers.methods import Method
from solvers.networks import NetworkRun, Summary, deviation, estimate, standing, worst

MOST_DOTS, ALL_DOTS = 1500, 9000  # in one raster, and in all: each is an element of Plotly's SVG
CURVE_POINTS, ALL_POINTS = 900, 27_000
_FIRST_VOLLEY = 0.1  # of the window: the start sets it off, and it would flatten all that follows


class Column(NamedTuple):
    """One way to solve the network. The reference has no method, and SciPy's no step either."""

    method: Method | None
    h: float | None

    @property
    def title(self) -> str:
        return self.method.title if self.method else "Reference"

    @property
    def colour(self) -> str:
        return figures.colour(self.method) if self.method else figures.TRUTH


class Scene(NamedTuple):
    """What a frame must know besides the runs."""

    size: int
    duration: float
    h: float
    seeds: int
    window: Range | None
    fine_method: Method  # of a reference that is not SciPy's
    is_chaotic: bool
    is_sensitive: bool  # so that only statistics over seeds can be compared


@dataclass
class Series:
    """What one column has found so far."""

    drawn: NetworkRun | None = None
    seeds: list[Summary] = field(default_factory=list)


class NetworkFrame:
    def __init__(self, scene: Scene, results: Mapping[Column, Series]) -> None:
        """The reference comes first."""
        self._scene, self._results = scene, results
        self._true_column, self._reference = next(iter(results.items()))
        self._window = scene.window or (0, scene.duration)
        self._points = min(CURVE_POINTS, ALL_POINTS // (3 * len(results)))
        runs = [series.drawn for series in results.values() if series.drawn]
        self._rates = {run: run.population_rate() for run in runs}
        stable = [run for run in runs if run.status != "unstable"]

        busiest = max(
            (np.ptp(np.searchsorted(r.spike_times, self._window)) for r in runs), default=0
        )
        self._stride = max(1, math.ceil(busiest / min(MOST_DOTS, ALL_DOTS / len(results))))
        later = self._window[0] + _FIRST_VOLLEY * (self._window[1] - self._window[0])
        peaks = [
            np.max(y[(t >= later) & (t <= self._window[1])], initial=0)
            for t, y in map(self._rates.__getitem__, stable)
        ]
        self._rate_range = figures.fitted((0, 50), [(0, max(peaks, default=0))])
        extents = [figures.extent(trace) for run in stable for trace in run.traces.values()]
        self._voltage_range = figures.fitted((-100, 60), extents, most_growth=2)
        self._behind = None if scene.is_sensitive else self._reference.drawn

    def frame(self, is_draft: bool) -> Frame:
        scene, reference = self._scene, self._reference.seeds
        columns = {
            column.method: found.seeds for column, found in self._results.items() if column.method
        }
        done = min(len(series.seeds) for series in self._results.values())
        verdict = f"Not finished: {done} of {text.counted(scene.seeds, 'seed')} done."
        if is_draft:
            verdict = "The reference follows when the slider rests."
        elif done == scene.seeds:
            verdict = network_headline(scene.h, columns, reference, scene.is_sensitive)
        is_judged = done == scene.seeds and worst(reference).status != "unstable"
        standings = {
            m: standing(runs, reference, scene.is_sensitive)
            for m, runs in columns.items()
            if is_judged
        }
        faults = {
            column: standings[column.method].brief if column.method in standings else None
            for column in self._results
        }
        return Frame(
            verdict,
            [self._panel(column, faults[column] == "") for column in self._results],
            self._key(),
            self._table(faults),
            self._curves(self._behind) if self._behind else {},
            "network",
            columns=3 if len(self._results) in (5, 6) else None,
            h=text.exact(scene.h),
            zoomed=bool(scene.window),
            draft=is_draft,
        )

    def _key(self) -> list[KeyEntry]:
        scene, h, notes = self._scene, self._true_column.h, []
        solver = (
            f"{text.names([scene.fine_method])} at {text.step(h, 'ms')}" if h else "SciPy's LSODA"
        )
        if scene.is_chaotic:
            notes.append("Chaotic: compare statistics, not spike times")
        elif scene.is_sensitive:
            notes.append(
                "At this coupling small errors matter, in the reference too: add seeds under More"
            )
        if self._stride > 1:
            notes.append(f"Rasters show 1 cell in {self._stride}")
        return [
            *figures.key_of([figures.true_line(None, f"Reference: {solver}")]),
            *map(KeyEntry, notes),
        ]

    def _panel(self, column: Column, is_right: bool) -> Panel:
        runs, plots = self._results[column].seeds, self._plots(column)
        if not runs:
            return Panel(plots, column.title, column.colour, "…", "absent")

        def stated(name: str) -> str:
            value, change = estimate(runs, name), deviation(runs, self._reference.seeds, name)
            shown = text.with_unit(text.fixed(value and value.mean, 1), "Hz")
            if not column.method or change is None:
                return shown
            return f"{shown} ({change:+z.1%})".replace("-", "−")

        note = f"Rhythm {stated('rhythm')}" if estimate(runs, "rhythm") else "No clear rhythm"
        if 0 < (rhythmic := sum(run.rhythm is not None for run in runs)) < len(runs):
            note = f"A clear rhythm in {rhythmic} of {len(runs)} seeds"
        status, trouble = (health := worst(runs)).status, health.brief
        badge = "Unstable" if status == "unstable" else f"Rate {stated('mean_rate')}"
        return Panel(
            plots,
            column.title,
            column.colour,
            badge,
            figures.tone_of(status, is_right),
            trouble or note,
        )

    def _curves(self, run: NetworkRun) -> dict[str, Points]:
        """The population's rate, and two cells' voltages."""

        def thinned(t: Floats, values: Floats) -> Points:
            kept = trace_samples(t, values, self._window, self._points)
            return Points(t[kept], values[kept], figures.is_deep_zoom(self._window))

        voltages = {f"cell {cell}": thinned(run.t, trace) for cell, trace in run.traces.items()}
        return {"rate": thinned(*self._rates[run]), **voltages}

    def _plots(self, column: Column) -> list[Plot]:
        run, size = self._results[column].drawn, self._scene.size
        shade = column.colour if column.method else figures.INK
        own = self._curves(run) if run else {}

        def plot(kind: str, label: str, y: Axis, curves: list[Curve]) -> Plot:
            return Plot(
                kind,
                label,
                Axis("t (ms)" * (kind == "voltage last"), self._window),
                y,
                curves,
                "time",
            )

        def lines(name: str) -> list[Curve]:
            behind = [figures.true_line(name, "Reference", 2.5)] * bool(
                self._behind and column.method
            )
            return behind + ([Curve(own[name], column.title, shade, 1)] if own else [])

        def voltage(kind: str, n: int) -> Plot:
            y = Axis(f"V{text.subscript(n)} (mV)", self._voltage_range)
            return plot(kind, f"Voltage of cell {n}", y, lines(f"cell {n}"))

        dots = (
            [Curve(self._raster(run), column.title, shade, 0, dot=5 if size < 20 else 2.2)]
            if run
            else []
        )
        margin = max(0.9, 0.02 * size)
        cells = Axis("cell", (-margin, size - 1 + margin))
        return [
            plot("raster few" if size < 5 else "raster", "Raster of spikes", cells, dots),
            plot("rate", "Population rate", Axis("rate (Hz)", self._rate_range), lines("rate")),
            voltage("voltage", 0),
            voltage("voltage last", size - 1),
        ]

    def _raster(self, run: NetworkRun) -> Points:
        shown = slice(*np.searchsorted(run.spike_times, self._window))
        times, cells = run.spike_times[shown], run.spike_cells[shown]
        kept = cells % self._stride == 0
        return Points(times[kept], cells[kept])

    def _table(self, faults: Mapping[Column, str | None]) -> Table:
        reference = self._reference.drawn
        is_timed = self._true_column.h is None

        def figure(runs: list[Summary], name: str, decimals: int) -> str:
            if (value := estimate(runs, name)) is None:
                return text.NOTHING
            parts = (f"{part:,.{decimals}f}" for part in value if part is not None)
            return " ± ".join(parts)

        def row(column: Column, series: Series) -> list[str]:
            runs, error = series.seeds, None
            if column.method and series.drawn and reference and is_timed:
                error = series.drawn.timing_error(reference)
            return [
                column.title,
                text.quantity(column.h) if column.h else "adaptive",
                figure(runs, "spike_count", 0),
                figure(runs, "mean_rate", 1),
                figure(runs, "rhythm", 1),
                figure(runs, "synchrony", 3),
                *[text.rounded(error)] * is_timed,
                f"{runs[0].evaluations:,}" if runs else text.NOTHING,
                figures.verdict_cell(worst(runs).status, faults[column]) if runs else "waiting",
            ]

        measures = ["Spikes", "Mean rate (Hz)", "Rhythm (Hz)", "Synchrony"]
        timing = ["Timing error (ms)"] * is_timed
        return Table(
            ["Method", "Step (ms)", *measures, *timing, "Evaluations", "Verdict"],
            [row(*item) for item in self._results.items()],
            [column.colour for column in self._results],
        )
