"""The runs behind the paper's own figures."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import lru_cache

import numpy as np

from callbacks.fields.experiment import read_experiment
from callbacks.fields.form import read_form
from callbacks.pages import compare
from callbacks.pages.paper.live import radius_error
from callbacks.services.jobs import Job
from layouts.compare.settings import Settings
from layouts.compare.sketches import sketch
from layouts.frames.frame import Frame
from layouts.paper import frames as drawn
from layouts.paper import published
from layouts.paper.frames import Cell, Truth
from layouts.paper.lessons import LESSONS
from solvers.core import Work, finish, mapped
from solvers.methods import PAPER_METHODS, Method, get_method
from solvers.runs import run_method

FIRST_SPIKES = {"from": "48", "to": "82"}  # ms
_POINTS, _TRUE_POINTS = 1000, 3000
_RADIUS_STEPS = (0.01, 0.05, 0.1, 0.5)


def job_for(lesson: str, show: str) -> Job:
    return Job(_FRAMES[lesson](show))


def _experiment(lesson: str, **changes: str) -> Settings:
    """As the paper ran it."""
    settings, _ = read_form(read_experiment, LESSONS[lesson].experiment | changes)
    return replace(settings, looks=settings.looks._replace(gates=(), shows_stimulus=False))


def _truth(settings: Settings) -> Truth:
    return settings, compare.true_sketch(settings, _TRUE_POINTS)


@lru_cache(maxsize=128)
def _cell(run: tuple[Settings, Method, float]) -> Cell:
    settings, method, h = run
    own, truth = map(
        finish, (run_method(settings.problem, method, h), compare.truth_of(settings.problem))
    )
    return Cell(*_truth(settings), method, sketch(own, truth, settings, _POINTS), h)


def _cells(runs: Sequence[tuple[Settings, Method, float]]) -> Work[list[Cell]]:
    _truth(runs[0][0])  # once, before the threads would each solve it
    cells = []
    # The stiff lesson takes 18 million steps.
    with ThreadPoolExecutor(2) as threads, closing(mapped(_cell, runs, threads)) as found:
        for cell in found:
            cells.append(cell)
            yield len(cells) / len(runs)
    return cells


def _at_steps(settings: Settings, steps: Iterable[float]) -> Work[list[Cell]]:
    return _cells([(settings, method, h) for method in settings.runs for h in steps])


def _limit_cycles(_: str) -> Work[Frame]:
    gentle = _truth(_experiment("cycles"))
    yield 0.5
    return drawn.limit_cycles(gentle, _truth(_experiment("stiff")))


def _radii(_: str) -> Work[Frame]:
    return drawn.radii((yield from _at_steps(_experiment("radius"), _RADIUS_STEPS)))


def _radius_errors(_: str) -> Work[Frame]:
    problem, errors = _experiment("radius-error").problem, {}
    for method in map(get_method, PAPER_METHODS):
        errors[method] = np.array([radius_error(problem, method, h) for h in published.ERROR_STEPS])
        yield len(errors) / len(PAPER_METHODS)
    return drawn.radius_errors(problem, published.ERROR_STEPS, errors)


def _stiff(show: str) -> Work[Frame]:
    return drawn.stiff((yield from _at_steps(_experiment("stiff"), published.STIFF_STEPS)), show)


def _true_neuron(_: str) -> Work[Frame]:
    whole, zoomed = _experiment("neuron"), _experiment("neuron", **FIRST_SPIKES)
    truth = yield from compare.truth_of(whole.problem)
    return drawn.true_neuron(_truth(whole), _truth(zoomed), truth.shapes[0])


def _spikes(show: str) -> Work[Frame]:
    settings = _experiment("spikes", **(FIRST_SPIKES if show == "shapes" else {}))
    return drawn.spikes((yield from _at_steps(settings, published.NEURON_STEPS)), show)


def _reduced(_: str) -> Work[Frame]:
    full, cut = (
        [_experiment(name, amplitude=str(i)) for i in published.CURRENTS]
        for name in ("neuron", "reduced")
    )
    cells = yield from _cells([(each, *run) for run in cut[0].steps for each in cut])
    return drawn.reduced(list(map(_truth, full)), cells)


_FRAMES: dict[str, Callable[[str], Work[Frame]]] = {
    "cycles": _limit_cycles,
    "radius": _radii,
    "radius-error": _radius_errors,
    "stiff": _stiff,
    "neuron": _true_neuron,
    "spikes": _spikes,
    "reduced": _reduced,
}
