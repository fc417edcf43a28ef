"""The settings of an experiment on one model, which Compare, Studies and the lessons share."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from callbacks.fields import limits
from callbacks.fields.form import MOST_REPORTED, Form
from callbacks.fields.links import Fields, link
from callbacks.fields.models import read_model
from callbacks.fields.schema import (
    EDIT,
    OTHER_MODEL,
    SIMILAR_MODEL,
    Setting,
    above_zero,
    choice_setting,
    number_setting,
    switch_setting,
)
from layouts.compare.settings import Settings
from layouts.components import controls, latex, text
from solvers.core import InputError, Range, between, positive
from solvers.engine import evaluations_per_step
from solvers.methods import METHODS, Method, get_method, opening_methods
from solvers.system import (
    AMPLITUDE,
    LARGEST_VALUE,
    STEP_LIMITS,
    STIMULI,
    Model,
    Parameter,
    Problem,
    Stimulus,
    Variable,
    checked_problem,
    start_limits,
    stimulus_times,
)

MOST_GATES = 6
_STEP_SPAN = (1 / 80, 5)  # of the slider, in the model's steps
_PAST_STATED = 2  # the slider goes this factor past a file's own step, either way
_declared_once = lru_cache(maxsize=64)  # and not again for each frame of a drag


def read_experiment(form: Form, longest: float = limits.LONGEST_RUN) -> Settings:
    """`longest` is the limit on the duration, in the model's own."""
    model = read_model(form)
    h, methods = form.read(_step(model)), read_methods(form, opening_methods(model))
    problem = _problem(form, model, longest)
    gates = tuple(variable.name for variable in model.variables if variable.gate)[:MOST_GATES]

    def switch(name: str, label: str, hint: str = "", applies: object = True) -> bool:
        place = "switches" * bool(applies)
        return form.read(
            switch_setting(name, label, hint=hint, place=place, outlasts=(OTHER_MODEL,))
        )

    plain = form.fields()
    equal_cost = switch(
        "equal-cost", "Equal cost", "Multiply each method's step by its evaluations per step"
    )
    costs = {m: evaluations_per_step(model, m) for m in methods if equal_cost}
    settings = Settings(
        problem,
        tuple((m, float(f"{h * costs[m]:.15g}") if equal_cost else h) for m in methods),
        h,
        equal_cost,
        switch("overlay", "Overlay", "Draw all methods in one pair of plots"),
        gates if switch("gates", "Gates", applies=gates) else (),
        switch("show-stimulus", "Stimulus", applies=problem.stimulus),
        read_window(form, problem.duration, model.time_unit),
        form.read(_FRAME),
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


def drive_field(model: Model) -> str:
    if not model.drive:
        return ""
    is_parameter = any(parameter.name == model.drive.name for parameter in model.parameters)
    return "par." * is_parameter + model.drive.name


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


def read_methods(form: Form, usual: Sequence[str]) -> tuple[Method, ...]:
    def in_order(names: Collection[str]) -> tuple[Method, ...]:
        return tuple(method for name, method in METHODS.items() if name in names)

    def parse(given: str) -> tuple[Method, ...]:
        if not (names := list(dict.fromkeys(filter(None, given.replace(" ", "").split(","))))):
            raise InputError("No method is chosen. Tick at least one.")
        tried = names[: len(METHODS) + MOST_REPORTED]
        return in_order([n for n in tried if form.attempt(partial(get_method, n), None)] or usual)

    def write(methods: tuple[Method, ...]) -> str:
        return ",".join(method.name for method in methods)

    default, label = in_order(usual), "Methods, separated by commas"
    more: Any = {"usual": write(default), "leads": True, "outlasts": (OTHER_MODEL,), "kind": "box"}
    return form.read(
        Setting(name="methods", label=label, default=default, parse=parse, write=write, **more)
    )


def read_window(form: Form, duration: float, unit: str) -> Range | None:
    begin, end = (
        form.read(
            number_setting(
                name, name.title(), None, what="The zoom", unit=unit, placeholder=edge, place="zoom"
            )
        )
        for name, edge in (("from", "start"), ("to", "end"))
    )

    def window() -> Range:
        if (begin or 0) >= duration or (end is not None and end <= 0):
            raise InputError(
                f"The zoom lies outside the run, which lasts from 0 to {duration:g}. Move or clear it."
            )
        return _range(begin or 0, duration if end is None else end)

    return None if begin is None and end is None else form.check(window, "to", "from", field="to")


def _problem(form: Form, model: Model, longest: float) -> Problem:
    duration = form.read(_duration(model, longest))
    stimulus = model.experiment.stimulus and _stimulus(form, model, duration)
    parameters = {p.name: form.read(_parameter(model, p)) for p in model.parameters}
    starts = {v.name: form.read(_start(model, v)) for v in model.variables}
    initial = {name: start for name, start in starts.items() if start is not None}
    options = {
        "duration": duration,
        "stimulus": stimulus,
        "threshold": form.read(_threshold(model)),
    }
    return checked_problem(model, options | {"parameters": parameters, "initial": initial})


@_declared_once
def _duration(model: Model, longest: float) -> Setting[float]:
    return number_setting(
        "duration",
        "Duration",
        model.duration,
        (limits.SHORTEST_RUN * model.duration, longest * model.duration),
        check=_within_servers_limit,
        unit=model.time_unit,
        place="more",
        leads=True,
        outlasts=(SIMILAR_MODEL,),
    )


@_declared_once
def _parameter(model: Model, p: Parameter) -> Setting[float]:
    setting = number_setting(
        f"par.{p.name}",
        p.name,
        p.value,
        (p.low, p.high),
        p.name,
        unit=p.unit,
        latex="" if model.origin.text else latex.name(p.name),  # a file's names stay as typed
        place="parameters",
        omits_default=len(model.parameters) > 1,
    )
    return _slid_if_drive(setting, model)


@_declared_once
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


@_declared_once
def _threshold(model: Model) -> Setting[float]:
    return number_setting(
        "threshold",
        "Spike threshold",
        model.threshold,
        (-math.inf, math.inf),
        unit=model.watched.unit,
        place="more",
        omits_default=not model.origin.text,  # a file's is a guess, which a release may change
    )


def _slid_if_drive(setting: Setting[float], model: Model) -> Setting[float]:
    """The model's drive gets a slider in place of its box."""
    if setting.name != drive_field(model) or not (drive := model.drive):
        return setting
    own = model.presentation
    return replace(
        setting,
        kind="slider",
        label=drive.label,
        unit=drive.unit,
        place="drive",
        stops=(controls.log_stops if drive.is_log else controls.even_stops)(*drive.span),
        marks=own.drive_marks,
        marks_label=own.marks_label,
        presets=[
            (title, {setting.name: text.exact(x), "h": text.exact(h)})
            for title, x, h in own.presets
        ],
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
    values: dict[str, Any] = {AMPLITUDE: form.read(_slid_if_drive(size, model))}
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


def _range(low: float, high: float) -> Range:
    if not high - low > 1e-9 * max(abs(low), abs(high), 1e-9):
        raise InputError(
            f"The zoom must end after it starts, but it runs from {low:g} to {high:g}."
        )
    return low, high


def _frame(given: str) -> tuple[Range, Range] | None:
    if not given.strip():
        return None
    if given.count(",") != 3:
        raise InputError("The portrait's zoom must be four numbers: left, right, bottom, top.")
    left, right, bottom, top = (
        between(edge, -LARGEST_VALUE, LARGEST_VALUE, "The portrait's zoom")
        for edge in given.split(",")
    )
    return _range(left, right), _range(bottom, top)


_FRAME = Setting(
    name="frame",
    label="The portrait's zoom: left, right, bottom, top",
    kind="box",
    default=None,
    parse=_frame,
    write=lambda frame: ",".join(text.exact(edge) for side in frame or () for edge in side),
    omits_default=True,
)
