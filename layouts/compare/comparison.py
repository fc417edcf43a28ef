"""Methods side by side over the true solution: the frame that Compare and the lessons paint."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from layouts.compare.headings import badge, heading, table
from layouts.compare.headline import headline_for
from layouts.compare.settings import Settings
from layouts.compare.sketches import CURVE_POINTS, Result, Sketch
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import (
    Axis,
    Curve,
    Frame,
    KeyEntry,
    Offer,
    Panel,
    Pick,
    Plot,
    Points,
    Track,
)
from layouts.frames.thinning import trace_samples
from solvers.core import Floats, Range
from solvers.methods import EXTRAPOLATED, Method, objection
from solvers.system import Behaviour, Sense, start_limits, step_count

# How far each end of an axis may move to hold the runs, in widths of the true solution's range.
# More would show more of a bad run, and less of the true solution.
MAX_GROWTH = 2.5
_TAME_GROWTH = 0.2  # a run that needs no more than this is "tame": it barely changes the axes

_CROWDED_SPIKES = 15  # with more in view, thick lines would merge
_MAX_DOTTED_STEPS = 80  # with more in view, a dot on each step would hide the line
_STIMULUS_SAMPLES = 20_000  # many to a pixel, so that a brief pulse shows at its full height
_STIMULUS_MARGIN = 0.15  # of the stimulus's range, to keep it off the edges of its strip
_GATE_RANGE = (-0.25, 1.25)  # wide enough to show a gate that leaves [0, 1]
_DOUBT_OVERHANG = 9  # in heights of the plot, so that the shading still fills it after a pan


class Comparison:
    """Plots that share their axes and one copy of the true solution.

    `prefix` goes before the names of the shared curves, so that one frame can hold several
    comparisons. With `max_growth`, the axes grow that far to hold every stable run. Without it
    they hold only the tame runs, if there are any, and the others leave the plot.

    With `ito_truth`, the runs that solve Itô's equation lie over that one, on the same axes.
    """

    def __init__(
        self,
        settings: Settings,
        truth: Sketch,
        results: Sequence[Result] = (),
        prefix: str = "",
        max_growth: float | None = None,
        ito_truth: Sketch | None = None,
    ) -> None:
        self.settings = settings
        self.truth = truth
        self.results = results
        self._prefix = prefix
        self._model = settings.model
        self._theory = settings.problem.theory
        self._ito_truth = ito_truth
        true_ranges = _true_ranges([truth, ito_truth] if ito_truth else [truth])
        x_range, y_range, self._trace_range = _axis_ranges(true_ranges, results, max_growth)
        self.plane_range = settings.looks.frame or (x_range, y_range)

    @cached_property
    def _ito(self) -> "Comparison | None":
        """The same comparison, over the true solution of Itô's equation."""
        if self._ito_truth is None:
            return None
        twin = copy(self)
        twin.truth = self._ito_truth
        twin._prefix = f"{self._prefix}Itô "
        twin._ito_truth = None
        return twin

    def frame(self) -> Frame:
        """Return everything that the Compare page paints."""
        settings = self.settings
        looks = settings.looks
        arrangement = self._arrangement()
        key = self.key() + figures.key_of(self._marks())
        if arrangement == "overlay":
            panels = [self._overlay_panel()]
            key = self._overlay_key() + key
        else:
            panels = [self._panel(method) for method, _ in settings.steps]
        return Frame(
            self._headline(),
            panels,
            key,
            table(settings, [part.truth for part in self._parts()], self.results),
            {name: points for part in self._parts() for name, points in part.shared().items()},
            arrangement,
            fills="freely" if looks.layout == "auto" else "as arranged",
            h=text.exact(settings.h),
            zoomed=bool(looks.window or looks.frame),
            plane=settings.plane.titles,
            handover={"studies": settings.link},
            picked=self._picked_fields() or None,
            times=settings.times if looks.follows else None,
        )

    def shared(self) -> dict[str, Points]:
        """Return the curves that are the same in every panel, by the names that plots use."""
        truth = self.truth
        problem = self.settings.problem
        curves = {"portrait": truth.portrait, "trace": truth.trace}
        if truth.cycle:
            curves["cycle"] = truth.cycle
        for name, points in truth.gates.items():
            curves[f"gate {name}"] = points
        for guide in self._theory.guides:
            curves[guide.name] = Points(guide.x, guide.y)
        curves["threshold"] = Points(self.settings.times, [problem.threshold] * 2)
        if truth.trusted_until < problem.duration:
            curves["doubt"] = self._doubt_outline()
        if truth.track:
            curves["track x"], curves["track y"], curves["track"] = truth.track
        if self._stimulus:
            curves["stimulus"] = Points(*self._stimulus)
        return {self._prefix + name: points for name, points in curves.items()}

    def key(self) -> list[KeyEntry]:
        """Return the key to the true solution, the theory's curves and the gates."""
        curves = [*(part._true_line(None) for part in self._parts()), *self._guides()]
        curves += self._predictions(self.results)[:1]  # they are all drawn alike
        curves += self._gate_styles(figures.INK).values()
        return figures.key_of(curves)

    def portrait(self, results: Sequence[Result] = ()) -> Plot:
        """Return the phase portrait of these runs over the true solution."""
        plane = self.settings.plane
        is_zoomed = bool(self.settings.looks.frame)
        x_title, y_title = plane.titles
        x_range, y_range = self.plane_range
        curves = [
            *(path for part in self._parts(results) for path in part._true_paths()),
            *self._guides(),
            *self._paths(results),
            *self._predictions(results),
        ]
        reaches = []
        for run in _stable_runs(results):
            x_extent, y_extent, _ = run.extents
            reaches += [(x_extent, x_range), (y_extent, y_range)]
        return Plot(
            "portrait",
            f"Phase portrait: {y_title} against {x_title}",
            Axis(x_title, x_range),
            Axis(y_title, y_range),
            curves,
            zoom="frame",
            round=plane.is_round and not is_zoomed,
            pick=self._pick(),
            tracks=self._portrait_tracks(results) or None,
            flag=None if is_zoomed else _leaving_flag(reaches),
        )

    def trace(self, results: Sequence[Result] = (), marks: Sequence[Curve] = ()) -> Plot:
        """Return the watched variable of these runs against time, over the true solution."""
        first, last = np.searchsorted(self.truth.spike_times, self.settings.times)
        is_crowded = last - first > _CROWDED_SPIKES
        true_width = 2 if is_crowded else 3
        curves = [part._true_line("trace", true_width) for part in self._parts(results)]
        curves += [mark for mark in marks if not mark.is_filled]
        for style, run in _styled_runs(results, width=0.8 if is_crowded else 1.3):
            has_dots = run.trace_points <= _MAX_DOTTED_STEPS
            curves.append(replace(style, where=run.trace, dot=4 if has_dots else 0))
        curves += [mark for mark in marks if mark.is_filled]

        reaches = []
        for run in _stable_runs(results):
            _, _, trace_extent = run.extents
            reaches.append((trace_extent, self._trace_range))
        title = text.variable(self._model.watched)
        plot = self._time_plot("trace", title, self._trace_range, curves)
        return replace(
            plot, tracks=self._trace_tracks(results) or None, flag=_leaving_flag(reaches)
        )

    # The two true solutions of an equation with noise

    def _part_for(self, run: Sketch) -> "Comparison":
        """Return the comparison whose true solution this run is held to."""
        return self._ito if self._ito and run.sense is Sense.ITO else self

    def _parts(self, results: Sequence[Result] = ()) -> list["Comparison"]:
        """Return one comparison for each true solution that these runs need, or for every one."""
        parts = [self, self._ito] if self._ito else [self]
        if not results:
            return parts
        needed = [self._part_for(run) for _, run in results]
        return [part for part in parts if part in needed]

    def _headline(self) -> str:
        sentences: list[str] = []
        for part in self._parts(self.results):
            results = [result for result in self.results if self._part_for(result.run) is part]
            sentences.append(headline_for(self.settings, part.truth, results, bool(sentences)))
        return " ".join(sentences)

    def _true_line(self, curve: str | None, width: float = 3) -> Curve:
        """Return the line of one of the true solution's shared curves, or with None, its style."""
        line = figures.true_line(curve and self._prefix + curve, width=width)
        if self.truth.sense:
            line = replace(line, name=f"{line.name} ({self.truth.sense})")
        if self.truth.sense is Sense.ITO:
            line = replace(line, dash=figures.DASHED)
        return line

    # Panels

    def _arrangement(self) -> Literal["overlay", "rows", "columns"]:
        looks = self.settings.looks
        if not self.settings.steps or (looks.overlay and not self.settings.is_paused):
            return "overlay"
        if looks.layout == "auto":
            is_oscillator = self._model.behaviour is Behaviour.OSCILLATING
            is_about_planes = looks.geometry or looks.follows or is_oscillator
            return "columns" if is_about_planes else "rows"
        return "rows" if looks.layout == "rows" else "columns"

    def _panel(self, method: Method) -> Panel:
        run = dict(self.results).get(method)
        if run is None:
            return self._inapplicable_panel(method)
        part = self._part_for(run)
        panel = heading(self.settings, part.truth, method, run)
        return replace(panel, plots=part._plots([Result(method, run)]))

    def _inapplicable_panel(self, method: Method) -> Panel:
        """Return a panel that says why the method does not apply, and offers one that does."""
        chosen = [other.name for other, _ in self.settings.steps]
        swapped = [EXTRAPOLATED if name == method.name else name for name in chosen]
        return Panel(
            title=method.title,
            colour=figures.colour(method),
            badge="Does not apply",
            tone="absent",
            alert=objection(method, self._model),
            offer=Offer("Use extrapolated Strang", {"methods": ",".join(dict.fromkeys(swapped))}),
        )

    def _overlay_panel(self) -> Panel:
        alerts = [f"{m.title}: {run.health.message}" for m, run in self.results if run.health.brief]
        alerts += [objection(method, self._model) for method, _ in self.settings.steps]
        return Panel(self._plots(self.results), alert="\n".join(filter(None, alerts)))

    def _overlay_key(self) -> list[KeyEntry]:
        return [
            replace(figures.key_entry(style), note=badge(self._part_for(run).truth, run))
            for style, run in _styled_runs(self.results, width=1.3)
        ]

    def _plots(self, results: Sequence[Result]) -> list[Plot]:
        plots = []
        if len(self._model.names) > 1:
            plots.append(self.portrait(results))
        plots.append(self.trace(results, self._marks()))
        if self.settings.looks.gates:
            plots.append(self._gate_strip(results))
        current = self._model.experiment.input
        if self._stimulus and current:
            _, levels = self._stimulus
            plots.append(self._stimulus_strip(text.labelled(current.name, current.unit), levels))
        return plots

    # Parts of the portrait

    def _true_paths(self) -> list[Curve]:
        if not self.truth.cycle:
            return [self._true_line("portrait")]
        return [self._true_line("portrait", width=1), self._true_line("cycle", width=5)]

    def _paths(self, results: Sequence[Result]) -> Iterator[Curve]:
        """Yield each run's path. A last cycle is bold, and the transient before it is faint."""
        for style, run in _styled_runs(results, width=1):
            if run.cycle:
                yield replace(style, where=run.portrait, opacity=0.3, dash=())
                yield replace(style, where=run.cycle, width=2)
            else:
                yield replace(style, where=run.portrait)

    def _guides(self) -> list[Curve]:
        dash = figures.DOTTED if self.settings.plane.is_round else figures.DASHED
        return [
            Curve(self._prefix + guide.name, guide.name, figures.GUIDE, width=1, dash=dash)
            for guide in self._theory.guides
        ]

    def _predictions(self, results: Sequence[Result]) -> list[Curve]:
        """Return the cycle that theory predicts for each run, where it predicts one."""
        curves = []
        for method, run in results:
            cycle = self._theory.prediction(method.family, run.h or 0)
            if cycle:
                points = Points(cycle.x, cycle.y)
                curves.append(Curve(points, cycle.name, figures.INK, width=1, dash=figures.DASHED))
        return curves

    def _pick(self) -> Pick | None:
        """Return how a click in the portrait sets the start, if its axes are two variables."""
        model = self._model
        names = model.experiment.portrait
        if len(set(names)) != 2:
            return None
        limits = [start_limits(model.variables[model.index(name)]) for name in names]
        return Pick([f"init.{name}" for name in names], self.settings.plane.inverse, limits)

    def _picked_fields(self) -> list[str]:
        """Return the fields of the portrait's variables whose start the user has set."""
        started = [self._model.names[index] for index, _ in self.settings.problem.initial]
        return [f"init.{name}" for name in started if name in self._model.experiment.portrait]

    def _portrait_tracks(self, results: Sequence[Result]) -> list[Track]:
        tracks = []
        if self.truth.track:
            tracks.append(Track(figures.GUIDE, up="track y", across="track x"))
        for method, run in results:
            if run.track:
                x, y, _ = run.track
                tracks.append(Track(figures.colour(method), up=y, across=x))
        return tracks

    # Parts of the plots against time

    def _time_plot(self, kind: str, title: str, limits: Range, curves: list[Curve]) -> Plot:
        time = Axis(text.labelled("t", self._model.time_unit), self.settings.times)
        return Plot(kind, f"Time trace of {title}", time, Axis(title, limits), curves, zoom="time")

    def _trace_tracks(self, results: Sequence[Result]) -> list[Track]:
        tracks = []
        if self.truth.track:
            tracks.append(Track(figures.GUIDE, up="track"))
        for method, run in results:
            if run.track:
                _, _, watched = run.track
                tracks.append(Track(figures.colour(method), up=watched))
        return tracks

    def _marks(self) -> list[Curve]:
        """Return the threshold's line, and a shading where the true solution is in doubt."""
        problem = self.settings.problem
        low, high = self._trace_range
        marks = []
        if not self._model.spikes_are_resets and low <= problem.threshold <= high:
            name = f"Threshold, {text.quantity(problem.threshold, self._model.watched.unit)}"
            marks.append(
                Curve(self._prefix + "threshold", name, figures.GUIDE, width=0.8, dash=(2, 4))
            )
        if self.truth.trusted_until < problem.duration:
            marks.append(
                figures.shading(self._prefix + "doubt", "True solution not certain", figures.DOUBT)
            )
        return marks

    def _doubt_outline(self) -> Points:
        low, high = self._trace_range
        overhang = _DOUBT_OVERHANG * (high - low)
        times = (self.truth.trusted_until, self.settings.problem.duration)
        return figures.rectangle(times, (low - overhang, high + overhang))

    def _gate_strip(self, results: Sequence[Result]) -> Plot:
        curves = [
            replace(part._true_line(f"gate {name}"), name=f"True {name}")
            for part in self._parts(results)
            for name in self.settings.looks.gates
        ]
        for method, run in results:
            for name, style in self._gate_styles(figures.colour(method)).items():
                curves.append(replace(style, where=run.gates[name]))
        return self._time_plot("strip", "gates", _GATE_RANGE, curves)

    def _gate_styles(self, colour: str) -> dict[str, Curve]:
        """Return a curve without points for each gate that is shown."""
        return {
            name: Curve(None, f"gate {name}", colour, width=1.1, dash=figures.dash_pattern(i))
            for i, name in enumerate(self.settings.looks.gates)
        }

    def _stimulus_strip(self, title: str, levels: Floats) -> Plot:
        low, high = figures.extent([0, *figures.extent(levels)])
        margin = _STIMULUS_MARGIN * ((high - low) or 1)
        curve = Curve(self._prefix + "stimulus", "Stimulus", figures.INK)
        return self._time_plot("strip", title, (low - margin, high + margin), [curve])

    @cached_property
    def _stimulus(self) -> tuple[Floats, Floats] | None:
        """The times and levels at which the stimulus is drawn, or None if it is not shown."""
        stimulus = self.settings.problem.stimulus
        if not stimulus or not self.settings.looks.shows_stimulus:
            return None
        begin, end = self.settings.times
        spacing = (end - begin) / _STIMULUS_SAMPLES
        # One more sample at each end takes the curve to the edges of the plot.
        first = step_count(begin, spacing) - 1
        count = _STIMULUS_SAMPLES + 2
        levels = stimulus.amplitude * stimulus.step_means(spacing, first, count)
        t = (first + 0.5 + np.arange(count)) * spacing
        shown = trace_samples(t, levels, (begin, end), CURVE_POINTS)
        return t[shown], levels[shown]


def _stable_runs(results: Sequence[Result]) -> list[Sketch]:
    return [run for _, run in results if run.health.status != "unstable"]


def _true_ranges(truths: Sequence[Sketch]) -> list[Range]:
    """Return the ranges that hold every true solution."""
    by_axis = zip(*(truth.ranges for truth in truths), strict=True)
    return [(min(low for low, _ in axis), max(high for _, high in axis)) for axis in by_axis]


def _axis_ranges(
    true_ranges: list[Range], results: Sequence[Result], max_growth: float | None
) -> list[Range]:
    """Return the ranges of the portrait's x, of its y, and of the trace."""
    runs = _stable_runs(results)
    if max_growth is None:
        max_growth = MAX_GROWTH
        runs = [run for run in runs if _is_tame(run, true_ranges)] or runs
    return [
        figures.fitted(true_range, [run.extents[axis] for run in runs], max_growth)
        for axis, true_range in enumerate(true_ranges)
    ]


def _is_tame(run: Sketch, true_ranges: list[Range]) -> bool:
    for (low, high), (lowest, highest) in zip(true_ranges, run.extents, strict=True):
        margin = _TAME_GROWTH * (high - low)
        if not (low - margin <= lowest and highest <= high + margin):
            return False
    return True


def _leaving_flag(reaches: Sequence[tuple[Range, Range]]) -> str | None:
    """Return a label with the value that lies furthest outside its axis, or None if none does.

    Each of `reaches` is the extent of a run, and the range of the axis on which it is drawn.
    """
    outside = []
    for extent, (low, high) in reaches:
        for value in extent:
            if not low <= value <= high:
                distance = max(low - value, value - high) / (high - low)
                outside.append((distance, value))
    if not outside:
        return None
    _, furthest = max(outside)
    return f"↗\ufe0e leaves, to {text.rounded(furthest, 2)}"


def _styled_runs(results: Sequence[Result], width: float) -> list[tuple[Curve, Sketch]]:
    """Return each run with a curve in its method's style, which has no points yet."""
    return [
        (Curve(None, method.title, figures.colour(method), width, figures.dash_pattern(i)), run)
        for i, (method, run) in enumerate(results)
    ]
