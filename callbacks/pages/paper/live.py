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
from callbacks.pages import compare, truths
from callbacks.services.jobs import Job
from layouts.compare.settings import Settings
from layouts.components import controls
from layouts.frames.frame import Frame
from layouts.paper import live as drawn
from layouts.paper.lessons import LESSONS
from layouts.paper.published import ERROR_STEPS
from solvers.core import Floats, InputError, Work, finish
from solvers.dynamics import step_at
from solvers.methods import OWN, Method
from solvers.runs import run_method
from solvers.system import Problem

_ZOOM_FIELDS = ("from", "to", "frame")
_ORDER_DURATION = 70  # ms: the first spike and a half, which is enough to measure an order
_RATE = number_setting(
    "rate",
    "Decay rate −a",
    default=10.0,
    limits=(0.1, 1000),
    what="The rate",
    check=above_zero,
    stops=controls.log_stops(0.5, 100),
)


def read_changes(form: Form, lesson: str) -> Fields:
    """Return the fields in which the reader has changed the lesson's experiment."""
    changes = {}
    for setting in _lesson_settings(lesson):
        value = form.read(setting)
        if value != setting.default:
            changes[setting.name] = _as_field(setting, value)
    return changes


def _as_field(setting: Setting[Any], value: object) -> str:
    if value is None:
        return ""
    if not value:  # a switch that is off must still override the lesson's own field
        return "0"
    return setting.write(value)


@lru_cache
def _lesson_settings(name: str) -> list[Setting[Any]]:
    """Return the settings that a lesson's controls and plots can change."""
    lesson = LESSONS[name]
    _, form = read_form(read_experiment, lesson.live)
    known = form.settings | {_RATE.name: _RATE}
    fields = [*lesson.sliders, *lesson.controls]
    if name not in _OWN_PICTURES:  # Compare's plots can be zoomed, and a click sets the start
        fields += _ZOOM_FIELDS
        fields += [field for field in known if field.startswith("init.")]
    return [_for_lesson(known[field], name) for field in fields]


def _for_lesson(setting: Setting[Any], name: str) -> Setting[Any]:
    """Return one of Compare's settings with the lesson's default, slider and place."""
    lesson = LESSONS[name]
    field = setting.name
    if field in lesson.live:
        usual = lesson.live[field]
        setting = replace(setting, default=setting.parse(usual), usual=usual)
    if field in lesson.sliders:
        low, high = lesson.sliders[field]
        stops = controls.log_stops(low, high) if low > 0 else controls.even_stops(low, high)
        marks = lesson.marks.get(field, ())
        setting = replace(setting, stops=stops, marks=marks, marks_label="", presets=())
    has_control = field in lesson.sliders or field in lesson.controls
    place = "lesson" if has_control and field != "methods" else ""  # the page lists the methods
    return replace(setting, place=place, when="", omits_default=name != "step")


def job_for(lesson: str, changes: Fields, is_draft: bool) -> Job:
    fields = LESSONS[lesson].live | changes
    rate = float(fields.pop(_RATE.name, _RATE.default))
    settings, form = read_form(read_experiment, fields)
    if form.problems:
        field, problem = next(iter(form.problems.items()))
        raise InputError(problem, field)
    if lesson in _OWN_PICTURES:
        return _OWN_PICTURES[lesson](settings, rate)
    if lesson in drawn.TRUTH_HEADLINES:
        job = compare.job_for(replace(settings, steps=()), is_draft)
    else:
        job = compare.job_for(settings, is_draft)
    return job._replace(work=_as_lesson(job, lesson, settings))


def _as_lesson(compare_job: Job, lesson: str, settings: Settings) -> Work[Frame]:
    """Do a job of Compare's, and return its frame as the lesson shows it."""
    frame = yield from compare_job.work
    assert frame
    frame = replace(frame, handover={"compare": settings.link}, offer=None)
    if not LESSONS[lesson].has_traces:
        frame = drawn.portraits_alone(frame)
    if lesson in drawn.TRUTH_HEADLINES:
        truth = yield from truths.truth_of(settings.problem)
        return drawn.truth_alone(frame, drawn.TRUTH_HEADLINES[lesson](truth))
    for method in settings.runs:
        if method.name == OWN:
            return drawn.with_order(frame, method, _measured_order(method))
    return frame


@lru_cache(maxsize=64)
def _measured_order(method: Method) -> float | None:
    curves = solvers.convergence("hodgkin-huxley", method, False, duration=_ORDER_DURATION)
    return curves[OWN].order


def _single_step(settings: Settings, _rate: float) -> Job:
    def work() -> Work[Frame]:
        problem = replace(settings.problem, duration=settings.h)
        steps = {}
        for method in settings.runs:
            run = yield from run_method(problem, method, settings.h)
            steps[method] = yield from step_at(run, 0)
        return drawn.single_step(settings.h, steps)

    return Job(work(), is_long=False)


@lru_cache(maxsize=1024)
def _radius_error(problem: Problem, method: Method, h: float) -> float:
    """Return how far the run's mean radius is from the true one, or NaN if either has none."""
    radius = finish(run_method(problem, method, h)).mean_radius
    true_radius = finish(truths.truth_of(problem)).mean_radius
    return abs(radius - true_radius) if radius and true_radius else np.nan


def radius_error_curve(problem: Problem, method: Method) -> Floats:
    """Return the error in the mean radius at each of the paper's steps."""
    return np.array([_radius_error(problem, method, h) for h in ERROR_STEPS])


def _radius_errors(settings: Settings, _rate: float) -> Job:
    def work() -> Work[Frame]:
        curves = {}
        errors = {}
        for method, h in settings.runs.items():
            curves[method] = radius_error_curve(settings.problem, method)
            errors[method] = _radius_error(settings.problem, method, h)
            yield len(curves) / len(settings.runs)
        return drawn.radius_errors(settings, curves, errors)

    return Job(work())


def _stiffness(settings: Settings, rate: float) -> Job:
    def work() -> Work[Frame]:
        yield 0.0
        return drawn.stiffness(settings.h, -rate)

    return Job(work(), is_long=False)


# The lessons that do not use Compare's frame. Each takes the settings and the decay rate.
_OWN_PICTURES: dict[str, Callable[[Settings, float], Job]] = {
    "step": _single_step,
    "radius-error": _radius_errors,
    "stiffness": _stiffness,
}
