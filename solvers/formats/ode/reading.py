"""From a file's statements to a model, whose ranges and threshold are still to be guessed."""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress

from sympy import Expr, S, Symbol

from solvers.core.names import Namespace
from solvers.formats.guesses.voltage import VOLTAGE_NAME
from solvers.formats.ode.checks import parse_formulas
from solvers.formats.ode.commands import statements_of
from solvers.formats.ode.digits import NUMBER, read_as
from solvers.formats.ode.events import events_of
from solvers.formats.ode.lines import Anchor, FaultError
from solvers.formats.ode.non_models import refuse_non_model
from solvers.formats.ode.random_numbers import RandomNumbers
from solvers.formats.ode.statements import Statement, Statements
from solvers.formats.ode.translation import Translation
from solvers.formats.source import Source
from solvers.symbolic.functions import TIME, lookup
from solvers.system.equations import Equations
from solvers.system.model import CUSTOM, Experiment, Model, Origin, Parameter, Variable

_MAX_NOTES = 8  # more would bury the results
_DEFAULT_DURATION = 20.0  # XPPAUT's
_DEFAULT_STEP = 0.05  # XPPAUT's
_STEP_FACTOR = 10  # on the file's own step, so that methods differ, until a better one is guessed

_CURRENTS = (  # names of an input current, the likeliest first
    r"i_?(0|in|e|dc|bias|hold|app|ext|stim|inj)?",
    r"i_?(app|ext|stim|inj)\w*",
    r"i_?(s|p|soma)_?0?",
)


def recognises(text: str) -> bool:
    """Return True: the format has no mark of its own, so it takes whatever no other does."""
    return True


def read(source: Source) -> Model:
    """Return the model as XPPAUT would read it, or, if it would not, as was presumably meant.

    If both readings fail, the second explains the fault.
    """
    with suppress(FaultError):
        return _model(source, is_exact=True)
    refuse_non_model(source.text)
    return _model(source, is_exact=False)


def _model(source: Source, is_exact: bool) -> Model:
    found = statements_of(source, is_exact)
    order = parse_formulas(found)
    equations, translation = _equations(found, order, source.seed, frozen=())
    # A parameter that shapes a table, a sum or a shift cannot vary. Translate again, with numbers.
    if frozen := translation.shaping:
        _note_frozen(found, frozen)
        equations, translation = _equations(found, order, source.seed, frozen)
    noises = {noise.name for noise in equations.noises}
    parameters = tuple(
        Parameter(name, value) for name, value in equations.constants.items() if name not in noises
    )
    variables = tuple(
        Variable(name, translation.values[Symbol(name)], (-1, 1)) for name in equations.names
    )
    _note_lost_starts(found)
    notes = found.notices.first(_MAX_NOTES)
    origin = Origin("", source.text, notes, found.times.get("dt"), ignores_case=True)
    experiment = _experiment(found, equations.names, parameters, source.seed)
    return Model(CUSTOM, source.title, equations, variables, parameters, experiment, origin)


def _equations(
    found: Statements, order: list[Statement], seed: int, frozen: Collection[Symbol]
) -> tuple[Equations, Translation]:
    """Translate the file, with plain numbers for the `frozen` parameters."""
    translation = Translation(
        found, RandomNumbers(seed, found.times.get("dt", _DEFAULT_STEP)), frozen
    )
    _work_out_starts(translation)
    # Define each quantity before its users, which keeps the recursion shallow.
    for statement in order:
        if statement.kind in ("fixed", "derived"):
            translation.name(found.key(statement.name), statement)
    rates = {s.name: translation.body(s, {}) for s in found.of("equation")}
    outputs = _outputs(translation)
    events = events_of(translation)

    jumps = [jump for event in events for jump in event.assignments]
    for name, _ in jumps:
        rates.setdefault(name, S.Zero)  # a parameter that an event sets becomes a variable
    formulas = [*rates.values(), *outputs.values()]
    formulas += [event.condition for event in events]
    formulas += [formula for _, formula in jumps]
    used = set(translation.definitions.nodes(formulas))

    constants = {}
    for parameter in found.of("par"):
        symbol = Symbol(parameter.name)
        is_wanted = symbol in used or not parameter.is_stray
        if is_wanted and symbol not in frozen and parameter.name not in rates:
            constants[parameter.name] = translation.values[symbol]
    noises = translation.chance.noises(used)
    uses_tables = any(isinstance(part, lookup) for part in used)
    equations = Equations(
        rates,
        constants | {noise.name: noise.mean for noise in noises},
        {name: f for name, f in translation.definitions.formulas.items() if name in used},
        outputs,
        events=events,
        tables=tuple(translation.tables) if uses_tables else (),
        noises=noises,
    )
    return equations, translation


def _work_out_starts(translation: Translation) -> None:
    """Set the starting values that the file gives as formulas."""
    found = translation.found
    starts = {}
    for key, start in (found.starts | found.array_starts).items():
        if start.tree is None or found.kind_of(key) != "equation":
            continue
        evaluate = translation.evaluator()
        value = float(evaluate(translation.before_run(start)))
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
    """Return each aux's formula under a name of its own. XPPAUT allows one that is taken."""
    found = translation.found
    set_by_events = {jump.name.lower() for jump in found.jumps()}
    variables = found.of("equation")
    variables += [p for p in found.of("par") if p.name.lower() in set_by_events]
    taken = {variable.name.lower(): Symbol(variable.name) for variable in variables}
    taken["t"] = TIME
    outputs = {}
    for output in found.outputs:
        formula = translation.body(output, {})
        name = output.name
        if name.lower() in taken:
            if taken[name.lower()] == formula:
                found.notices.add(output.line, f"the aux {name} is a repeat.", minor=True)
                continue
            name = Namespace(is_reserved=lambda other: other.lower() in taken).claim(name)
            text = f"the name {output.name} is taken, so this aux is called {name}."
            found.notices.add(output.line, text, minor=True)
        outputs[name] = formula
        taken[name.lower()] = formula
    return outputs


def _note_frozen(found: Statements, frozen: dict[Symbol, Statement]) -> None:
    """Note each parameter that becomes a plain number, and refuse one that an event sets."""
    set_by_events = {found.key(jump.name) for jump in found.jumps()}
    for symbol, statement in frozen.items():
        if found.key(symbol.name) in set_by_events:
            raise statement.refusal(
                f"An event sets '{symbol}', so a table, a sum or a shift cannot depend on it."
            )
        text = f"{symbol} shapes a table, a sum or a shift, so it can be changed only in the text."
        found.notices.add(statement.line, text, minor=True)


def _note_lost_starts(found: Statements) -> None:
    """Note each x[0]=…, which looks like the start of x but defines a quantity x0."""
    for statement in found.of("fixed"):
        anchors = statement.line.anchors
        end = statement.position + len(statement.name)
        ends_in_index = bool(anchors) and anchors[0] == Anchor(end, written=end + len("[]"))
        key = found.key(statement.name.removesuffix("0"))
        if ends_in_index and found.kind_of(key) == "equation":
            variable = found.named[key].name
            meaning = f"a new quantity {statement.name}, and not as the start of {variable}"
            found.notices.add(statement.line, read_as(f"{variable}[0]=", meaning))


def _experiment(
    found: Statements, names: Sequence[str], parameters: Sequence[Parameter], seed: int
) -> Experiment:
    spellings = {name.lower(): name for name in names}
    x = spellings.get(found.axes.get("xp", ""))
    y = spellings.get(found.axes.get("yp", ""))
    plotted_against_time = y if y and not x else names[0]
    watch = next(filter(VOLTAGE_NAME.fullmatch, names), plotted_against_time)
    return Experiment(
        watch=watch,
        portrait=(x, y) if x and y else (watch, watch),
        threshold=1.0,
        rearm=0.0,
        duration=found.times.get("total", _DEFAULT_DURATION),
        step=_STEP_FACTOR * found.times.get("dt", _DEFAULT_STEP),
        input=_input_current(parameters),
        resets="interpolated",
        seed=seed,
    )


def _input_current(parameters: Sequence[Parameter]) -> Parameter | None:
    for pattern in _CURRENTS:
        for parameter in parameters:
            if re.fullmatch(pattern, parameter.name, re.I):
                return parameter
    return None
