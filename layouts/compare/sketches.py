"""A run reduced to what a page shows, so that its millions of steps can be dropped at once."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from layouts.compare.settings import Settings
from layouts.frames import figures
from layouts.frames.frame import Points
from layouts.frames.thinning import portrait_samples, trace_samples
from solvers.core import Floats, Range
from solvers.methods import Method
from solvers.runs import (
    Finding,
    Goal,
    Health,
    Run,
    Topic,
    Verdict,
    headline_of,
    judge,
    judged_spikes,
    judged_until,
    measures_of,
    quiet_notice,
    usual_goal,
)
from solvers.system import Measure, Measured, Sense

FRAME_POINTS = 42_000  # about 450 kB
CURVE_POINTS = 1600  # two for each pixel of a trace's width
OVERLAY_POINTS = 2400  # the same where one plot fills the page
_TRACK_POINTS = 1200  # of the path of the dot, which only has to look smooth
_CYCLE_SHARE = 8  # the last cycle gets an eighth of a portrait's points
_MIN_CYCLES = 4  # with fewer, there is no transient to tell the last cycle from
_MAX_GROWTH = 2  # of the true ranges, over which a wild run's portrait is still drawn in detail


class AxisRanges(NamedTuple):
    x: Range  # of the portrait
    y: Range
    trace: Range


@dataclass(frozen=True)
class Sketch:
    h: float | None
    health: Health
    goal: Goal
    verdict: Verdict
    is_judged: bool  # it is a method's run, and has a true solution to be held to
    sense: Sense | None  # the equation that it solves, where noise makes that matter
    spike_times: Floats
    spike_count: int | None
    judged_spikes: Floats  # those before the true solution stops being trusted
    trusted_until: float  # the true solution's, or infinity
    evaluations: int
    measures: list[Measure]
    measured: Measured
    headline: Measure | None  # the measure that matters more than the count
    portrait: Points
    cycle: Points | None  # the last one, in a plane that is drawn so
    trace: Points
    trace_points: int
    gates: dict[str, Points]
    extents: AxisRanges  # that this run covers
    ranges: AxisRanges  # that the true solution needs
    notice: str  # on the true solution
    track: tuple[Points, ...]  # x, y and the trace against time, if a dot is to follow them

    @property
    def is_stable(self) -> bool:
        return self.health.status != "unstable"

    @property
    def departure(self) -> Finding | None:
        """Where the run strays from the true solution in a way that its count does not show."""
        return self.verdict.on(Topic.APD, Topic.TRACE, Topic.LATE_RATE)

    @property
    def cycle_findings(self) -> list[Finding]:
        """A steady oscillator's size and period, as far as they could be measured."""
        if self.goal.criterion != "shape":
            return []
        findings = (self.verdict.on(Topic.SIZE), self.verdict.on(Topic.PERIOD))
        return [finding for finding in findings if finding and math.isfinite(finding.found)]


class Result(NamedTuple):
    method: Method
    run: Sketch


def points_for(settings: Settings) -> int:
    """How many points each curve may have, so that a whole frame stays small."""
    runs = len(settings.steps) + 1
    curves_per_run = 2 + len(settings.looks.gates) / 2  # a gate gets half as many
    curves = runs * curves_per_run + 1  # the stimulus is the last
    most = OVERLAY_POINTS if settings.looks.overlay else CURVE_POINTS
    return min(most, int(FRAME_POINTS / curves))


def sketch(
    run: Run, truth: Run, settings: Settings, points: int, true: Sketch | None = None
) -> Sketch:
    """Measure and judge a run, and then thin it. `true` is the truth's sketch, if there is one yet."""
    looks = settings.looks
    watched = run[run.model.watch]
    x, y = _portrait_coordinates(run, settings)
    extents = AxisRanges(figures.extent(x), figures.extent(y), figures.extent(watched))
    ranges = true.ranges if true else _true_ranges(truth, settings)
    # An unstable run's last points are huge, and must not set the scale of its detail.
    frame = looks.frame or (
        figures.fitted(ranges.x, [extents.x], max_growth=_MAX_GROWTH),
        figures.fitted(ranges.y, [extents.y], max_growth=_MAX_GROWTH),
    )
    cycle = None
    if settings.plane.is_round and (run.spike_count or 0) >= _MIN_CYCLES:
        first, last = np.searchsorted(run.t, run.spike_times[-2:])
        cycle = _in_plane(x[first : last + 1], y[first : last + 1], frame, points // _CYCLE_SHARE)
    trace, trace_points = _in_time(run.t, watched, settings.times, points)
    gates = {name: _in_time(run.t, run[name], settings.times, points // 2) for name in looks.gates}
    goal = usual_goal(truth)
    measures = measures_of(truth)
    return Sketch(
        h=run.h,
        health=run.health_beside(truth),
        goal=goal,
        verdict=judge(run, truth, goal),
        is_judged=run is not truth and truth.status != "unstable",
        sense=run.sense,
        spike_times=run.spike_times,
        spike_count=run.spike_count,
        judged_spikes=judged_spikes(run, truth),
        trusted_until=truth.trusted_until if math.isfinite(judged_until(truth)) else math.inf,
        evaluations=run.evaluations,
        measures=measures,
        measured={measure.key: run.measured(measure, truth) for measure in measures},
        headline=headline_of(truth),
        portrait=_in_plane(x, y, frame, points - points // _CYCLE_SHARE),
        cycle=cycle,
        trace=trace,
        trace_points=trace_points,
        gates={name: curve for name, (curve, _) in gates.items()},
        extents=extents,
        ranges=ranges,
        notice=quiet_notice(run) if run is truth else "",
        track=_track(run.t, x, y, watched, settings.times) if looks.follows else (),
    )


def _portrait_coordinates(run: Run, settings: Settings) -> tuple[Floats, Floats]:
    first, second = run.model.experiment.portrait
    return run[first], settings.plane.height(run[first], run[second])


def _in_plane(x: Floats, y: Floats, frame: tuple[Range, Range], points: int) -> Points:
    kept = portrait_samples(x, y, frame, points)
    return Points(x[kept], y[kept])


def _in_time(t: Floats, values: Floats, window: Range, points: int) -> tuple[Points, int]:
    """The thinned curve, and how many points it has."""
    is_precise = figures.is_deep_zoom(window)
    if is_precise:  # each number then takes twice the room
        points //= 2
    kept = trace_samples(t, values, window, points)
    return Points(t[kept], values[kept], is_precise), len(kept)


def _track(t: Floats, x: Floats, y: Floats, watched: Floats, window: Range) -> tuple[Points, ...]:
    """The three against time. All have the same samples, or the dot would leave the path."""
    kept = np.union1d(
        trace_samples(t, x, window, _TRACK_POINTS), trace_samples(t, y, window, _TRACK_POINTS)
    )
    is_precise = figures.is_deep_zoom(window)
    return tuple(Points(t[kept], values[kept], is_precise) for values in (x, y, watched))


def _true_ranges(truth: Run, settings: Settings) -> AxisRanges:
    """The axes that show the true solution.

    A built-in model's hold still as far as they can. A file's usual ranges are guesses, and give way.
    """
    model = truth.model
    usual_x, usual_y = settings.plane.spans
    is_x_watched = model.experiment.portrait[0] == model.watch
    usual = AxisRanges(usual_x, usual_y, usual_x if is_x_watched else model.watched.span)
    if truth.status == "unstable":
        return usual
    x, y = _portrait_coordinates(truth, settings)
    levels = figures.extent(truth[model.watch])
    low, high = usual.trace
    if low < truth.problem.threshold < high:
        levels = figures.extent([*levels, truth.problem.threshold])
    needed = AxisRanges(figures.extent(x), figures.extent(y), levels)
    pairs = zip(usual, needed, strict=True)
    if model.is_built_in:
        return AxisRanges(*(figures.fitted(span, [extent]) for span, extent in pairs))
    return AxisRanges(*(figures.around(span, extent) for span, extent in pairs))
