"""Methods side by side over the true solution: the frame that Compare and the lessons paint."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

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
from solvers.system import start_limits, step_count

MOST_GROWTH, _TAME_GROWTH = 2.5, 0.2  # of an axis, at each end
MANY_SPIKES = 15  # more in view, and lines are thinner
FEW_STEPS = 80  # at most this many in view, and each gets a dot
_STIMULUS_SAMPLES = 20_000
_TRACKS = ("track x", "track y", "track")


class Comparison:
    """Plots that share their axes and one copy of the true solution."""

    def __init__(
        self,
        settings: Settings,
        truth: Sketch,
        results: Sequence[Result] = (),
        prefix: str = "",
        most_growth: float | None = None,
    ) -> None:
        """Unless `most_growth` is given, a wild run leaves the frame of the tame ones."""
        self.settings, self.truth, self.results, self._prefix = settings, truth, results, prefix
        self._model, self._plane = settings.model, settings.plane
        self._theory, self._watched = settings.problem.theory, settings.model.watched
        stable = [run for _, run in results if run.health.status != "unstable"]
        if most_growth is None:
            tame = [run for run in stable if _fits(run, truth.ranges, _TAME_GROWTH)]
            stable, most_growth = tame or stable, MOST_GROWTH
        x, y, self._levels = (
            figures.fitted(base, [run.extents[i] for run in stable], most_growth)
            for i, base in enumerate(truth.ranges)
        )
        self.plane_range = settings.looks.frame or (x, y)

    def frame(self) -> Frame:
        """Everything that the Compare page paints."""
        settings, looks, key = self.settings, self.settings.looks, self.key()
        key += figures.key_of(replace(mark, width=mark.width or 10) for mark in self._marks())
        if is_overlaid := not settings.steps or (looks.overlay and not settings.is_paused):
            panels, key = [self._overlay_panel()], self._overlay_key() + key
        else:
            panels = [self._panel(method) for method, _ in settings.steps]
        is_about_planes = looks.geometry or looks.follows or self._model.experiment.oscillator
        is_wide = looks.layout == "rows" or (looks.layout == "auto" and not is_about_planes)
        started = [self._model.names[i] for i, _ in settings.problem.initial]
        return Frame(
            headline_for(settings, self.truth, self.results),
            panels,
            key,
            table(settings, self.truth, self.results),
            self.shared(),
            "overlay" if is_overlaid else "rows" if is_wide else "columns",
            fills="freely" if looks.layout == "auto" else "as arranged",
            h=text.exact(settings.h),
            zoomed=bool(looks.window or looks.frame),
            plane=self._plane.titles,
            handover={"studies": settings.link},
            picked=[f"init.{x}" for x in started if x in self._model.experiment.portrait] or None,
            times=settings.times if looks.follows else None,
        )

    def shared(self) -> dict[str, Points]:
        curves = {
            "portrait": self.truth.portrait,
            "trace": self.truth.trace,
            "cycle": self.truth.cycle,
        }
        curves |= {f"gate {name}": where for name, where in self.truth.gates.items()}
        curves |= {guide.name: Points(guide.x, guide.y) for guide in self._theory.guides}
        curves["threshold"] = Points(self.settings.times, [self.settings.problem.threshold] * 2)
        if (begin := self.truth.trusted_until) < (end := self.settings.problem.duration):
            low, high = np.add(self._levels, np.ptp(self._levels) * np.array([-9, 9]))
            curves["doubt"] = Points([begin, end, end, begin], [low, low, high, high])
        curves |= dict(zip(_TRACKS, self.truth.track, strict=False))
        curves["stimulus"] = self._stimulus and Points(*self._stimulus)
        return {self._prefix + name: where for name, where in curves.items() if where}

    def key(self) -> list[KeyEntry]:
        curves = [figures.true_line(None), *self._guides(), *self._predictions(self.results)[:1]]
        return figures.key_of([*curves, *self._gate_lines(None)])

    def portrait(self, results: Sequence[Result] = ()) -> Plot:
        titles, names = self._plane.titles, self._model.experiment.portrait
        cycle = self.truth.cycle
        curves = [
            figures.true_line(self._prefix + "portrait", width=1 if cycle else 3),
            *([figures.true_line(self._prefix + "cycle", width=5)] if cycle else []),
            *self._guides(),
            *self._paths(results),
            *self._predictions(results),
        ]
        limits = [start_limits(self._model.variables[self._model.index(name)]) for name in names]
        pick = Pick([f"init.{name}" for name in names], self._plane.inverse, limits)
        tracks = [Track(figures.GUIDE, _TRACKS[1], _TRACKS[0])] * bool(self.truth.track)
        tracks += [
            Track(figures.colour(m), run.track[1], run.track[0]) for m, run in results if run.track
        ]
        return Plot(
            "portrait",
            f"Phase portrait: {titles[1]} against {titles[0]}",
            Axis(titles[0], self.plane_range[0]),
            Axis(titles[1], self.plane_range[1]),
            curves,
            "frame",
            self._plane.is_round and not self.settings.looks.frame,
            pick if len(set(names)) == 2 else None,
            tracks=tracks or None,
            flag=None
            if self.settings.looks.frame
            else _flag(results, dict(enumerate(self.plane_range))),
        )

    def _guides(self) -> list[Curve]:
        dash = figures.DOTTED if self._plane.is_round else figures.DASHED
        return [
            Curve(self._prefix + g.name, g.name, figures.GUIDE, 1, dash)
            for g in self._theory.guides
        ]

    def _predictions(self, results: Sequence[Result]) -> list[Curve]:
        found = (self._theory.prediction(method.family, run.h or 0) for method, run in results)
        return [Curve(Points(g.x, g.y), g.name, figures.INK, 1, figures.DASHED) for g in found if g]

    def _paths(self, results: Sequence[Result]) -> Iterator[Curve]:
        """Where a long transient would fill the plane it is faint, and the last cycle bold."""
        for path, run in _lines(results, 1):
            if run.cycle:
                yield replace(path, where=run.portrait, opacity=0.3, dash=())
            yield replace(path, where=run.cycle or run.portrait, width=2 if run.cycle else 1)

    def _marks(self) -> list[Curve]:
        """On a trace: the threshold, and the time in which the true solution is in doubt."""
        threshold, marks = self.settings.problem.threshold, []
        if self._model.has_threshold and self._levels[0] <= threshold <= self._levels[1]:
            name = f"Threshold, {text.quantity(threshold, self._watched.unit)}"
            marks.append(Curve(self._prefix + "threshold", name, figures.GUIDE, 0.8, (2, 4)))
        if self.truth.trusted_until < self.settings.problem.duration:
            name = "True solution not certain"
            marks.append(Curve(self._prefix + "doubt", name, figures.DOUBT, 0, is_filled=True))
        return marks

    def trace(self, results: Sequence[Result] = (), marks: Sequence[Curve] = ()) -> Plot:
        crowded = np.ptp(np.searchsorted(self.truth.spike_times, self.settings.times)) > MANY_SPIKES
        curves = [figures.true_line(self._prefix + "trace", width=2 if crowded else 3)]
        curves += [mark for mark in marks if not mark.is_filled]
        curves += [
            replace(line, where=run.trace, dot=4 if run.trace_points <= FEW_STEPS else 0)
            for line, run in _lines(results, 0.8 if crowded else 1.3)
        ]
        curves += [mark for mark in marks if mark.is_filled]
        tracks = [Track(figures.GUIDE, _TRACKS[2])] * bool(self.truth.track)
        tracks += [Track(figures.colour(m), run.track[2]) for m, run in results if run.track]
        plot = self._in_time("trace", text.variable(self._watched), self._levels, curves)
        return replace(plot, tracks=tracks or None, flag=_flag(results, {2: self._levels}))

    def _panel(self, method: Method) -> Panel:
        if run := dict(self.results).get(method):
            return replace(
                heading(self.settings, self.truth, method, run), plots=self._plots([(method, run)])
            )
        reason, names = objection(method, self._model), [m.name for m, _ in self.settings.steps]
        instead = dict.fromkeys(EXTRAPOLATED if name == method.name else name for name in names)
        offer = Offer("Use extrapolated Strang", {"methods": ",".join(instead)})
        return Panel(
            (),
            method.title,
            figures.colour(method),
            "Does not apply",
            "absent",
            alert=reason,
            offer=offer,
        )

    def _overlay_panel(self) -> Panel:
        alerts = [f"{m.title}: {run.health.message}" for m, run in self.results if run.health.brief]
        alerts += [objection(method, self._model) for method, _ in self.settings.steps]
        return Panel(self._plots(self.results), alert="\n".join(filter(None, alerts)))

    def _overlay_key(self) -> list[KeyEntry]:
        lines = _lines(self.results, 1.3)
        return [
            replace(figures.key_of([line])[0], note=badge(self.truth, run)) for line, run in lines
        ]

    def _plots(self, results: Sequence[Result]) -> list[Plot]:
        plots = [self.portrait(results)] if self._model.names[1:] else []
        plots.append(self.trace(results, self._marks()))
        if names := self.settings.looks.gates:
            curves = [figures.true_line(f"{self._prefix}gate {n}", f"True {n}") for n in names]
            curves += [curve for result in results for curve in self._gate_lines(result)]
            plots.append(self._in_time("strip", "gates", (-0.25, 1.25), curves))
        if self._stimulus and (current := self._model.experiment.input):
            low, high = figures.extent([0, *figures.extent(self._stimulus[1])])
            margin, title = 0.15 * (high - low or 1), text.labelled(current.name, current.unit)
            curve = Curve(self._prefix + "stimulus", "Stimulus", figures.INK)
            plots.append(self._in_time("strip", title, (low - margin, high + margin), [curve]))
        return plots

    def _gate_lines(self, result: Result | None) -> list[Curve]:
        """A result's gates, or with none, how each is drawn."""
        shade = figures.colour(result[0]) if result else figures.INK
        return [
            Curve(
                result and result[1].gates[name],
                f"gate {name}",
                shade,
                1.1,
                figures.dash_pattern(i),
            )
            for i, name in enumerate(self.settings.looks.gates)
        ]

    def _in_time(self, kind: str, title: str, levels: Range, curves: list[Curve]) -> Plot:
        time = Axis(text.labelled("t", self._model.time_unit), self.settings.times)
        return Plot(kind, f"Time trace of {title}", time, Axis(title, levels), curves, "time")

    @cached_property
    def _stimulus(self) -> tuple[Floats, Floats] | None:
        stimulus, (begin, end) = self.settings.problem.stimulus, self.settings.times
        if not stimulus or not self.settings.looks.shows_stimulus:
            return None
        spacing = (end - begin) / _STIMULUS_SAMPLES
        first, count = step_count(begin, spacing) - 1, _STIMULUS_SAMPLES + 2
        levels = stimulus.amplitude * stimulus.step_means(spacing, first, count)
        t = (first + 0.5 + np.arange(count)) * spacing
        shown = trace_samples(t, levels, (begin, end), CURVE_POINTS)
        return t[shown], levels[shown]


def _fits(run: Sketch, ranges: Sequence[Range], growth: float) -> bool:
    return all(
        low - growth * (high - low) <= lowest and highest <= high + growth * (high - low)
        for (low, high), (lowest, highest) in zip(ranges, run.extents, strict=True)
    )


def _flag(results: Sequence[Result], ranges: Mapping[int, Range]) -> str | None:
    """How far the stable runs go outside these ranges, each of which has its place in `extents`."""
    outside = [
        (max(low - end, end - high) / (high - low), end)
        for _, run in results
        for i, (low, high) in ranges.items()
        for end in run.extents[i]
        if run.health.status != "unstable" and not low <= end <= high
    ]
    return f"↗\ufe0e leaves, to {text.rounded(max(outside)[1], 2)}" if outside else None


def _lines(results: Sequence[Result], width: float) -> list[tuple[Curve, Sketch]]:
    """How each run is drawn, though not yet where."""
    return [
        (Curve(None, method.title, figures.colour(method), width, figures.dash_pattern(i)), run)
        for i, (method, run) in enumerate(results)
    ]
