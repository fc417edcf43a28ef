"""The settings for how an experiment is shown. None of them changes a result."""

from typing import Any

from callbacks.fields.form import Form
from callbacks.fields.schema import (
    OTHER_MODEL,
    Setting,
    choice_setting,
    number_setting,
    switch_setting,
)
from layouts.compare.settings import Looks
from layouts.components import text
from solvers.core import InputError, Range, between, whole
from solvers.system import LARGEST_VALUE, Problem

MOST_GATES = 6
_MOST_STAGES = 100_000
_LAYOUTS = {"auto": "To fit the screen", "rows": "Rows", "columns": "Columns"}


def read_switch(form: Form, name: str, label: str, hint: str = "", applies: object = True) -> bool:
    place = "switches" * bool(applies)
    return form.read(
        switch_setting(name, label, hint=hint, place=place, outlasts=(OTHER_MODEL,))
    ) and bool(applies)


def read_looks(form: Form, problem: Problem) -> Looks:
    model = problem.model
    gates = tuple(variable.name for variable in model.variables if variable.gate)[:MOST_GATES]
    has_plane = len(set(model.experiment.portrait)) == 2
    overlay = read_switch(form, "overlay", "Overlay", "Draw all methods in one pair of plots")
    return Looks(
        overlay,
        gates if read_switch(form, "gates", "Gates", applies=gates) else (),
        read_switch(form, "show-stimulus", "Stimulus", applies=problem.stimulus),
        read_switch(
            form, "geometry", "Geometry", "Nullclines, directions and equilibria", has_plane
        ),
        read_switch(
            form, "follow", "Follow a dot", "Play the run, and walk through a step's stages"
        ),
        form.read(_AT),
        int(form.read(_STAGE)),
        form.read(_LAYOUT),
        read_window(form, problem.duration, model.time_unit),
        form.read(_FRAME),
    )


_KEPT: Any = {"omits_default": True, "outlasts": (OTHER_MODEL,)}
_LAYOUT = choice_setting("layout", "Layout", "auto", _LAYOUTS, place="layout", **_KEPT)
_AT = number_setting(
    "at", "The time at which the dot is paused", None, (0, LARGEST_VALUE), "The time"
)
_STAGE = number_setting(
    "stage",
    "Stages of that step that are drawn",
    0,
    (0, _MOST_STAGES),
    "The stage",
    whole,
    omits_default=True,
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
