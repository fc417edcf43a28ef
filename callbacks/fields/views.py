"""The settings for how an experiment is shown. None of them changes a result."""

from functools import partial

from callbacks.fields.form import Form
from callbacks.fields.schema import (
    OTHER_MODEL,
    Setting,
    choice_setting,
    number_setting,
    switch_setting,
)
from layouts.compare.settings import ViewOptions
from layouts.components import text
from solvers.core import InputError, Range, between, whole
from solvers.system import LARGEST_VALUE, Problem

_MAX_GATES = 6  # more curves could not be told apart in one plot
_MAX_STAGE = 100_000  # far beyond any method's stages; it only keeps the number sane
_MIN_RELATIVE_WIDTH = 1e-9  # of a zoom; in a narrower one, rounding errors would show
_MIN_SCALE = 1e-9  # against which that width is measured, where both ends are nearly 0

_LAYOUT = choice_setting(
    "layout",
    "Layout",
    "auto",
    {"auto": "To fit the screen", "rows": "Rows", "columns": "Columns"},
    place="layout",
    omits_default=True,
    outlasts=(OTHER_MODEL,),
)
_PAUSED_AT = number_setting(
    "at", "The time at which the dot is paused", None, (0, LARGEST_VALUE), what="The time"
)
_STAGE = number_setting(
    "stage",
    "Stages of that step that are drawn",
    0,
    (0, _MAX_STAGE),
    what="The stage",
    check=whole,
    omits_default=True,
)


def read_switch(form: Form, name: str, label: str, hint: str = "", applies: bool = True) -> bool:
    """Return whether a switch is on. One that does not apply is hidden and off, but stays in links."""
    place = "switches" if applies else ""
    is_on = form.read(switch_setting(name, label, hint=hint, place=place, outlasts=(OTHER_MODEL,)))
    return is_on and applies


def read_looks(form: Form, problem: Problem) -> ViewOptions:
    model = problem.model
    gates = tuple(variable.name for variable in model.variables if variable.gate)
    has_stimulus = problem.stimulus is not None
    has_plane = len(set(model.experiment.portrait)) == 2

    overlay = read_switch(form, "overlay", "Overlay", "Draw all methods in one pair of plots")
    shows_gates = read_switch(form, "gates", "Gates", applies=bool(gates))
    shows_stimulus = read_switch(form, "show-stimulus", "Stimulus", applies=has_stimulus)
    geometry = read_switch(
        form, "geometry", "Geometry", "Nullclines, directions and equilibria", applies=has_plane
    )
    follows = read_switch(
        form, "follow", "Follow a dot", "Play the run, and walk through a step's stages"
    )
    return ViewOptions(
        overlay=overlay,
        gates=gates[:_MAX_GATES] if shows_gates else (),
        shows_stimulus=shows_stimulus,
        geometry=geometry,
        follows=follows,
        paused_at=form.read(_PAUSED_AT),
        stage=int(form.read(_STAGE)),
        layout=form.read(_LAYOUT),
        window=read_window(form, problem.duration, model.time_unit),
        frame=form.read(_PORTRAIT_ZOOM),
    )


def read_window(form: Form, duration: float, unit: str) -> Range | None:
    """Return the times to which the plots are zoomed, or None for the whole run."""
    begin = form.read(_window_edge("from", "start", unit))
    end = form.read(_window_edge("to", "end", unit))
    if begin is None and end is None:
        return None
    if end is None:
        end = duration
    return form.check(partial(_checked_window, begin or 0, end, duration), "to", "from", field="to")


def _window_edge(name: str, placeholder: str, unit: str) -> Setting[float | None]:
    return number_setting(
        name, name.title(), None, what="The zoom", unit=unit, placeholder=placeholder, place="zoom"
    )


def _checked_window(begin: float, end: float, duration: float) -> Range:
    if begin >= duration or end <= 0:
        raise InputError(
            f"The zoom lies outside the run, which lasts from 0 to {duration:g}. Move or clear it."
        )
    return _checked_zoom(begin, end)


def _checked_zoom(low: float, high: float) -> Range:
    scale = max(abs(low), abs(high), _MIN_SCALE)
    if high - low <= _MIN_RELATIVE_WIDTH * scale:
        raise InputError(
            f"The zoom must end after it starts, but it runs from {low:g} to {high:g}."
        )
    return low, high


def _parse_portrait_zoom(given: str) -> tuple[Range, Range] | None:
    if not given.strip():
        return None
    edges = given.split(",")
    if len(edges) != 4:
        raise InputError("The portrait's zoom must be four numbers: left, right, bottom, top.")
    left, right, bottom, top = (
        between(edge, -LARGEST_VALUE, LARGEST_VALUE, "The portrait's zoom") for edge in edges
    )
    return _checked_zoom(left, right), _checked_zoom(bottom, top)


def _write_portrait_zoom(zoom: tuple[Range, Range] | None) -> str:
    if zoom is None:
        return ""
    across, up = zoom
    return ",".join(text.exact(edge) for edge in (*across, *up))


_PORTRAIT_ZOOM = Setting(
    name="frame",
    label="The portrait's zoom: left, right, bottom, top",
    kind="box",
    default=None,
    parse=_parse_portrait_zoom,
    write=_write_portrait_zoom,
    omits_default=True,
)
