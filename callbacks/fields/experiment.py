"""The settings of an experiment on one model, which Compare, Studies and the lessons share."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from callbacks.fields import limits
from callbacks.fields.choices import offers_choice
from callbacks.fields.form import Form
from callbacks.fields.links import Fields, link
from callbacks.fields.methods import read_methods, read_own_method
from callbacks.fields.models import read_model
from callbacks.fields.parameters import read_parameters
from callbacks.fields.schema import (
    EDIT,
    SIMILAR_MODEL,
    Setting,
    above_zero,
    choice_setting,
    number_setting,
)
from callbacks.fields.stimulus import read_stimulus
from callbacks.fields.views import read_looks, read_switch
from layouts.compare.settings import Settings
from layouts.components import controls, latex, text
from solvers.core import Range, between, positive
from solvers.engine import evaluations_per_step
from solvers.methods import Method, opening_methods
from solvers.system import STEP_LIMITS, Model, Problem, Variable, checked_problem, start_limits

# The ends of the step's slider, as multiples of the model's usual step. A wider span would take
# more stops, or coarser ones.
_SLIDER_LOW = 1 / 80
_SLIDER_HIGH = 5
_STATED_STEP_MARGIN = 2  # the slider goes at least this factor past a file's own step, either way

_declared_once = lru_cache(maxsize=64)  # for each model, and not again for each frame of a drag


def read_experiment(form: Form, longest: float = limits.MAX_DURATION) -> Settings:
    """Return the checked settings. The duration may be up to `longest` times the model's own."""
    model = read_model(form)
    h = form.read(_step(model))
    methods = read_methods(form, opening_methods(model), read_own_method(form))
    problem = _read_problem(form, model, longest)
    experiment_fields = form.fields()  # without the settings below, which only change the view

    hint = "Multiply each method's step by its evaluations per step"
    equal_cost = read_switch(form, "equal-cost", "Equal cost", hint)
    if equal_cost:
        steps = tuple((method, _equal_cost_step(model, method, h)) for method in methods)
    else:
        steps = tuple((method, h) for method in methods)
    looks = read_looks(form, problem)

    fields = form.fields()
    zoom_fields = {name: fields[name] for name in ("from", "to") if name in fields}
    link_to = partial(_link_to_one_run, experiment_fields | zoom_fields)
    settings = Settings(problem, steps, h, equal_cost, looks, link(fields), link_to)
    form.check(partial(limits.checked_work, settings), "h", "duration")
    return settings


def _equal_cost_step(model: Model, method: Method, h: float) -> float:
    cost = evaluations_per_step(model, method)
    return float(f"{h * cost:.15g}")  # so that 3 × 0.1 is 0.3


def _link_to_one_run(fields: Fields, method: Method, h: float, duration: float) -> str:
    run = {"methods": method.name, "h": text.exact(h), "duration": text.exact(duration)}
    return "." + link(fields | run)


def step_setting(
    default: float, span: Range, allowed: Range = STEP_LIMITS, **more: Any
) -> Setting[float]:
    """Declare the step size. Its slider covers `span`, and any `allowed` step may be typed."""
    stops = controls.log_stops(*span)
    return number_setting(
        "h", "Step size h", default, allowed, check=above_zero, stops=stops, **more
    )


@_declared_once
def _step(model: Model) -> Setting[float]:
    presentation = model.presentation
    marks = presentation.step_marks
    marks_label = presentation.marks_label
    if model.origin.stated_step:
        marks = (model.origin.stated_step,)
        marks_label = "The file's"
    return step_setting(
        model.step,
        presentation.step_span or _step_span(model),
        unit=model.time_unit,
        leads=True,
        outlasts=(SIMILAR_MODEL, EDIT),
        marks=marks,
        marks_label=marks_label,
    )


def _step_span(model: Model) -> Range:
    low = _SLIDER_LOW * model.step
    high = _SLIDER_HIGH * model.step
    if stated := model.origin.stated_step:
        smallest_allowed, _ = STEP_LIMITS
        low = max(min(low, stated / _STATED_STEP_MARGIN), smallest_allowed)
        high = max(high, stated * _STATED_STEP_MARGIN)
    return low, high


def _read_problem(form: Form, model: Model, longest: float) -> Problem:
    duration = form.read(_duration(model, longest))
    options = {
        "duration": duration,
        "stimulus": read_stimulus(form, model, duration),
        "parameters": read_parameters(form, model),
        "initial": _read_starts(form, model),
        "threshold": form.read(_threshold(model)),
        "resets": _read_resets(form, model),
    }
    return checked_problem(model, options)


@_declared_once
def _duration(model: Model, longest: float) -> Setting[float]:
    default = limits.opening_duration(model)
    return number_setting(
        "duration",
        "Duration",
        default,
        (limits.MIN_DURATION * default, longest * model.duration),
        check=_within_servers_limit,
        unit=model.time_unit,
        place="more",
        leads=True,
        outlasts=(SIMILAR_MODEL,),
    )


def _within_servers_limit(given: str, low: float, high: float, what: str) -> float:
    return between(positive(given, what), low, high, f"On this server {what.lower()}")


def _read_starts(form: Form, model: Model) -> dict[str, float]:
    """Return the initial values that the user has set, by the variables' names."""
    starts = {name: form.read(setting) for name, setting in _starts(model).items()}
    return {name: start for name, start in starts.items() if start is not None}


@_declared_once
def _starts(model: Model) -> dict[str, Setting[float | None]]:
    return {variable.name: _start(model, variable) for variable in model.variables}


def _start(model: Model, variable: Variable) -> Setting[float | None]:
    name = variable.name
    typeset = ""
    if variable.gate:
        label = f"gate {name}"
    elif not model.is_built_in:
        label = name  # a file's names stay as typed
    else:
        label = f"Start of {name}"
        typeset = latex.name(name)
    return number_setting(
        f"init.{name}",
        label,
        None,
        start_limits(variable),
        what=f"The start of {name}",
        unit=variable.unit,
        latex=typeset,
        placeholder="at rest" if model.experiment.starts_at_rest else text.exact(variable.start),
        place="starts",
    )


def _read_resets(form: Form, model: Model) -> str | None:
    if model.equations.events:
        return form.read(_resets(model))
    if offers_choice(model):  # it may have been set for another cell, which is no fault
        form.read(replace(_resets(model), place=""), is_used=False)
    return None


def _resets(model: Model) -> Setting[str]:
    titles = {"end": "At the step's end", "interpolated": "By interpolation"}
    return choice_setting("resets", "Reset", model.experiment.resets, titles, place="resets")


@_declared_once
def _threshold(model: Model) -> Setting[float]:
    return number_setting(
        "threshold",
        "Spike threshold",
        model.threshold,
        (-math.inf, math.inf),
        unit=model.watched.unit,
        place="" if model.spikes_are_resets else "more",
        omits_default=model.is_built_in,  # a file's is a guess, which a release may change
    )
