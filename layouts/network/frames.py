"""A network's runs side by side: the frame that the Network page paints."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from layouts import figures, text
from layouts.figures import Json
from layouts.network import statistics
from layouts.network.settings import Column, NetworkSettings
from layouts.network.statistics import Measured, deviation, estimate, worst
from layouts.settings import exact
from solvers.arrays import Floats
from solvers.health import ADVICE
from solvers.methods import METHODS
from solvers.networks.run import NetworkRun
from solvers.networks.simulation import fine_method
from solvers.thinning import Range, trace_samples

MOST_DOTS, ALL_DOTS = 1500, 9000  # in one raster, and in all: each is an element of Plotly's SVG
CURVE_POINTS, ALL_POINTS = 900, 27_000


@dataclass
class Series:
    """What one column has found so far."""

    drawn: NetworkRun | None = None
    seeds: list[Measured] = field(default_factory=list)


class NetworkFrame:
    def __init__(self, settings: NetworkSettings, results: Mapping[Column, Series]) -> None:
        self._settings, self._results, self._setup = settings, results, settings.setup
        self._reference, self._window = (
            results[settings.reference],
            settings.window or (0, settings.setup.duration),
        )
        self._points = min(CURVE_POINTS, ALL_POINTS // (3 * len(results)))
        runs = [series.drawn for series in results.values() if series.drawn]
        self._rates = {run: run.population_rate() for run in runs}
        stable = [run for run in runs if run.status != "unstable"]

        busiest = max(
            (np.ptp(np.searchsorted(r.spike_times, self._window)) for r in runs), default=0
        )
        self._stride = max(1, math.ceil(busiest / min(MOST_DOTS, ALL_DOTS / len(results))))
        # A first volley, which the start sets off, would flatten all that follows.
        later = self._window[0] + 0.1 * (self._window[1] - self._window[0])
        peaks = [
            np.max(y[(t >= later) & (t <= self._window[1])], initial=0)
            for t, y in map(self._rates.__getitem__, stable)
        ]
        self._rate_range = figures.fitted((0, 50), [(0, max(peaks, default=0))])
        extents = [figures.extent(trace) for run in stable for trace in run.traces.values()]
        self._voltage_range = figures.fitted((-100, 60), extents, most_growth=2)
        self._behind = None if self._setup.is_sensitive else self._reference.drawn

    def frame(self, is_draft: bool) -> Json:
        settings, reference = self._settings, self._reference.seeds
        columns = {self._title(c): self._results[c].seeds for c in settings.columns}
        done = min(len(series.seeds) for series in self._results.values())
        verdict = f"Not finished: {done} of {text.counted(settings.seeds, 'seed')} done."
        if is_draft:
            verdict = "The reference follows when the slider rests."
        elif done == settings.seeds:
            verdict = statistics.verdict(settings.h, columns, reference, self._setup.is_sensitive)
        panels = [self._panel(column, done == settings.seeds) for column in self._results]
        shared = self._curves(self._behind) if self._behind else {}
        return figures.frame(
            verdict,
            panels,
            self._key(),
            arrangement="network",
            columns=min(len(panels), 4) if len(panels) not in (5, 6) else 3,
            shared=shared,
            table=self._table(),
            zoomed=bool(settings.window),
            h=exact(settings.h),
            draft=is_draft,
        )

    def _key(self) -> list[Json]:
        column, notes = self._settings.reference, []
        solver = "SciPy's LSODA"
        if column.h:
            fine = text.mid_sentence(fine_method(self._setup.model).title)
            solver = f"{fine} at h = {text.quantity(column.h, 'ms')}"
        if self._setup.recipe.chaotic:
            notes.append("Chaotic: compare statistics, not spike times")
        elif self._setup.is_sensitive:
            notes.append(
                "At this coupling small errors matter, in the reference too: add seeds under More"
            )
        if self._stride > 1:
            notes.append(f"Rasters show 1 cell in {self._stride}")
        reference = figures.key_entry(figures.true_line({}, f"Reference: {solver}"))
        return [reference, *({"title": note} for note in notes)]

    @staticmethod
    def _title(column: Column) -> str:
        return column.method.title if column.method else "Reference"

    @staticmethod
    def _colour(column: Column) -> str:
        if column.method is None:
            return figures.TRUTH
        return figures.colour(METHODS[column.method.name.removesuffix("-hybrid")])

    def _panel(self, column: Column, is_complete: bool) -> Json:
        series = self._results[column]
        heading = {"title": self._title(column), "colour": self._colour(column)}
        if not series.seeds:
            heading |= {"badge": "…", "tone": "absent"}
        else:
            heading |= self._findings(series.seeds, column.method is None, is_complete)
        return heading | {"plots": self._plots(column, series.drawn)}

    def _findings(self, runs: list[Measured], is_reference: bool, is_complete: bool) -> Json:
        trouble, reference = worst(runs), self._reference.seeds

        def stated(name: str) -> str:
            value, change = estimate(runs, name), deviation(runs, reference, name)
            shown = text.with_unit(text.fixed(value and value.mean, 1), "Hz")
            if is_reference or change is None:
                return shown
            return f"{shown} ({change:+z.1%})".replace("-", "−")

        rate = f"Rate {stated('mean_rate')}"
        note = f"Rhythm {stated('rhythm')}" if estimate(runs, "rhythm") else "No clear rhythm"
        if 0 < (rhythmic := sum(run.rhythm is not None for run in runs)) < len(runs):
            note = f"A clear rhythm in {rhythmic} of {len(runs)} seeds"
        if trouble.status != "ok":
            note = trouble.message.removeprefix("Unstable ").removesuffix(f".{ADVICE}")
            badge = "Unstable" if trouble.status == "unstable" else rate
            return {"badge": badge, "note": note, "tone": trouble.status}
        is_judged = is_complete and not is_reference and worst(reference).status != "unstable"
        is_right = is_judged and statistics.standing(runs, reference, False).kind == "within"
        return {
            "badge": rate,
            "note": note,
            "tone": "right" if is_right else "plain",
        }

    def _cells(self) -> tuple[int, int]:
        return 0, self._setup.size - 1

    def _curves(self, run: NetworkRun) -> dict[str, Json]:
        """The population's rate, and two cells' voltages."""

        def thinned(t: Floats, values: Floats) -> Json:
            kept = trace_samples(t, values, self._window, self._points)
            return figures.points(t[kept], values[kept], precise=self._is_deep_zoom())

        voltages = {f"cell {cell}": thinned(run.t, run.traces[cell]) for cell in self._cells()}
        return {"rate": thinned(*self._rates[run]), **voltages}

    def _is_deep_zoom(self) -> bool:
        return self._window[1] - self._window[0] < 1e-3 * self._window[1]

    def _plots(self, column: Column, run: NetworkRun | None) -> list[Json]:
        title, size = self._title(column), self._setup.size
        shade = self._colour(column) if column.method else figures.INK
        own = self._curves(run) if run else {}

        def plot(kind: str, label: str, y: str, levels: Range, curves: list[Json]) -> Json:
            time = figures.axis("t (ms)" * (kind == "voltage last"), self._window)
            return figures.plot(kind, label, time, figures.axis(y, levels), curves, zoom="time")

        def lines(name: str) -> list[Json]:
            behind = [figures.true_line({"shared": name}, "Reference", 2.5)]
            own_line = [figures.line(own[name], title, shade, 1)] if own else []
            return behind * bool(self._behind and column.method) + own_line

        dots = (
            [figures.markers(self._raster(run), title, shade, 5 if size < 20 else 2.2)]
            if run
            else []
        )
        margin, (first, last) = max(0.9, 0.02 * size), self._cells()
        return [
            plot(
                "raster few" if size < 5 else "raster",
                "Raster of spikes",
                "cell",
                (-margin, last + margin),
                dots,
            ),
            plot("rate", "Population rate", "rate (Hz)", self._rate_range, lines("rate")),
            *(
                plot(
                    kind,
                    f"Voltage of cell {n}",
                    f"V{text.subscript(n)} (mV)",
                    self._voltage_range,
                    lines(f"cell {n}"),
                )
                for kind, n in (("voltage", first), ("voltage last", last))
            ),
        ]

    def _raster(self, run: NetworkRun) -> Json:
        shown = slice(*np.searchsorted(run.spike_times, self._window))
        times, cells = run.spike_times[shown], run.spike_cells[shown]
        kept = cells % self._stride == 0
        return figures.points(times[kept], cells[kept])

    def _table(self) -> Json:
        reference = self._reference.drawn
        is_timed = self._settings.reference.h is None

        def figure(runs: list[Measured], name: str, decimals: int) -> str:
            if (value := estimate(runs, name)) is None:
                return text.NOTHING
            parts = (f"{part:,.{decimals}f}" for part in value if part is not None)
            return " ± ".join(parts)

        def row(column: Column, series: Series) -> list[str]:
            runs, error = series.seeds, None
            if column.method and series.drawn and reference and is_timed:
                error = series.drawn.timing_error(reference)
            return [
                self._title(column),
                text.quantity(column.h) if column.h else "adaptive",
                figure(runs, "spike_count", 0),
                figure(runs, "mean_rate", 1),
                figure(runs, "rhythm", 1),
                figure(runs, "synchrony", 3),
                *[text.rounded(error)] * is_timed,
                f"{runs[0].evaluations:,}" if runs else text.NOTHING,
                worst(runs).status if runs else "waiting",
            ]

        measures = ["Spikes", "Mean rate (Hz)", "Rhythm (Hz)", "Synchrony"]
        timing = ["Timing error (ms)"] * is_timed
        return figures.table(
            ["Method", "Step (ms)", *measures, *timing, "Evaluations", "Status"],
            [row(*item) for item in self._results.items()],
            list(map(self._colour, self._results)),
        )
