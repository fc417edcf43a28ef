"""From a file's statements to a model, whose ranges and threshold are still to be guessed."""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import count

from sympy import Expr, S, Symbol

from solvers.formats.ode.chance import Chance
from solvers.formats.ode.commands import statements_of
from solvers.formats.ode.digits import NUMBER, read_as
from solvers.formats.ode.events import events_of
from solvers.formats.ode.lines import FaultError
from solvers.formats.ode.names import in_order
from solvers.formats.ode.statements import Statement, Statements
from solvers.formats.ode.translation import Translation
from solvers.formats.source import Source
from solvers.symbolic.functions import TIME, lookup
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


def recognises(text: str) -> bool:
    """The format has no mark of its own, so it takes whatever no other does."""
    return True


def read(source: Source) -> Model:
    """A file that XPPAUT runs has XPPAUT's meaning, slips and all. Any other is read as its author
    presumably meant it, with spaces and comments anywhere, and that reading explains a fault."""
    with suppress(FaultError):
        return _model(source, is_exact=True)
    return _model(source, is_exact=False)


def _model(source: Source, is_exact: bool) -> Model:
    found = statements_of(source, is_exact)
    order = in_order(found)
    equations, translation = _equations(found, order, source.seed, ())
    if shaping := translation.shaping:
        _note_frozen(found, shaping)
        equations, translation = _equations(found, order, source.seed, shaping)
    values, noises = translation.values, {noise.name for noise in equations.noises}
    parameters = tuple(Parameter(p, x) for p, x in equations.constants.items() if p not in noises)
    variables = tuple(Variable(x, values[Symbol(x)], (-1, 1)) for x in equations.names)
    _note_lost_starts(found)
    notes = found.notices.first(MOST_NOTES)
    origin = Origin("", source.text, notes, found.times.get("dt"), ignores_case=True)
    experiment = _experiment(found, equations.names, parameters, source.seed)
    return Model(CUSTOM, source.title, equations, variables, parameters, experiment, origin)


def _equations(
    found: Statements, order: list[Statement], seed: int, frozen: Collection[Symbol]
) -> tuple[Equations, Translation]:
    translation = Translation(found, Chance(seed, found.times.get("dt", _USUAL_STEP)), frozen)
    _work_out_starts(translation)
    for statement in order:  # which keeps the recursion shallow
        if statement.kind in ("fixed", "derived"):
            translation.name(found.key(statement.name), statement)
    rates = {s.name: translation.body(s, {}) for s in found.of("equation")}
    outputs, events = _outputs(translation), events_of(translation)
    jumps = [jump for event in events for jump in event.assignments]
    # A parameter that an event sets is a variable that only jumps.
    rates |= {name: S.Zero for name, _ in jumps if name not in rates}
    formulas = [*rates.values(), *outputs.values(), *(event.condition for event in events)]
    used = set(translation.definitions.nodes([*formulas, *(formula for _, formula in jumps)]))
    constants = {
        s.name: translation.values[symbol]
        for s in found.of("par")
        if (symbol := Symbol(s.name)) not in frozen and s.name not in rates
        if symbol in used or not s.is_stray
    }
    noises = translation.chance.noises(used)
    equations = Equations(
        rates,
        constants | {noise.name: noise.mean for noise in noises},
        {name: f for name, f in translation.definitions.formulas.items() if name in used},
        outputs,
        events=events,
        tables=tuple(translation.tables) * any(isinstance(part, lookup) for part in used),
        noises=noises,
    )
    return equations, translation


def _work_out_starts(translation: Translation) -> None:
    found, starts = translation.found, {}
    for key, start in (found.starts | found.array_starts).items():
        if start.tree is None or key not in found.named or found.named[key].kind != "equation":
            continue
        value = float(translation.evaluator()(translation.once(start)))
        if not math.isfinite(value):
            raise start.refusal(f"The start of '{start.name}' is not finite. Give it a number.")
        starts[Symbol(found.named[key].name)] = value
        if key not in found.array_starts and not NUMBER.fullmatch(start.written):
            text = (
                f"{start.name} starts at {value:g}. XPPAUT would read only a leading number here."
            )
            found.notices.add(start.line, text)
    translation.restart(starts)


def _outputs(translation: Translation) -> dict[str, Expr]:
    """XPPAUT lets an output have any name, even that of a variable or of another output."""
    found, outputs = translation.found, {}
    taken = {s.name.lower(): Symbol(s.name) for s in found.of("equation")} | {"t": TIME}
    set_by_events = {jump.name.lower() for event in found.globals for jump in event.jumps}
    taken |= {
        p.name.lower(): Symbol(p.name) for p in found.of("par") if p.name.lower() in set_by_events
    }
    for output in found.outputs.values():
        formula, name = translation.body(output, {}), output.name
        if name.lower() in taken:
            if taken[name.lower()] == formula:
                found.notices.add(output.line, f"the aux {name} is a repeat.", minor=True)
                continue
            name = next(f"{name}_{n}" for n in count(2) if f"{name.lower()}_{n}" not in taken)
            text = f"the name {output.name} is taken, so this aux is called {name}."
            found.notices.add(output.line, text, minor=True)
        outputs[name] = taken[name.lower()] = formula
    return outputs


def _note_frozen(found: Statements, shaping: dict[Symbol, Statement]) -> None:
    set_by_events = {found.key(jump.name) for event in found.globals for jump in event.jumps}
    for symbol, statement in shaping.items():
        if found.key(symbol.name) in set_by_events:
            raise statement.refusal(
                f"An event sets '{symbol}', so a table, a sum or a shift cannot depend on it."
            )
        text = f"{symbol} shapes a table, a sum or a shift, so it can be changed only in the text."
        found.notices.add(statement.line, text, minor=True)


def _note_lost_starts(found: Statements) -> None:
    for statement in found.of("fixed"):
        target = found.named.get(found.key(statement.name.removesuffix("0")))
        # Three characters were written where the name now ends in one.
        end = statement.position + len(statement.name)
        is_indexed = statement.line.anchors[:1] == ((end, end + 2),)
        if is_indexed and target and target.kind == "equation":
            meaning = f"a new quantity {statement.name}, and not as the start of {target.name}"
            found.notices.add(statement.line, read_as(f"{target.name}[0]=", meaning))


def _experiment(
    found: Statements, names: Sequence[str], parameters: Sequence[Parameter], seed: int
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
        resets="interpolated",
        seed=seed,
    )
