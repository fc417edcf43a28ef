"""The settings for a model's parameters: a box each, or a slider for the drive and those pinned."""

from dataclasses import replace
from functools import lru_cache

from callbacks.fields.choices import offers_choice
from callbacks.fields.form import Form
from callbacks.fields.schema import EDIT, Setting, listed_names, number_setting
from layouts.components import controls, latex, text
from solvers.core import InputError, Range, unknown
from solvers.system import Model, Parameter

_MAX_PINNED = 6  # more sliders would crowd out the other controls
_SLIDER_REACH = 2  # times the parameter's usual value, which then lies in the middle


def read_parameters(form: Form, model: Model) -> dict[str, float]:
    pinned = form.read(_pins(model))
    settings = _parameters(model, pinned)
    return {name: form.read(setting) for name, setting in settings.items()}


def drive_field(model: Model) -> str:
    """Return the field that the model's main slider sets, or "" if it has no such slider."""
    if not model.drive:
        return ""
    name = model.drive.name
    if any(parameter.name == name for parameter in model.parameters):
        return f"par.{name}"
    return name


def span_of(parameter: Parameter) -> Range:
    """Return a slider's ends: 0 and twice the value, or -1 and 1 for a value of 0, within limits."""
    if parameter.value == 0:
        return max(-1, parameter.low), min(1, parameter.high)
    low, high = sorted((0, _SLIDER_REACH * parameter.value))
    return max(low, parameter.low), min(high, parameter.high)


def as_slider_if_drive(setting: Setting[float], model: Model) -> Setting[float]:
    """Return the setting as the model's main slider if it is the drive, and otherwise unchanged."""
    drive = model.drive
    if not drive or setting.name != drive_field(model):
        return setting
    presentation = model.presentation
    stops_between = controls.log_stops if drive.is_log else controls.even_stops
    return replace(
        setting,
        kind="slider",
        label=drive.label,
        unit=drive.unit,
        place="drive",
        pin="",
        stops=stops_between(*drive.span),
        marks=presentation.drive_marks,
        marks_label=presentation.marks_label,
        presets=[
            (title, {setting.name: text.exact(value), "h": text.exact(h)})
            for title, value, h in presentation.presets
        ],
    )


@lru_cache(maxsize=16)
def _pins(model: Model) -> Setting[tuple[str, ...]]:
    names = [parameter.name for parameter in model.parameters]

    def parse(given: str) -> tuple[str, ...]:
        typed_names = listed_names(given)
        if len(typed_names) > _MAX_PINNED:
            raise InputError(f"At most {_MAX_PINNED} parameters can be pinned. Unpin one first.")
        pinned = []
        for typed in typed_names:
            name = model.spelling(typed, names)
            if name is None and offers_choice(model):
                continue  # it was pinned for another cell
            if name is None:
                raise unknown("parameter to pin", typed, names)
            if name not in pinned:
                pinned.append(name)
        return tuple(pinned)

    return Setting(
        name="pin",
        label="Parameters that get a slider, separated by commas",
        kind="box",
        default=(),
        parse=parse,
        write=",".join,
        omits_default=True,
        outlasts=(EDIT,),
    )


@lru_cache(maxsize=64)
def _parameters(model: Model, pinned: tuple[str, ...]) -> dict[str, Setting[float]]:
    return {p.name: _parameter(model, p, p.name in pinned) for p in model.parameters}


def _parameter(model: Model, parameter: Parameter, is_pinned: bool) -> Setting[float]:
    name = parameter.name
    setting = number_setting(
        f"par.{name}",
        name,
        parameter.value,
        (parameter.low, parameter.high),
        what=name,
        unit=parameter.unit,
        latex=latex.name(name) if model.is_built_in else "",  # a file's names stay as typed
        place="parameters",
        pin=name,
        omits_default=len(model.parameters) > 1,
    )
    if is_pinned:
        round_values = controls.even_stops(*span_of(parameter))
        stops = [value for value in round_values if parameter.low <= value <= parameter.high]
        marks = (parameter.value,)
        setting = replace(setting, kind="slider", place="pinned", stops=stops, marks=marks)
    return as_slider_if_drive(setting, model)
