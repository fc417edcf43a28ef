"""From NeuroML files to a model, whose ranges and threshold are still to be guessed."""

from sympy import Expr, Symbol

from solvers.formats.neuroml.currents import Inputs
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.names import INPUT
from solvers.formats.neuroml.parts import Assembly, Part
from solvers.formats.neuroml.scenarios import scenario_of
from solvers.formats.neuroml.starts import Evaluation, needed
from solvers.formats.neuroml.system import Gathering, System
from solvers.formats.neuroml.translation import Translation, arithmetic_of
from solvers.formats.neuroml.units import shown
from solvers.formats.neuroml.values import Value
from solvers.formats.source import Source
from solvers.system.equations import Equations
from solvers.system.extras import Event
from solvers.system.model import CUSTOM, Experiment, Model, Origin, Parameter, Variable

MOST_NOTES = 8
_FIRST_STEP = 0.1  # ms, until a better one is guessed
_SPANS = {"voltage": (-90.0, 50.0), "concentration": (0.0, 1e-3)}
_OWN_INPUTS = ("I", "iSoma")  # parameters of the cells that take no current from outside


def read(source: Source) -> Model:
    documents, notes = Documents(source), list[str]()
    scenario, assembly = scenario_of(documents), Assembly(documents, notes)
    cell = assembly.part(scenario.cell)
    if any(part.is_a("baseCell") for part in list(cell.walk())[1:]):
        raise cell.element.error(f"{cell.element} holds other cells, which is not supported.")
    inputs = Inputs(cell, scenario.inputs, assembly, documents)
    translation = Translation(cell, documents, scenario.temperature, notes)
    current = _connected(inputs, translation)
    with arithmetic_of(cell):
        system = Gathering(cell, translation).system()
    watch = _watched(cell, system, translation)

    declared = [*translation.parameters.values(), *([current] if current else [])]
    evaluation = Evaluation(system, translation, {p.name: p.value for p in declared})
    start = evaluation.starts(notes)
    rates, events = evaluation.bounded_rates(start), _events(system)
    formulas = [*rates.values()]
    formulas += [f for e in events for f in (e.condition, *dict(e.assignments).values())]
    used = set(translation.definitions.nodes(formulas))
    parameters = tuple(p for symbol, p in translation.parameters.items() if symbol in used)
    equations = Equations(
        {x.name: rate for x, rate in rates.items()},
        {p.name: p.value for p in (*parameters, current) if p},
        needed(translation, formulas),
        events=events,
    )
    dimensions = [translation.states[x][1] for x in rates]
    variables = tuple(
        Variable(x.name, value, _SPANS.get(dimension, (0.0, 1.0)), shown(dimension).label)
        for x, value, dimension in zip(rates, start.tolist(), dimensions, strict=True)
    )
    experiment = Experiment(
        watch=watch,
        portrait=(watch, watch),
        threshold=0.0,
        rearm=-20.0,
        duration=scenario.duration or inputs.duration,
        step=_FIRST_STEP,
        time_unit="ms",
        input=current or next((p for p in parameters if p.name in _OWN_INPUTS), None),
        stimulus=inputs.stimulus,
    )
    origin = Origin("", source.text, tuple(dict.fromkeys(notes))[:MOST_NOTES], scenario.step)
    return Model(CUSTOM, source.title, equations, variables, parameters, experiment, origin)


def _connected(inputs: Inputs, translation: Translation) -> Parameter | None:
    """The input, made known as the current through the cell's socket."""
    if not inputs.socket:
        return None
    unit = shown("none" if inputs.is_bare else "current")
    current = Parameter(translation.names.claim(INPUT), 0.0, unit.label)
    exposure = "I" if inputs.is_bare else "i"
    translation.known[inputs.socket, exposure] = Value(Symbol(current.name), unit.scale)
    return current


def _watched(cell: Part, system: System, translation: Translation) -> str:
    own = [x for x in system.rates if translation.states[x][0] is cell]
    if not own:
        raise cell.element.error(f"{cell.element} has no variable that changes: it is not a cell.")
    return max(own, key=lambda x: (x.name == "V", translation.states[x][1] == "voltage")).name


def _events(system: System) -> tuple[Event, ...]:
    def kept(jumps: dict[Symbol, Expr]) -> tuple[tuple[str, Expr], ...]:
        return tuple((x.name, formula) for x, formula in jumps.items() if x in system.rates)

    return tuple(Event(reset.excess, 1, kept(reset.jumps)) for reset in system.resets)
