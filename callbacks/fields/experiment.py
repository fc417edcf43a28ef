"""The settings of an experiment on one model, which Compare, Studies and the lessons share."""

import math
from functools import lru_cache, partial
from typing import Any

from callbacks.fields import limits
from callbacks.fields.form import Form
from callbacks.fields.links import Fields, link
from callbacks.fields.methods import read_methods, read_own_method
from callbacks.fields.models import read_model
from callbacks.fields.parameters import read_parameters, slid_if_drive
from callbacks.fields.schema import (
    EDIT,
    SIMILAR_MODEL,
    Setting,
    above_zero,
    choice_setting,
    number_setting,
)
from callbacks.fields.views import read_looks, read_switch
from layouts.compare.settings import Settings
from layouts.components import controls, latex, text
from solvers.core import Range, between, positive
from solvers.engine import evaluations_per_step
from solvers.methods import Method, opening_methods
from solvers.system import (
    AMPLITUDE,
    STEP_LIMITS,
    STIMULI,
    Model,
    Problem,
    Stimulus,
    Variable,
    checked_problem,
    start_limits,
    stimulus_times,
)

_STEP_SPAN = (1 / 80, 5)  # of the slider, in the model's steps
_PAST_STATED = 2  # the slider goes this factor past a file's own step, either way
_declared_once = lru_cache(maxsize=64)  # and not again for each frame of a drag


def read_experiment(form: Form, longest: float = limits.LONGEST_RUN) -> Settings:
    """`longest` is the limit on the duration, in the model's own."""
    model = read_model(form)
    h = form.read(_step(model))
    methods = read_methods(form, opening_methods(model), read_own_method(form))
    problem, plain = _problem(form, model, longest), form.fields()
    hint = "Multiply each method's step by its evaluations per step"
    equal_cost = read_switch(form, "equal-cost", "Equal cost", hint)
    # A model whose a and b are constants needs no evaluations, and keeps its step.
    costs = {m: evaluations_per_step(model, m) or 1 for m in methods if equal_cost}
    settings = Settings(
        problem,
        tuple((m, float(f"{h * costs[m]:.15g}") if equal_cost else h) for m in methods),
        h,
        equal_cost,
        read_looks(form, problem),
        link(fields := form.fields()),
        partial(
            _link_to, plain | {name: fields[name] for name in ("from", "to") if name in fields}
        ),
    )
    form.check(partial(limits.checked_work, settings), "h", "duration")
    return settings


def _link_to(fields: Fields, method: Method, h: float, duration: float) -> str:
    own = {"methods": method.name, "h": text.exact(h), "duration": text.exact(duration)}
    return "." + link(fields | own)


def step_setting(
    default: float, span: Range, allowed: Range = STEP_LIMITS, **more: Any
) -> Setting[float]:
    stops = controls.log_stops(*span)
    return number_setting(
        "h", "Step size h", default, allowed, check=above_zero, stops=stops, **more
    )


@_declared_once
def _step(model: Model) -> Setting[float]:
    own, stated = model.presentation, model.origin.stated_step
    marks = {"marks": (stated,), "marks_label": "The file's"}
    low, high = (factor * model.step for factor in _STEP_SPAN)
    if stated:
        low, high = (
            max(min(low, stated / _PAST_STATED), STEP_LIMITS[0]),
            max(high, stated * _PAST_STATED),
        )
    return step_setting(
        model.step,
        own.step_span or (low, high),
        unit=model.time_unit,
        leads=True,
        outlasts=(SIMILAR_MODEL, EDIT),
        **(marks if stated else {"marks": own.step_marks, "marks_label": own.marks_label}),
    )


def _problem(form: Form, model: Model, longest: float) -> Problem:
    duration = form.read(_duration(model, longest))
    stimulus = model.experiment.stimulus and _stimulus(form, model, duration)
    parameters = read_parameters(form, model)
    starts = {name: form.read(setting) for name, setting in _starts(model).items()}
    initial = {name: start for name, start in starts.items() if start is not None}
    options = {
        "duration": duration,
        "stimulus": stimulus,
        "threshold": form.read(_threshold(model)),
        "resets": form.read(_resets(model)) if model.equations.events else None,
    }
    return checked_problem(model, options | {"parameters": parameters, "initial": initial})


@_declared_once
def _duration(model: Model, longest: float) -> Setting[float]:
    return number_setting(
        "duration",
        "Duration",
        limits.opening_duration(model),
        (limits.SHORTEST_RUN * limits.opening_duration(model), longest * model.duration),
        check=_within_servers_limit,
        unit=model.time_unit,
        place="more",
        leads=True,
        outlasts=(SIMILAR_MODEL,),
    )


@_declared_once
def _starts(model: Model) -> dict[str, Setting[float | None]]:
    return {v.name: _start(model, v) for v in model.variables}


def _start(model: Model, v: Variable) -> Setting[float | None]:
    is_typeset = not model.origin.text and not v.gate
    return number_setting(
        f"init.{v.name}",
        "gate " * v.gate + "Start of " * is_typeset + v.name,
        None,
        start_limits(v),
        f"The start of {v.name}",
        unit=v.unit,
        latex=latex.name(v.name) * is_typeset,
        placeholder="at rest" if model.experiment.starts_at_rest else text.exact(v.start),
        place="starts",
    )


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
        place="more" * model.has_threshold,
        omits_default=not model.origin.text,  # a file's is a guess, which a release may change
    )


def _within_servers_limit(given: str, low: float, high: float, what: str) -> float:
    return between(positive(given, what), low, high, f"On this server {what.lower()}")


def _stimulus(form: Form, model: Model, duration: float) -> Stimulus:
    usual = model.experiment.stimulus
    assert usual
    more: Any = {"place": "stimulus", "outlasts": (SIMILAR_MODEL,)}
    titles = {name: kind.title for name, kind in STIMULI.items()}
    kind = STIMULI[form.read(choice_setting("stimulus", "Shape", usual.kind, titles, **more))]
    size = number_setting(AMPLITUDE, "Amplitude", usual.amplitude, what="The input current", **more)
    values: dict[str, Any] = {AMPLITUDE: form.read(slid_if_drive(size, model))}
    for name, (part, owners) in stimulus_times().items():
        time = number_setting(
            name,
            part.metadata["label"],
            getattr(usual, name, part.default),
            what=f"The stimulus's {name}",
            unit=model.time_unit,
            when=f"stimulus={','.join(owners)}" * (len(owners) < len(STIMULI)),
            **more,
        )
        value = form.read(time, is_used=kind.kind in owners)
        values |= {name: value} if kind.kind in owners else {}
    stimulus = form.check(partial(kind, **values), *list(values)[:0:-1], "stimulus") or usual
    form.check(partial(limits.checked_cycles, stimulus, duration), "period", "stimulus")
    return stimulus
