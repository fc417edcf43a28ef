"""The settings for a model's parameters: a box each, or a slider for the drive and those pinned."""

from dataclasses import replace
from functools import lru_cache

from callbacks.fields.form import Form
from callbacks.fields.schema import EDIT, Setting, number_setting
from layouts.components import controls, latex, text
from solvers.core import InputError, Range, unknown
from solvers.system import Model, Parameter

MOST_PINNED = 6
_REACH = 2  # of a slider, in the parameter's own size


def read_parameters(form: Form, model: Model) -> dict[str, float]:
    settings = _parameters(model, form.read(_pins(model)))
    return {name: form.read(setting) for name, setting in settings.items()}


def drive_field(model: Model) -> str:
    if not model.drive:
        return ""
    is_parameter = any(parameter.name == model.drive.name for parameter in model.parameters)
    return "par." * is_parameter + model.drive.name


def span_of(p: Parameter) -> Range:
    """From 0 to twice its value, or about 0 if that is its value."""
    low, high = sorted((0, _REACH * p.value)) if p.value else (-1, 1)
    return max(low, p.low), min(high, p.high)


def slid_if_drive(setting: Setting[float], model: Model) -> Setting[float]:
    if setting.name != drive_field(model) or not (drive := model.drive):
        return setting
    own = model.presentation
    return replace(
        setting,
        kind="slider",
        label=drive.label,
        unit=drive.unit,
        place="drive",
        pin="",
        stops=(controls.log_stops if drive.is_log else controls.even_stops)(*drive.span),
        marks=own.drive_marks,
        marks_label=own.marks_label,
        presets=[
            (title, {setting.name: text.exact(x), "h": text.exact(h)})
            for title, x, h in own.presets
        ],
    )


@lru_cache(maxsize=16)
def _pins(model: Model) -> Setting[tuple[str, ...]]:
    names = [p.name for p in model.parameters]

    def parse(given: str) -> tuple[str, ...]:
        if len(typed := list(filter(None, given.replace(" ", "").split(",")))) > MOST_PINNED:
            raise InputError(f"At most {MOST_PINNED} parameters can be pinned. Unpin one first.")
        for name in typed:
            if model.spelling(name, names) is None:
                raise unknown("parameter to pin", name, names)
        return tuple(dict.fromkeys(model.spelling(name, names) or "" for name in typed))

    label = "Parameters that get a slider, separated by commas"
    return Setting(
        name="pin",
        label=label,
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


def _parameter(model: Model, p: Parameter, is_pinned: bool) -> Setting[float]:
    setting = number_setting(
        f"par.{p.name}",
        p.name,
        p.value,
        (p.low, p.high),
        p.name,
        unit=p.unit,
        latex="" if model.origin.text else latex.name(p.name),  # a file's names stay as typed
        place="parameters",
        pin=p.name,
        omits_default=len(model.parameters) > 1,
    )
    if is_pinned:
        stops = [x for x in controls.even_stops(*span_of(p)) if p.low <= x <= p.high]
        setting = replace(setting, kind="slider", place="pinned", stops=stops, marks=(p.value,))
    return slid_if_drive(setting, model)
