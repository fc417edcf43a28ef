"""Each lesson's own experiment. Its settings are Compare's, with the lesson's defaults."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

import solvers
from callbacks.fields.experiment import read_experiment
from callbacks.fields.form import Form, read_form
from callbacks.fields.links import Fields
from callbacks.fields.schema import Setting, above_zero, number_setting
from callbacks.pages import compare
from callbacks.services.jobs import Job
from layouts.compare.settings import Settings
from layouts.components import controls
from layouts.frames.frame import Frame
from layouts.paper import live as drawn
from layouts.paper.lessons import LESSONS
from layouts.paper.published import ERROR_STEPS
from solvers.core import InputError, Work, finish
from solvers.dynamics import step_at
from solvers.methods import OWN, Method
from solvers.runs import run_method
from solvers.system import Problem

_SET_BY_PLOTS = ("from", "to", "frame")
_ORDER_DURATION = 70  # ms: the first spike and a half
_RATE = number_setting(
    "rate",
    "Decay rate −a",
    10.0,
    (0.1, 1000),
    "The rate",
    above_zero,
    stops=controls.log_stops(0.5, 100),
)


def read_changes(form: Form, lesson: str) -> Fields:
    values = [(setting, form.read(setting)) for setting in _settings(lesson)]
    return {
        s.name: s.write(value) if value else _empty(value)
        for s, value in values
        if value != s.default
    }


def _empty(value: object) -> str:
    return "" if value is None else "0"


@lru_cache
def _settings(name: str) -> list[Setting[Any]]:
    lesson = LESSONS[name]
    known = read_form(read_experiment, lesson.live)[1].settings | {_RATE.name: _RATE}
    clicked = [field for field in known if field.startswith("init.")]

    def own(field: str) -> Setting[Any]:
        setting, more = known[field], dict[str, Any]()
        if field in lesson.live:
            more = {"default": setting.parse(lesson.live[field]), "usual": lesson.live[field]}
        if span := lesson.sliders.get(field):
            stops = (controls.log_stops if span[0] > 0 else controls.even_stops)(*span)
            more |= {
                "stops": stops,
                "marks": lesson.marks.get(field, ()),
                "marks_label": "",
                "presets": (),
            }
        place = (
            "lesson" if field in (*lesson.sliders, *lesson.controls) and field != "methods" else ""
        )
        return replace(setting, place=place, when="", omits_default=name != "step", **more)

    hidden = [*_SET_BY_PLOTS, *clicked] * (name not in _OWN_PICTURES)
    return [own(field) for field in (*lesson.sliders, *lesson.controls, *hidden)]


def job_for(lesson: str, changes: Fields, is_draft: bool) -> Job:
    fields = LESSONS[lesson].live | changes
    rate = float(fields.pop(_RATE.name, _RATE.default))
    settings, form = read_form(read_experiment, fields)
    for field, problem in form.problems.items():
        raise InputError(problem, field)
    if lesson in _OWN_PICTURES:
        return _OWN_PICTURES[lesson](settings, rate)
    is_truth_alone = lesson in drawn.TRUE_FINDINGS
    job = compare.job_for(replace(settings, steps=()) if is_truth_alone else settings, is_draft)

    def work() -> Work[Frame]:
        frame = yield from job.work
        assert frame
        frame = replace(frame, handover={"compare": settings.link}, offer=None)
        frame = frame if LESSONS[lesson].has_traces else drawn.portraits_alone(frame)
        if is_truth_alone:
            truth = yield from compare.truth_of(settings.problem)
            return drawn.truth_alone(frame, drawn.TRUE_FINDINGS[lesson](truth))
        own = next((method for method in settings.runs if method.name == OWN), None)
        return drawn.with_order(frame, own, _order(own)) if own else frame

    return job._replace(work=work())


@lru_cache(maxsize=64)
def _order(method: Method) -> float | None:
    return solvers.convergence("hodgkin-huxley", method, False, duration=_ORDER_DURATION)[OWN].order


def _single_step(settings: Settings, _: float) -> Job:
    def work() -> Work[Frame]:
        problem, steps = replace(settings.problem, duration=settings.h), {}
        for method in settings.runs:
            steps[method] = yield from step_at(
                (yield from run_method(problem, method, settings.h)), 0
            )
        return drawn.single_step(settings.h, steps)

    return Job(work(), is_long=False)


@lru_cache(maxsize=1024)
def radius_error(problem: Problem, method: Method, h: float) -> float:
    radius = finish(run_method(problem, method, h)).mean_radius
    true = finish(compare.truth_of(problem)).mean_radius
    return abs(radius - true) if radius and true else np.nan


def _radius_errors(settings: Settings, _: float) -> Job:
    def work() -> Work[Frame]:
        curves, chosen = {}, {}
        for method, h in settings.runs.items():
            curves[method] = np.array(
                [radius_error(settings.problem, method, x) for x in ERROR_STEPS]
            )
            chosen[method] = h, radius_error(settings.problem, method, h)
            yield len(curves) / len(settings.runs)
        return drawn.radius_errors(settings, curves, chosen)

    return Job(work())


def _stiffness(settings: Settings, rate: float) -> Job:
    def work() -> Work[Frame]:
        yield 0.0
        return drawn.stiffness(settings.h, -rate)

    return Job(work(), is_long=False)


_OWN_PICTURES: dict[str, Callable[[Settings, float], Job]] = {
    "step": _single_step,
    "radius-error": _radius_errors,
    "stiffness": _stiffness,
}
