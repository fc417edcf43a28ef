"""A run reduced to what a page shows, so that its millions of steps can be dropped at once."""

import math
from dataclasses import dataclass

import numpy as np

from layouts.compare.settings import Settings
from layouts.frames import figures
from layouts.frames.frame import Points
from layouts.frames.thinning import portrait_samples, trace_samples
from solvers.core import Floats, Range
from solvers.methods import Method
from solvers.runs import (
    Health,
    Run,
    Verdict,
    headline_of,
    judge,
    judged_until,
    measures_of,
    quiet_notice,
    spikes_until,
    usual_goal,
)
from solvers.system import Measure, Measured

FRAME_POINTS = 42_000  # about 450 kB
CURVE_POINTS, OVERLAY_POINTS = 1600, 2400
_TRACK_POINTS = 1200
_CYCLE_SHARE = 8  # the last cycle gets an eighth of a portrait's points


@dataclass(frozen=True)
class Sketch:
    h: float | None
    health: Health
    verdict: Verdict
    spike_times: Floats
    spike_count: int | None
    judged_spikes: Floats  # those before the true solution stops being trusted
    trusted_until: float  # the true solution's, or infinity
    evaluations: int
    measured: Measured
    headline: Measure | None
    portrait: Points
    cycle: Points | None  # the last one, in a plane that is drawn so
    trace: Points
    trace_points: int
    gates: dict[str, Points]
    extents: tuple[Range, Range, Range]  # of the portrait's x and y, and of the trace
    ranges: tuple[Range, Range, Range]  # the same, as the true solution needs them
    notice: str  # on the true solution
    track: tuple[Points, ...]  # the same three against time, if a dot is to follow them


Result = tuple[Method, Sketch]


def points_for(settings: Settings) -> int:
    """For each curve, so that a whole frame stays small."""
    curves = (len(settings.steps) + 1) * (2 + len(settings.looks.gates) / 2) + 1
    return min(
        OVERLAY_POINTS if settings.looks.overlay else CURVE_POINTS, int(FRAME_POINTS / curves)
    )


def sketch(
    run: Run, truth: Run, settings: Settings, points: int, true: Sketch | None = None
) -> Sketch:
    """Measurements are taken before thinning. `true` is the truth's sketch, if there is one yet."""
    plane, watched = settings.plane, run[run.model.watch]
    x, y = (run[name] for name in run.model.experiment.portrait)
    y = plane.height(x, y)
    extents = figures.extent(x), figures.extent(y), figures.extent(watched)
    # An unstable run's last points are huge, and must not set the scale of its detail.
    ranges, cut = true.ranges if true else _ranges(truth, settings), judged_until(truth)
    across, up = (figures.fitted(ranges[i], [extents[i]], most_growth=2) for i in (0, 1))

    def in_plane(part: slice, most: int) -> Points:
        kept = portrait_samples(x[part], y[part], settings.looks.frame or (across, up), most)
        return Points(x[part][kept], y[part][kept])

    def in_time(values: Floats, most: int) -> tuple[Points, int]:
        precise = figures.is_deep_zoom(settings.times)
        shown = trace_samples(run.t, values, settings.times, most // 2 if precise else most)
        return Points(run.t[shown], values[shown], precise), len(shown)

    cycle = None
    if plane.is_round and (run.spike_count or 0) > 3:
        first, last = np.searchsorted(run.t, run.spike_times[-2:])
        cycle = in_plane(slice(first, last + 1), points // _CYCLE_SHARE)
    return Sketch(
        run.h,
        run.health_beside(truth),
        judge(run, truth, usual_goal(truth)),
        run.spike_times,
        run.spike_count,
        spikes_until(run, cut),
        truth.trusted_until if cut < math.inf else cut,
        run.evaluations,
        {measure.key: run.measured(measure, truth) for measure in measures_of(run.problem)},
        headline_of(truth),
        in_plane(slice(None), points - points // _CYCLE_SHARE),
        cycle,
        *in_time(watched, points),
        {name: in_time(run[name], points // 2)[0] for name in settings.looks.gates},
        extents,
        ranges,
        quiet_notice(run) if run is truth else "",
        _track(run.t, (x, y, watched), settings.times) if settings.looks.follows else (),
    )


def _track(t: Floats, rows: tuple[Floats, ...], times: Range) -> tuple[Points, ...]:
    """All have the same samples, or the dot would leave the path."""
    kept = np.union1d(*(trace_samples(t, row, times, _TRACK_POINTS) for row in rows[:2]))
    return tuple(Points(t[kept], row[kept], figures.is_deep_zoom(times)) for row in rows)


def _ranges(truth: Run, settings: Settings) -> tuple[Range, Range, Range]:
    """A built-in model's axes hold still. A file's usual ranges are guesses, and give way."""
    model, plane, threshold = truth.model, settings.plane, truth.problem.threshold
    names, is_x = model.experiment.portrait, model.experiment.portrait[0] == model.watch
    usual = (*plane.spans, plane.spans[0] if is_x else model.watched.span)
    if truth.status == "unstable":
        return usual
    x, y, levels = (
        figures.extent(truth.extents[:, model.index(name)]) for name in (*names, model.watch)
    )
    if settings.problem.theory.plane:
        y = figures.extent(plane.height(*(truth[name] for name in names)))
    if usual[2][0] < threshold < usual[2][1]:
        levels = figures.extent([*levels, threshold])
    across, up, level = (
        figures.around(span, shown) if model.origin.text else figures.fitted(span, [shown])
        for span, shown in zip(usual, (x, y, levels), strict=True)
    )
    return across, up, level
