"""The runs behind each lesson."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from callbacks import compare
from callbacks.files import csv_rows
from callbacks.long_work import long_work
from callbacks.reading import Reader
from layouts.figures import Json
from layouts.paper import frames as drawn
from layouts.paper import published
from layouts.paper.frames import Cell
from layouts.paper.lessons import LESSONS, LessonSettings
from layouts.paper.page import STEP
from layouts.settings import Settings
from layouts.sketches import Detail, Sketch
from solvers import checks, measure
from solvers.arrays import Floats
from solvers.families import Method
from solvers.methods import METHODS, PAPER_METHODS
from solvers.problem import Problem
from solvers.simulation import solve

FIRST_SPIKES = (48.0, 82.0)  # ms
_POINTS = 1000
_finished: dict[tuple[str, str], Json] = {}  # at most one frame for each view of each lesson


def read(reader: Reader) -> LessonSettings:
    name = reader.choice("lesson", LESSONS, "step")
    views = list(LESSONS[name].views) or [""]
    step = partial(checks.between, low=0.01, high=1.5, what="The step size h")
    return LessonSettings(
        name, reader.choice("show", views, views[0]), reader.take("h", step, STEP.default)
    )


def frames(chosen: LessonSettings) -> Iterator[Json]:
    if chosen.name == "step":
        yield _single_step(chosen.h)
    elif (key := (chosen.name, chosen.show)) in _finished:
        yield _finished[key]
    else:
        yield from long_work(_computed(*key))


def table(chosen: LessonSettings) -> Iterator[bytes]:
    if chosen.name == "step":
        rows = [
            [panel["title"], panel["badge"], panel["note"]]
            for panel in _single_step(chosen.h)["panels"]
        ]
        yield csv_rows([["Method", "Moves", "Result"], *rows])
    else:
        shown = list(_computed(chosen.name, chosen.show))[-1]["table"]
        yield csv_rows([shown["columns"], *shown["rows"]])


def _computed(name: str, show: str) -> Iterator[Json]:
    yield {"progress": 0}
    _finished[name, show] = _FRAMES[name](show)
    yield _finished[name, show]


def _experiment(lesson: str, **changes: str) -> Settings:
    """The experiment that the lesson links to, so that the two cannot drift apart."""
    return replace(compare.read(Reader(LESSONS[lesson].experiment | changes)), switches=frozenset())


def _truth(settings: Settings) -> tuple[Settings, Sketch]:
    return settings, compare.true_sketch(settings.problem, Detail(3 * _POINTS, settings.window))


@lru_cache(maxsize=128)
def _cell(settings: Settings) -> Cell:
    ((_, run),) = compare.sketches(settings, Detail(_POINTS, settings.window))
    return Cell(*_truth(settings), run)


def _cells(settings: Settings, steps: Iterable[float]) -> list[Cell]:
    runs = [replace(settings, methods=(method,), h=h) for method in settings.methods for h in steps]
    _truth(settings)  # once, before the threads would each solve it
    with ThreadPoolExecutor(2) as threads:  # the stiff lesson takes 18 million steps
        return list(threads.map(_cell, runs))


def _single_step(h: float) -> Json:
    settings = _experiment("step")
    problem = replace(settings.problem, duration=h)
    paths = {method: _stage_by_stage(problem, method, h) for method in settings.methods}
    return drawn.single_step(h, compare.true_solution(problem), paths)


def _stage_by_stage(problem: Problem, method: Method, h: float) -> Floats:
    stages = method.stages(len(problem.model.blocks))

    def after(count: int) -> Floats:
        return solve(problem, replace(method, stages=lambda _: stages[:count]), h).states[:, 1]

    return np.column_stack([problem.starts(), *map(after, range(1, len(stages) + 1))])


def _limit_cycles(_: str) -> Json:
    return drawn.limit_cycles(_truth(_experiment("cycles")), _truth(_experiment("stiff")))


def _radius_errors(_: str) -> Json:
    problem, steps = _experiment("radius-error").problem, np.geomspace(0.005, 0.5, 13)
    true = compare.true_solution(problem).mean_radius
    errors = {
        method: np.abs(
            np.array([solve(problem, method, h).mean_radius for h in steps], float) - true
        )
        for method in (METHODS[name] for name in PAPER_METHODS)
    }
    return drawn.radius_errors(problem.parameters["epsilon"], steps, errors)


def _true_neuron(_: str) -> Json:
    settings = _experiment("neuron")
    truth = compare.true_solution(settings.problem)
    peaks = measure.spike_shapes(truth.t, truth["V"], truth.spike_times, settings.problem.rearm)[0]
    return drawn.true_neuron(
        _truth(settings), _truth(replace(settings, window=FIRST_SPIKES)), peaks
    )


def _spikes(show: str) -> Json:
    settings = replace(_experiment("spikes"), window=FIRST_SPIKES if show == "shapes" else None)
    return drawn.spikes(_cells(settings, published.NEURON_STEPS), show)


def _reduced(_: str) -> Json:
    currents = [str(current) for current in published.CURRENTS]
    full = [_truth(_experiment("neuron", amplitude=current)) for current in currents]
    cells = [
        _cell(_experiment("reduced", amplitude=current, methods=method.name))
        for method in _experiment("reduced").methods
        for current in currents
    ]
    return drawn.reduced(full, cells)


_FRAMES: dict[str, Callable[[str], Json]] = {
    "cycles": _limit_cycles,
    "radius": lambda _: drawn.radii(_cells(_experiment("radius"), (0.01, 0.05, 0.1, 0.5))),
    "radius-error": _radius_errors,
    "stiff": lambda show: drawn.stiff(_cells(_experiment("stiff"), published.STIFF_STEPS), show),
    "neuron": _true_neuron,
    "spikes": _spikes,
    "reduced": _reduced,
}
