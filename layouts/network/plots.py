"""The plots in each column of the Network page: a raster, the rate and two cells' voltages."""

import math
from collections.abc import Mapping

import numpy as np

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Plot, Points
from layouts.frames.thinning import trace_samples
from layouts.network.results import Column, Scene, Series
from solvers.core import Floats
from solvers.networks import NetworkRun

# Each dot is an element of Plotly's SVG, so more of them would slow the browser.
_MAX_RASTER_DOTS = 1500
_MAX_FRAME_DOTS = 9000
# More points would give finer curves, and a larger frame.
_MAX_CURVE_POINTS = 900
_MAX_FRAME_POINTS = 27_000
_CURVES_PER_COLUMN = 3  # the rate and two voltages

_FIRST_VOLLEY = 0.1  # of the window: the start sets it off, and it would flatten all that follows
_USUAL_RATES = (0, 50)  # Hz
_USUAL_VOLTAGES = (-100, 60)  # mV
_LOW_RASTER_CELLS = 5  # fewer cells need only a low raster
_LARGE_DOT_CELLS = 20  # fewer cells leave room for large dots


class NetworkPlots:
    """Plots on axes that all columns share. The reference is the first of the results."""

    def __init__(self, scene: Scene, results: Mapping[Column, Series]) -> None:
        self._size = scene.size
        self._window = scene.window or (0, scene.duration)
        points_each = _MAX_FRAME_POINTS // (_CURVES_PER_COLUMN * len(results))
        self._curve_points = min(_MAX_CURVE_POINTS, points_each)
        # A sensitive network soon parts from its reference, which would then only clutter a plot.
        reference = next(iter(results.values()))
        self._backdrop = None if scene.is_sensitive else reference.drawn

        runs = [series.drawn for series in results.values() if series.drawn]
        self._rates = {run: run.population_rate() for run in runs}
        max_spikes = max((len(run.spike_times[self._in_window(run)]) for run in runs), default=0)
        dots_each = min(_MAX_RASTER_DOTS, _MAX_FRAME_DOTS / len(results))
        self.stride = max(1, math.ceil(max_spikes / dots_each))  # rasters show one cell in so many

        stable = [run for run in runs if run.status != "unstable"]
        peak_rate = max(map(self._peak_rate, stable), default=0)
        self._rate_range = figures.fitted(_USUAL_RATES, [(0, peak_rate)])
        extents = [figures.extent(trace) for run in stable for trace in run.traces.values()]
        self._voltage_range = figures.fitted(_USUAL_VOLTAGES, extents, max_growth=2)

    def shared(self) -> dict[str, Points]:
        """Return the reference's curves, if they are drawn behind each method's."""
        return self._curves(self._backdrop) if self._backdrop else {}

    def of_column(self, column: Column, run: NetworkRun | None) -> list[Plot]:
        """Return a column's plots from top to bottom. Its run is None until it is done."""
        colour = column.colour if column.method else figures.INK
        own = self._curves(run) if run else {}

        def lines(name: str) -> list[Curve]:
            curves = []
            if self._backdrop and column.method:
                curves.append(figures.true_line(name, "Reference", width=2.5))
            if run:
                curves.append(Curve(own[name], column.title, colour, width=1))
            return curves

        def voltage(kind: str, cell: int, time_title: str) -> Plot:
            y = Axis(f"V{text.subscript(cell)} (mV)", self._voltage_range)
            return self._plot(kind, f"Voltage of cell {cell}", y, lines(f"cell {cell}"), time_title)

        rate_axis = Axis("rate (Hz)", self._rate_range)
        return [
            self._raster(run, column.title, colour),
            self._plot("rate", "Population rate", rate_axis, lines("rate")),
            voltage("voltage", 0, time_title=""),
            voltage("voltage last", self._size - 1, time_title="t (ms)"),
        ]

    def _plot(
        self, kind: str, label: str, y: Axis, curves: list[Curve], time_title: str = ""
    ) -> Plot:
        return Plot(kind, label, Axis(time_title, self._window), y, curves, zoom="time")

    def _raster(self, run: NetworkRun | None, title: str, colour: str) -> Plot:
        curves = []
        if run:
            in_window = self._in_window(run)
            times = run.spike_times[in_window]
            cells = run.spike_cells[in_window]
            is_shown = cells % self.stride == 0
            size = 5 if self._size < _LARGE_DOT_CELLS else 2.2
            curves = [figures.dots(Points(times[is_shown], cells[is_shown]), title, colour, size)]
        margin = max(0.9, 0.02 * self._size)  # keeps the first and last cells off the edges
        y = Axis("cell", (-margin, self._size - 1 + margin))
        kind = "raster few" if self._size < _LOW_RASTER_CELLS else "raster"
        return self._plot(kind, "Raster of spikes", y, curves)

    def _in_window(self, run: NetworkRun) -> slice:
        """Return the slice of the run's spikes that lie in the window."""
        return slice(*np.searchsorted(run.spike_times, self._window))

    def _peak_rate(self, run: NetworkRun) -> float:
        """Return the highest population rate in the window, after the first volley."""
        begin, end = self._window
        t, rate = self._rates[run]
        counts = (t >= begin + _FIRST_VOLLEY * (end - begin)) & (t <= end)
        return float(np.max(rate[counts], initial=0))

    def _curves(self, run: NetworkRun) -> dict[str, Points]:
        """Return the population's rate and the recorded cells' voltages, by name."""
        curves = {"rate": self._thinned(*self._rates[run])}
        for cell, trace in run.traces.items():
            curves[f"cell {cell}"] = self._thinned(run.t, trace)
        return curves

    def _thinned(self, t: Floats, values: Floats) -> Points:
        kept = trace_samples(t, values, self._window, self._curve_points)
        return Points(t[kept], values[kept], precise=figures.is_deep_zoom(self._window))
