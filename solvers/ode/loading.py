"""A model from an .ode file or from its text."""

import math
import os
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from solvers import deadline
from solvers.checks import InputError, quoted
from solvers.engine.field import values
from solvers.model import Model, Parameter, Variable
from solvers.ode.formulas import Translation
from solvers.ode.lines import MOST_BYTES, cleaned, decoded
from solvers.ode.statements import Statements, statements_of
from solvers.ode.survey import surveyed

NAME = "custom"
MOST_SECONDS = 10
MOST_NOTES = 8
_USUAL_DURATION, _USUAL_STEP = 20.0, 0.05  # XPPAUT's
_VOLTAGE = re.compile(r"v_?[ms1]?", re.I)
_CURRENTS = (r"i_?(0|in|e|dc|bias|hold|app|ext|stim|inj)?", r"i_?(app|ext|stim|inj)\w*")


def load_model(
    path: str | os.PathLike[str], *, watch: str | None = None, input: str | None = None
) -> Model:
    """Read an XPPAUT .ode file. The result goes wherever a model's name does.

    Spikes are counted on the variable `watch`, and a stimulus is added to the parameter `input`;
    both are guessed if left out. A fault in the file raises a ValueError with its line and column.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path, not {quoted(path)}.")
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"The file {quoted(os.fspath(path))} cannot be read: {error.strerror}. Check the path; "
            "for a model's text, use model_from_text."
        ) from error
    return _finished(decoded(data), Path(path).stem, watch, input)


def model_from_text(text: str, *, watch: str | None = None, input: str | None = None) -> Model:
    """As `load_model`, for equations in a string."""
    if not isinstance(text, str):
        raise InputError(f"The model's text must be a string, not {quoted(text)}.")
    return _finished(text, "Your model", watch, input)


def _finished(text: str, title: str, watch: str | None, input: str | None) -> Model:
    model = completed(drafted(text, title), watch, input)
    for note in model.notes:
        warnings.warn(note, stacklevel=3)
    return model


def completed(draft: Model, watch: str | None, input: str | None) -> Model:
    """None keeps the draft's guess. An empty `input` means that there is none."""
    if watch is not None:
        draft = draft.restyled(watch=draft.names[draft.index(watch, "watch")])
    if input is not None:
        chosen = draft.parameters[draft.parameter_index(input, "input")] if input else None
        draft = draft.restyled(input=chosen)
    return surveyed(draft)


def drafted(text: str, title: str) -> Model:
    """The file's equations, compiled. Its ranges and threshold are placeholders."""
    text = cleaned(text)
    try:
        with deadline.within(MOST_SECONDS):
            found = statements_of(text)
            translation = Translation(found)
            draft = _with_starts(_assembled(text, title, found, translation), found, translation)
            draft.readouts  # noqa: B018  # compiled now, while the time limit holds
            return draft
    except RecursionError:
        raise InputError("A formula is nested too deeply. Simplify it.", "source") from None
    except InputError as error:
        error.field = "source"
        raise


def _assembled(text: str, title: str, found: Statements, translation: Translation) -> Model:
    equations = {str(s.name): translation.formula(s) for s in found.of("equation")}
    parameters = tuple(Parameter(str(s.name), s.body) for s in found.of("par"))  # type: ignore[arg-type]
    names = {name.lower(): name for name in equations}
    x, y = (names.get(found.axes.get(axis, "")) for axis in ("xp", "yp"))
    watch = next(filter(_VOLTAGE.fullmatch, equations), (not x and y) or next(iter(equations)))
    return Model(
        name=NAME,
        title=title,
        variables=tuple(Variable(name, rate, 0.0, (-1, 1)) for name, rate in equations.items()),
        parameters=parameters,
        definitions=translation.definitions.formulas,
        outputs={str(s.name): translation.formula(s) for s in found.outputs.values()},
        input=next(
            (p for c in _CURRENTS for p in parameters if re.fullmatch(c, p.name, re.I)), None
        ),
        watch=watch,
        portrait=(x, y) if x and y else (watch, watch),
        threshold=1.0,
        rearm=0.0,
        duration=found.times.get("total", _USUAL_DURATION),
        step=10 * found.times.get("dt", _USUAL_STEP),
        stated_step=found.times.get("dt"),
        ode=text,
    )


def _with_starts(model: Model, found: Statements, translation: Translation) -> Model:
    formulas = {key: translation.formula(start) for key, start in found.starts.items()}
    constants = np.array([parameter.value for parameter in model.parameters]).reshape(-1, 1)
    compiled = model.compiled(list(formulas.values()))
    results = values(model, compiled, np.zeros(1), np.zeros((len(model.variables), 1)), constants)
    starts = dict(zip(formulas, results[:, 0].tolist(), strict=True))
    for key, start in found.starts.items():
        if not math.isfinite(starts[key]):
            raise start.error(f"The start of '{start.name}' is not finite. Give it a number.")
        written = start.line.text.partition("=")[2].partition("#")[0]
        if not isinstance(start.body, float) and not re.fullmatch(
            r" *[-+]?[\d.]+(e[-+]?\d+)? *", written, re.I
        ):
            found.notes.append(
                f"Line {start.line.number}: {start.name} starts at {starts[key]:g}. XPPAUT itself "
                "would read only a leading number here."
            )
    variables = tuple(replace(v, start=starts.get(v.name.lower(), 0.0)) for v in model.variables)
    return model.restyled(variables=variables, notes=tuple(dict.fromkeys(found.notes))[:MOST_NOTES])
