"""From NeuroML files to a model, whose ranges and threshold are still to be guessed."""

from sympy import Expr, Symbol

from solvers.formats.choices import Choice, Choices, first_that_opens, with_choices
from solvers.formats.neuroml.components import Component, ComponentBuilder
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.inputs import Inputs, attach_inputs
from solvers.formats.neuroml.scenarios import Cells, Scenario
from solvers.formats.neuroml.starts import StartSolver
from solvers.formats.neuroml.system import System, gather_system
from solvers.formats.neuroml.translation import Translator
from solvers.formats.neuroml.units import display_unit
from solvers.formats.neuroml.values import Value
from solvers.formats.source import Source
from solvers.system.equations import Equations
from solvers.system.extras import Event
from solvers.system.model import CUSTOM, Experiment, Model, Origin, Parameter, Variable

MAX_NOTES = 8  # more would say more, and be read less
_INPUT_NAME = "I"
_OWN_INPUTS = ("I", "iSoma")  # parameters of the cells that take no current from outside

# These suit a usual neuron, and stand until better ones are guessed from a run.
_STEP = 0.1  # ms
_THRESHOLD = 0.0  # mV
_REARM = -20.0  # mV
_SPANS = {"voltage": (-90.0, 50.0), "concentration": (0.0, 1e-3)}  # mV and mM
_OTHER_SPAN = (0.0, 1.0)


def read(source: Source) -> Model:
    """Return the cell that the source asks for, or else the first that can be opened."""
    documents = Documents(source)
    cells = Cells(documents)
    wanted = [cells.name_of(source.cell)] if source.cell else cells.names
    attempt = first_that_opens(wanted, lambda name: _model(cells.scenario(name), documents, source))
    if attempt.model is None:
        raise attempt.faults[wanted[0]]
    choice = Choice(attempt.name, cells.names, attempt.remarks + cells.remarks)
    return with_choices(attempt.model, Choices(cell=choice))


def _model(scenario: Scenario, documents: Documents, source: Source) -> Model:
    notes: list[str] = []
    builder = ComponentBuilder(documents, notes)
    cell = builder.build(scenario.cell)
    if any(inner.is_a("baseCell") for inner in cell.walk() if inner is not cell):
        raise cell.element.error(f"{cell.element} holds other cells, which is not supported.")
    inputs = attach_inputs(cell, scenario.inputs, builder, documents.units)

    translator = Translator(cell, documents, scenario.temperature, notes)
    current = _declare_input(inputs, translator)
    system = gather_system(cell, translator)
    watch = _watched_variable(cell, system, translator)

    solver = StartSolver(system, translator, _values(*translator.parameters.values(), current))
    start = solver.initial_state(notes)
    rates = solver.bounded_rates(start)
    events = tuple(solver.event(reset, start) for reset in system.resets)

    # What only the starts use is left out of the model.
    formulas = _formulas(rates, events)
    used = set(translator.definitions.nodes(formulas))
    parameters = tuple(p for symbol, p in translator.parameters.items() if symbol in used)
    equations = Equations(
        {x.name: rate for x, rate in rates.items()},
        _values(*parameters, current),
        translator.definitions_used_by(formulas),
        events=events,
    )
    variables = tuple(
        _variable(x.name, value, translator.states[x].dimension)
        for x, value in zip(rates, start.tolist(), strict=True)
    )
    experiment = Experiment(
        watch=watch,
        portrait=(watch, watch),
        threshold=_THRESHOLD,
        rearm=_REARM,
        duration=scenario.duration or inputs.duration,
        step=_STEP,
        time_unit="ms",
        input=current or next((p for p in parameters if p.name in _OWN_INPUTS), None),
        stimulus=inputs.stimulus,
    )
    distinct_notes = tuple(dict.fromkeys(notes))
    origin = Origin(text=source.text, notes=distinct_notes[:MAX_NOTES], stated_step=scenario.step)
    return Model(CUSTOM, source.title, equations, variables, parameters, experiment, origin)


def _declare_input(inputs: Inputs, translator: Translator) -> Parameter | None:
    """Return the model's input parameter, and make it the current through the electrode."""
    if not inputs.electrode:
        return None
    unit = display_unit("none" if inputs.is_dimensionless else "current")
    exposure = "I" if inputs.is_dimensionless else "i"
    name = translator.names.claim(_INPUT_NAME)
    translator.known[inputs.electrode, exposure] = Value(Symbol(name), unit.scale)
    return Parameter(name, 0.0, unit.label)


def _watched_variable(cell: Component, system: System, translator: Translator) -> str:
    """Return the name of the cell's own V, or else of its first voltage or first variable."""
    states = translator.states
    own = [x for x in system.rates if states[x].component is cell]
    if not own:
        raise cell.element.error(f"{cell.element} has no variable that changes: it is not a cell.")
    return max(own, key=lambda x: (x.name == "V", states[x].dimension == "voltage")).name


def _values(*parameters: Parameter | None) -> dict[str, float]:
    return {parameter.name: parameter.value for parameter in parameters if parameter}


def _formulas(rates: dict[Symbol, Expr], events: tuple[Event, ...]) -> list[Expr]:
    """Return every formula that a run evaluates."""
    formulas = list(rates.values())
    for event in events:
        formulas.append(event.condition)
        formulas += [formula for _, formula in event.assignments]
    return formulas


def _variable(name: str, start: float, dimension: str) -> Variable:
    return Variable(name, start, _SPANS.get(dimension, _OTHER_SPAN), display_unit(dimension).label)
