"""Read a file's own <ComponentType>."""

from solvers.core import deadline
from solvers.core.checks import InputError, quoted
from solvers.formats.neuroml.component_types import (
    NO_DYNAMICS,
    Assignment,
    Case,
    Cases,
    ComponentType,
    Derived,
    Dynamics,
    KineticScheme,
    OnCondition,
    Regime,
    Selection,
)
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.expressions import Node, parse_formula

_QUANTITIES = ("Parameter", "Property", "Constant", "Fixed", "DerivedParameter", "Requirement")
_SLOTS = ("Child", "Children", "ComponentReference", "Attachments")
_WITHOUT_EFFECT = ("Exposure", "Text", "Path", "Link", "EventPort")
_DERIVED_VARIABLES = ("DerivedVariable", "ConditionalDerivedVariable")
_VARIABLES = ("StateVariable", *_DERIVED_VARIABLES)


def read_type(element: Element) -> ComponentType:
    """Return what a <ComponentType> itself declares, without what it inherits."""
    element.allow_only(*_QUANTITIES, *_SLOTS, *_WITHOUT_EFFECT, "Structure", "Dynamics")
    for structure in element.all("Structure"):
        structure.allow_only("ChildInstance")
    fixed = {e.need("parameter"): e.need("value") for e in element.all("Fixed")}
    return ComponentType(
        parameters=_by_name(element.all("Parameter", "Property"), "dimension", default="none"),
        defaults={e.need("name"): e.get("defaultValue") for e in element.all("Property")},
        derived_parameters={e.need("name"): _derived(e) for e in element.all("DerivedParameter")},
        lineage=(element.need("name"),),
        constants=_by_name(element.all("Constant"), "value") | fixed,
        requirements=frozenset(e.need("name") for e in element.all("Requirement")),
        child=_by_name(element.all("Child"), "type", default="Component"),
        children=_by_name(element.all("Children"), "type"),
        references=_by_name(element.all("ComponentReference"), "type"),
        attachments=_by_name(element.all("Attachments"), "type"),
        dynamics=_dynamics(element.one("Dynamics")) if element.all("Dynamics") else NO_DYNAMICS,
    )


def _by_name(elements: list[Element], attribute: str, default: str = "") -> dict[str, str]:
    """Return this attribute of each element by the element's name. It must not be empty."""
    return {e.need("name"): e.get(attribute, default) or e.need(attribute) for e in elements}


def _dynamics(element: Element) -> Dynamics:
    element.allow_only(
        *_VARIABLES,
        "TimeDerivative",
        "OnStart",
        "OnCondition",
        "OnEvent",
        "Regime",
        "KineticScheme",
    )
    states = {e.need("name"): e.get("dimension", "none") for e in element.all("StateVariable")}
    derived = _derived_variables(element)
    regimes = _regimes_initial_first(element)
    exposing = [variable for variable in element.all(*_VARIABLES) if variable.get("exposure")]
    dynamics = Dynamics(
        # Files declare some derived variables as states as well.
        states={name: dimension for name, dimension in states.items() if name not in derived},
        derived=derived,
        exposed={variable.get("exposure"): variable.need("name") for variable in exposing},
        on_start=_assignments(element.all("OnStart")),
        always=_regime(element),
        regimes={regime.need("name"): _regime(regime) for regime in regimes},
        scheme=_scheme(element.one("KineticScheme")) if element.all("KineticScheme") else None,
        handles_events=any(handler.children for handler in element.all("OnEvent")),
    )
    changed = dynamics.changing_states | {start.variable for start in dynamics.on_start}
    if undeclared := changed - set(dynamics.states):
        raise element.error(f"{quoted(min(undeclared))} is changed, but is not a <StateVariable>.")
    return dynamics


def _derived_variables(dynamics: Element) -> dict[str, Derived]:
    derived = {}
    for variable in dynamics.all(*_DERIVED_VARIABLES):
        name = variable.need("name")
        if name in derived:
            raise variable.error(f"{variable} is defined twice. Remove one.")
        derived[name] = _derived(variable)
    return derived


def _regimes_initial_first(dynamics: Element) -> list[Element]:
    initial = [regime for regime in dynamics.all("Regime") if regime.get("initial") == "true"]
    others = [regime for regime in dynamics.all("Regime") if regime.get("initial") != "true"]
    regimes = initial + others
    if regimes and len(initial) != 1:
        raise regimes[0].error('Exactly one <Regime> must have initial="true".')
    for regime in regimes:
        regime.allow_only("TimeDerivative", "OnCondition", "OnEntry")
    return regimes


def _regime(element: Element) -> Regime:
    """Read a <Regime>, or what a <Dynamics> holds outside its regimes."""
    rates = {}
    for derivative in element.all("TimeDerivative"):
        name = derivative.need("variable")
        if name in rates:
            raise derivative.error(f"{quoted(name)} has two time derivatives. Remove one.")
        rates[name] = _formula(derivative, "value")
    conditions = tuple(map(_on_condition, element.all("OnCondition")))
    return Regime(rates, conditions, on_entry=_assignments(element.all("OnEntry")))


def _on_condition(element: Element) -> OnCondition:
    test = _formula(element, "test")
    assignments = _assignments([element], also_allowed=("Transition",))
    if not element.all("Transition"):
        return OnCondition(test, assignments)
    return OnCondition(test, assignments, next_regime=element.one("Transition").need("regime"))


def _assignments(
    blocks: list[Element], also_allowed: tuple[str, ...] = ()
) -> tuple[Assignment, ...]:
    found = []
    for block in blocks:
        block.allow_only("StateAssignment", "EventOut", *also_allowed)
        found += block.all("StateAssignment")
    return tuple(Assignment(e.need("variable"), _formula(e, "value")) for e in found)


def _scheme(element: Element) -> KineticScheme:
    return KineticScheme(
        nodes=element.need("nodes"),
        variable=element.need("stateVariable"),
        edges=element.need("edges"),
        source=element.need("edgeSource"),
        target=element.need("edgeTarget"),
        forward_rate=element.need("forwardRate"),
        reverse_rate=element.need("reverseRate"),
    )


def _derived(element: Element) -> Derived:
    dimension = element.get("dimension", "*")
    if element.tag == "ConditionalDerivedVariable":
        return Derived(dimension, _cases(element))
    element.allow_only()
    if element.get("select"):
        return Derived(dimension, Selection(element.get("select"), element.get("reduce")))
    return Derived(dimension, _formula(element, "value"))


def _cases(element: Element) -> Cases:
    element.allow_only("Case")
    children = element.all("Case")
    if not children:
        raise element.error(f"{element} has no <Case>. Add one.")
    cases = []
    otherwise = None
    for child in children:
        if child.get("condition"):
            cases.append(Case(_formula(child, "condition"), _formula(child, "value")))
        elif child is children[-1]:
            otherwise = _formula(child, "value")
        else:
            raise child.error("A <Case> without a condition hides those after it. Put it last.")
    return Cases(tuple(cases), otherwise)


def _formula(element: Element, attribute: str) -> Node:
    deadline.check()
    text = element.need(attribute)
    try:
        return parse_formula(text)
    except InputError as error:
        raise element.error(f"The formula {quoted(text)} cannot be read: {error}") from None
