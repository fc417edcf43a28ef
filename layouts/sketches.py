"""A run reduced to what a page shows, so that its millions of steps can be dropped at once."""

from dataclasses import dataclass

import numpy as np

from layouts import figures
from layouts.figures import Json
from layouts.subjects import Measured, Subject
from solvers.arrays import Floats
from solvers.run import Run
from solvers.thinning import Range, portrait_samples, trace_samples

MOST_GATES = 6


@dataclass(frozen=True)
class Detail:
    """How much of a run to keep."""

    points: int = 1600  # per curve
    window: Range | None = None
    frame: tuple[Range, Range] | None = None
    gates: bool = False


@dataclass(frozen=True)
class Sketch:
    h: float | None
    status: str
    message: str
    spike_times: Floats
    spike_count: int | None
    evaluations: int
    measured: Measured
    portrait: Json
    cycle: Json  # the last one, for a model that is drawn so; else empty
    trace: Json
    trace_points: int
    gates: dict[str, Json]
    plane_extents: tuple[Range, Range]
    trace_extent: Range


def gates_of(subject: Subject) -> list[str]:
    return [variable.name for variable in subject.model.variables if variable.gate][:MOST_GATES]


def sketch(run: Run, truth: Run, subject: Subject, detail: Detail) -> Sketch:
    """Measurements are taken before thinning."""
    x, y = subject.plane(run)
    extents = figures.extent(x), figures.extent(y)
    # An unstable run's last points are huge, and must not set the scale of its detail.
    spans = subject.plane_spans()
    scales = [figures.fitted(s, [e], most_growth=2) for s, e in zip(spans, extents, strict=True)]

    def in_plane(x: Floats, y: Floats, points: int) -> Json:
        kept = portrait_samples(x, y, detail.frame or (scales[0], scales[1]), points)
        return figures.points(x[kept], y[kept])

    cycle = {}
    if subject.slow_transient and (run.spike_count or 0) > 3:
        first, last = np.searchsorted(run.t, run.spike_times[-2:])
        cycle = in_plane(x[first : last + 1], y[first : last + 1], detail.points // 8)
    watched = run[subject.model.watch]
    window = detail.window or (0, subject.problem.duration)

    def in_time(values: Floats, points: int) -> tuple[Json, int]:
        shown = trace_samples(run.t, values, window, points)
        precise = window[1] > 1000 * (window[1] - window[0])
        if precise and len(shown) > points // 2:
            shown = trace_samples(run.t, values, window, points // 2)
        return figures.points(run.t[shown], values[shown], precise), len(shown)

    gates = gates_of(subject) if detail.gates else []
    return Sketch(
        run.h,
        run.status,
        run.message,
        np.array(run.spike_times),
        run.spike_count,
        run.evaluations,
        {column.title: column.measure(run, truth) for column in subject.columns()},
        in_plane(x, y, detail.points * 7 // 8),
        cycle,
        *in_time(watched, detail.points),
        {name: in_time(run[name], detail.points // 2)[0] for name in gates},
        extents,
        figures.extent(watched),
    )
