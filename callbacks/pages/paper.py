"""The Paper page: the runs behind each lesson."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from callbacks.fields.experiment import read_experiment, step_setting
from callbacks.fields.form import Form, read_form
from callbacks.fields.links import link
from callbacks.fields.schema import choice_setting
from callbacks.pages import compare
from callbacks.pages._page import Page
from callbacks.services.caches import Cache
from callbacks.services.exports import Export, csv_rows
from callbacks.services.jobs import Job
from layouts.compare.settings import Settings
from layouts.compare.sketches import sketch
from layouts.frames.frame import Frame, Table
from layouts.paper import frames as drawn
from layouts.paper import published
from layouts.paper.frames import Cell, Truth
from layouts.paper.lessons import LESSONS
from layouts.paper.page import paper_page
from solvers.core import Floats, Work, finish, mapped
from solvers.methods import PAPER_METHODS, Method, get_method
from solvers.runs import run_method

FIRST_SPIKES = {"from": "48", "to": "82"}  # ms
_POINTS, _TRUE_POINTS = 1000, 3000
_RADIUS_STEPS, _ERROR_STEPS = (0.01, 0.05, 0.1, 0.5), np.geomspace(0.005, 0.5, 13)
_finished = Cache[str, Frame](32, 32, lambda _: 1)


class _Choice(NamedTuple):
    lesson: str
    show: str  # one of the lesson's views, if it has any
    h: float  # of the first lesson's single step
    link: str


def _read(form: Form) -> _Choice:
    titles = {name: lesson.title for name, lesson in LESSONS.items()}
    name = form.read(choice_setting("lesson", "Lesson", "step", titles))
    views, is_step = LESSONS[name].views, name == "step"
    view = choice_setting(
        "show", "View", next(iter(views), ""), views, kind="tabs", place="lesson" * bool(views)
    )
    step = step_setting(
        0.8, (0.1, 1.2), (0.01, 1.5), marks=(0.2, 0.4, 0.8), place="lesson" * is_step
    )
    return _Choice(
        name, form.read(view, bool(views)), form.read(step, is_step), link(form.fields())
    )


def _job(chosen: _Choice) -> Job:
    if chosen.lesson == "step":
        return Job(_single_step(chosen.h), is_long=False)
    work = _finished.kept(chosen.link, _FRAMES[chosen.lesson](chosen.show))
    return Job(work, is_long=not _finished.get(chosen.link))


def _table(chosen: _Choice) -> Export:
    frame = yield from _job(chosen).work
    assert frame
    moves = [[panel.title or "", panel.badge or "", panel.note or ""] for panel in frame.panels]
    table = frame.table or Table(["Method", "Moves", "Result"], moves)
    yield csv_rows([table.columns, *table.rows])


def _experiment(lesson: str, **changes: str) -> Settings:
    """The experiment that the lesson links to, so that the two cannot drift apart."""
    settings, _ = read_form(read_experiment, LESSONS[lesson].experiment | changes)
    return replace(settings, gates=(), shows_stimulus=False)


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


def _single_step(h: float) -> Work[Frame]:
    settings = _experiment("step")
    problem = replace(settings.problem, duration=h)
    truth = yield from compare.truth_of(problem)

    def after(method: Method, count: int) -> Floats:
        first_stages = replace(method, stages=lambda blocks: method.stages(blocks)[:count])
        return finish(run_method(problem, first_stages, h)).states[:, 1]

    stages = {method: len(method.stages(len(problem.model.blocks))) for method in settings.runs}
    paths = {
        m: [truth.states[:, 0], *(after(m, i + 1) for i in range(n))] for m, n in stages.items()
    }
    return drawn.single_step(h, truth, {m: np.column_stack(path) for m, path in paths.items()})


def _limit_cycles(_: str) -> Work[Frame]:
    gentle = _truth(_experiment("cycles"))
    yield 0.5
    return drawn.limit_cycles(gentle, _truth(_experiment("stiff")))


def _radii(_: str) -> Work[Frame]:
    return drawn.radii((yield from _at_steps(_experiment("radius"), _RADIUS_STEPS)))


def _radius_errors(_: str) -> Work[Frame]:
    problem, errors = _experiment("radius-error").problem, {}
    true = finish(compare.truth_of(problem)).mean_radius
    for method in map(get_method, PAPER_METHODS):
        radii = [finish(run_method(problem, method, h)).mean_radius for h in _ERROR_STEPS]
        errors[method] = np.abs(np.array(radii, float) - true)
        yield len(errors) / len(PAPER_METHODS)
    return drawn.radius_errors(problem, _ERROR_STEPS, errors)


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
PAGE: Page[_Choice] = Page(
    "paper",
    "paper",
    _read,
    lambda chosen, form: paper_page(chosen.lesson, form, link),
    _job,
    {"table": _table},
)
