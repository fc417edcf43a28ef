"""From text fields to checked settings. Links, controls and exports all come through here."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, TypeVar

from callbacks import limits, user_models
from layouts.settings import LINK_VERSION, SWITCHES, Settings, usual_methods
from solvers import checks
from solvers.checks import InputError
from solvers.families import Method
from solvers.methods import METHODS, get_method
from solvers.model import Model
from solvers.models import get_model
from solvers.ode.loading import NAME as CUSTOM
from solvers.problem import (
    LARGEST_VALUE,
    Problem,
    checked_parameter,
    checked_start,
    checked_step,
    pose,
)
from solvers.stimuli import STIMULI, Stimulus
from solvers.thinning import Range

T = TypeVar("T")

FIRST_MODEL = "hodgkin-huxley"
MOST_REPORTED = 12


class Reader:
    """Gives each field's value or its default, and keeps a message for each that was bad."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        self._unread = dict(fields)
        self.problems: dict[str, str] = {}
        if (version := self._unread.pop("v", LINK_VERSION)) != LINK_VERSION:
            self.problems["v"] = (
                f"The link has version {checks.quoted(version)}, and this Spikestep reads version "
                f"{LINK_VERSION}. Update Spikestep to be sure of all its settings."
            )

    def take(self, field: str, parse: Callable[[str], T], default: T) -> T:
        if field not in self._unread:
            return default
        return self.attempt(partial(parse, self._unread.pop(field)), default, field)

    def attempt(self, make: Callable[[], T], default: T, field: str = "") -> T:
        try:
            return make()
        except InputError as error:
            self.problems.setdefault(field or error.field, str(error))
            return default

    def optional(self, field: str, parse: Callable[[str], T]) -> T | None:
        """A field that may be left empty."""
        return self.take(field, lambda text: parse(text) if text.strip() else None, None)

    def choice(self, field: str, choices: Collection[str], default: str) -> str:
        def parse(text: str) -> str:
            if text not in choices:
                raise checks.unknown(field, text, choices)
            return text

        return self.take(field, parse, default)

    def discard(self, keeping: Collection[str]) -> None:
        """Drop fields that have lost their meaning, and would only bury the cause."""
        self._unread = {field: text for field, text in self._unread.items() if field in keeping}

    def finish(self) -> dict[str, str]:
        """The problems, with the fields that nothing has read."""
        for field in list(self._unread)[:MOST_REPORTED]:
            self.problems[field[:40]] = f"There is no setting {checks.quoted(field)} here."
        return self.problems


def read_settings(reader: Reader) -> Settings:
    model = read_model(reader)
    problem = _problem(reader, model)
    return Settings(
        problem,
        read_methods(reader, usual_methods(model)),
        reader.take("h", checked_step, model.step),
        frozenset(name for name in SWITCHES if reader.choice(name, ("", "0", "1"), "") == "1"),
        read_window(reader, problem.duration),
        reader.optional("frame", _frame),
    )


def read_model(reader: Reader) -> Model:
    first = get_model(FIRST_MODEL)
    if (name := reader.take("model", str, FIRST_MODEL)) != CUSTOM:
        return reader.attempt(partial(get_model, name), first)
    draft = reader.attempt(partial(user_models.draft_of, reader.take("source", str, "")), None)
    if draft is None:
        reader.discard(keeping=("methods", "study", *SWITCHES))
        return first

    def variable(name: str) -> str:
        return draft.names[draft.index(name)]

    def parameter(name: str) -> str:
        return name and draft.parameters[draft.parameter_index(name)].name

    watch = reader.take("watch", variable, draft.watch)
    current = reader.take("input", parameter, draft.input.name if draft.input else "")
    view = user_models.view_of(draft, watch, current)
    x, y = (reader.take(axis, variable, view.portrait[i]) for i, axis in enumerate("xy"))
    return user_models.in_plane(view, x, y)


def read_methods(reader: Reader, usual: Collection[str]) -> tuple[Method, ...]:
    def parse(text: str) -> Collection[str]:
        names = list(dict.fromkeys(filter(None, text.replace(" ", "").split(","))))
        if not names:
            raise InputError("No method is chosen. Tick at least one.")
        tried = names[: len(METHODS) + MOST_REPORTED]
        return [n for n in tried if reader.attempt(partial(get_method, n), None)] or usual

    chosen = reader.take("methods", parse, usual)
    return tuple(method for name, method in METHODS.items() if name in chosen)


def read_window(reader: Reader, duration: float) -> Range | None:
    moment = partial(checks.between, low=-LARGEST_VALUE, high=LARGEST_VALUE, what="The zoom")
    begin, end = reader.optional("from", moment), reader.optional("to", moment)
    if begin is None and end is None:
        return None

    def window() -> Range:
        if (begin or 0) >= duration or (end is not None and end <= 0):
            raise InputError(
                f"The zoom lies outside the run, which lasts from 0 to {duration:g}. Move or clear it."
            )
        return _range(begin or 0, duration if end is None else end)

    return reader.attempt(window, None, "to")


def _problem(reader: Reader, model: Model) -> Problem:
    parameters = {
        p.name: reader.take(f"par.{p.name}", partial(checked_parameter, model, i), p.value)
        for i, p in enumerate(model.parameters)
    }
    starts = {
        name: reader.optional(f"init.{name}", partial(checked_start, model, i))
        for i, name in enumerate(model.names)
    }
    duration = reader.take("duration", partial(limits.checked_duration, model), model.duration)
    threshold = partial(checks.number, what="The spike threshold")
    options = {
        "parameters": parameters,
        "initial": {name: value for name, value in starts.items() if value is not None},
        "duration": duration,
        "stimulus": model.stimulus and _stimulus(reader, model.stimulus, duration),
        "threshold": reader.take("threshold", threshold, model.threshold),
    }
    return pose(model, options)


def _stimulus(reader: Reader, usual: Stimulus, duration: float) -> Stimulus:
    kind = STIMULI[reader.choice("stimulus", STIMULI, usual.kind)]
    values: dict[str, Any] = dataclasses.asdict(usual)
    for name in ("amplitude", "start", "stop", "period", "width"):
        what = "The input current" if name == "amplitude" else f"The stimulus's {name}"
        parse = partial(checks.between, low=-LARGEST_VALUE, high=LARGEST_VALUE, what=what)
        if name not in kind.__dataclass_fields__:
            reader.take(name, str, "")  # a hidden control's value
        elif (value := reader.take(name, parse, None)) is not None:
            values[name] = value
    fallback = kind(values["amplitude"], usual.start, usual.stop)
    return reader.attempt(lambda: limits.checked_cycles(kind(**values), duration), fallback)


def _range(low: float, high: float) -> Range:
    if not high - low > 1e-9 * max(abs(low), abs(high), 1e-9):
        raise InputError(
            f"The zoom must end after it starts, but it runs from {low:g} to {high:g}."
        )
    return low, high


def _frame(text: str) -> tuple[Range, Range]:
    if text.count(",") != 3:
        raise InputError("The portrait's zoom must be four numbers: left, right, bottom, top.")
    left, right, bottom, top = (
        checks.between(edge, -LARGEST_VALUE, LARGEST_VALUE, "The portrait's zoom")
        for edge in text.split(",")
    )
    return _range(left, right), _range(bottom, top)
