"""From a file's statements to a model, whose ranges and threshold are still to be guessed."""

import math
import re
from collections.abc import Sequence

import numpy as np

from solvers.engine.evaluation import Formulas
from solvers.formats.ode.formulas import Translation
from solvers.formats.ode.statements import Statements, statements_of
from solvers.formats.source import Source
from solvers.system.equations import Equations
from solvers.system.model import CUSTOM, Experiment, Model, Origin, Parameter, Variable

MOST_NOTES = 8
_USUAL_DURATION, _USUAL_STEP = 20.0, 0.05  # XPPAUT's
_COARSER = 10  # than the file's own step, until a better one is guessed
_VOLTAGE = re.compile(r"v_?[ms1]?", re.I)
_CURRENTS = (
    r"i_?(0|in|e|dc|bias|hold|app|ext|stim|inj)?",
    r"i_?(app|ext|stim|inj)\w*",
    r"i_?(s|p|soma)_?0?",
)
_NUMBER = re.compile(r" *[-+]?[\d.]+(e[-+]?\d+)? *", re.I)


def recognises(text: str) -> bool:
    """The format has no mark of its own, so it takes whatever no other does."""
    return True


def read(source: Source) -> Model:
    text, title = source.text, source.title
    found = statements_of(text)
    translation = Translation(found)
    parameters = tuple(Parameter(str(s.name), s.body) for s in found.of("par"))  # type: ignore[arg-type]
    equations = Equations(
        {str(s.name): translation.formula(s) for s in found.of("equation")},
        {parameter.name: parameter.value for parameter in parameters},
        translation.definitions.formulas,
        {str(s.name): translation.formula(s) for s in found.outputs.values()},
    )
    starts = _starts(found, Formulas(equations, map(translation.formula, found.starts.values())))
    variables = tuple(Variable(x, starts.get(x.lower(), 0.0), (-1, 1)) for x in equations.names)
    notes = tuple(dict.fromkeys(found.notes))[:MOST_NOTES]
    origin = Origin("", text, notes, found.times.get("dt"), ignores_case=True)
    experiment = _experiment(found, equations.names, parameters)
    return Model(CUSTOM, title, equations, variables, parameters, experiment, origin)


def _experiment(
    found: Statements, names: Sequence[str], parameters: Sequence[Parameter]
) -> Experiment:
    spellings = {name.lower(): name for name in names}
    x, y = (spellings.get(found.axes.get(axis, "")) for axis in ("xp", "yp"))
    watch = next(filter(_VOLTAGE.fullmatch, names), (not x and y) or names[0])
    currents = (p for c in _CURRENTS for p in parameters if re.fullmatch(c, p.name, re.I))
    return Experiment(
        watch=watch,
        portrait=(x, y) if x and y else (watch, watch),
        threshold=1.0,
        rearm=0.0,
        duration=found.times.get("total", _USUAL_DURATION),
        step=_COARSER * found.times.get("dt", _USUAL_STEP),
        input=next(currents, None),
    )


def _starts(found: Statements, formulas: Formulas) -> dict[str, float]:
    constants = np.array([s.body for s in found.of("par")], dtype=float).reshape(-1, 1)
    results = formulas(np.zeros(1), np.zeros((len(found.of("equation")), 1)), constants)
    starts = dict(zip(found.starts, results[:, 0].tolist(), strict=True))
    for key, start in found.starts.items():
        if not math.isfinite(starts[key]):
            raise start.error(f"The start of '{start.name}' is not finite. Give it a number.")
        written = start.line.text.partition("=")[2].partition("#")[0]
        if not isinstance(start.body, float) and not _NUMBER.fullmatch(written):
            found.notes.append(
                f"Line {start.line.number}: {start.name} starts at {starts[key]:g}. XPPAUT itself "
                "would read only a leading number here."
            )
    return starts
