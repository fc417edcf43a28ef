"""The runs behind the paper's own figures."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from callbacks.fields.experiment import read_experiment
from callbacks.fields.form import read_form
from callbacks.pages import truths
from callbacks.pages.paper.live import radius_error_curve
from callbacks.services.jobs import Job
from layouts.compare.settings import Settings
from layouts.compare.sketches import sketch
from layouts.frames.frame import Frame
from layouts.paper import neuron, oscillator, published
from layouts.paper.lessons import LESSONS
from layouts.paper.panels import Cell, Truth
from solvers.core import Work, finish, mapped
from solvers.methods import PAPER_METHODS, Method, get_method
from solvers.runs import run_method

_FIRST_SPIKES = {"from": "48", "to": "82"}  # the zoom, in ms, that holds the first two spikes
_RUN_POINTS = 1000  # fewer than in Compare, because a figure has up to 32 panels
_TRUE_POINTS = 3000  # more, because the true solution is sent only once
_RADIUS_STEPS = (0.01, 0.05, 0.1, 0.5)
_THREADS = 2  # the stiff lesson takes 18 million steps


class _Task(NamedTuple):
    settings: Settings
    method: Method
    h: float


def job_for(lesson: str, view: str) -> Job:
    return Job(_FRAMES[lesson](view))


def _experiment(lesson: str, **changes: str) -> Settings:
    """Return the lesson's experiment as the paper ran it, with these fields changed."""
    settings, _ = read_form(read_experiment, LESSONS[lesson].experiment | changes)
    return replace(settings, looks=settings.looks._replace(gates=(), shows_stimulus=False))


def _truth(settings: Settings) -> Truth:
    return Truth(settings, truths.true_sketch(settings, _TRUE_POINTS))


@lru_cache(maxsize=128)
def _cell(task: _Task) -> Cell:
    settings = task.settings
    run = finish(run_method(settings.problem, task.method, task.h))
    true_run = finish(truths.truth_of(settings.problem))
    run_sketch = sketch(run, true_run, settings, _RUN_POINTS)
    return Cell(settings, _truth(settings).sketch, task.method, run_sketch, task.h)


def _cells(tasks: Sequence[_Task]) -> Work[list[Cell]]:
    _truth(tasks[0].settings)  # fills the cache, or each thread would solve it again
    cells = []
    with ThreadPoolExecutor(_THREADS) as threads, closing(mapped(_cell, tasks, threads)) as found:
        for cell in found:
            cells.append(cell)
            yield len(cells) / len(tasks)
    return cells


def _cells_at_steps(settings: Settings, steps: Iterable[float]) -> Work[list[Cell]]:
    return _cells([_Task(settings, method, h) for method in settings.runs for h in steps])


def _limit_cycles(_view: str) -> Work[Frame]:
    gentle = _truth(_experiment("cycles"))
    yield 0.5
    return oscillator.limit_cycles(gentle, _truth(_experiment("stiff")))


def _radii(_view: str) -> Work[Frame]:
    cells = yield from _cells_at_steps(_experiment("radius"), _RADIUS_STEPS)
    return oscillator.radii(cells)


def _radius_errors(_view: str) -> Work[Frame]:
    problem = _experiment("radius-error").problem
    errors = {}
    for method in map(get_method, PAPER_METHODS):
        errors[method] = radius_error_curve(problem, method)
        yield len(errors) / len(PAPER_METHODS)
    return oscillator.radius_errors(problem, errors)


def _stiff(view: str) -> Work[Frame]:
    cells = yield from _cells_at_steps(_experiment("stiff"), published.STIFF_STEPS)
    return oscillator.stiff(cells, view)


def _true_neuron(_view: str) -> Work[Frame]:
    whole = _experiment("neuron")
    zoomed = _experiment("neuron", **_FIRST_SPIKES)
    truth = yield from truths.truth_of(whole.problem)
    return neuron.true_neuron(_truth(whole), _truth(zoomed), peaks=truth.shapes.peaks)


def _spikes(view: str) -> Work[Frame]:
    zoom = _FIRST_SPIKES if view == "shapes" else {}
    cells = yield from _cells_at_steps(_experiment("spikes", **zoom), published.NEURON_STEPS)
    return neuron.spikes(cells, view)


def _reduced(_view: str) -> Work[Frame]:
    full = [_experiment("neuron", amplitude=str(current)) for current in published.CURRENTS]
    reduced = [_experiment("reduced", amplitude=str(current)) for current in published.CURRENTS]
    tasks = [_Task(settings, method, h) for method, h in reduced[0].steps for settings in reduced]
    cells = yield from _cells(tasks)
    return neuron.reduced([_truth(settings) for settings in full], cells)


# For each lesson that has a figure, the work that draws it in a given view.
_FRAMES: dict[str, Callable[[str], Work[Frame]]] = {
    "cycles": _limit_cycles,
    "radius": _radii,
    "radius-error": _radius_errors,
    "stiff": _stiff,
    "neuron": _true_neuron,
    "spikes": _spikes,
    "reduced": _reduced,
}
