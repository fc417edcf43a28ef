"""What a type of component declares and does, and how a file's <ComponentType> says so."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from solvers.core.checks import InputError, quoted
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.expressions import Node, tree_of

Assignments = tuple[tuple[str, Node], ...]
_WITHOUT_EFFECT = ("Exposure", "Text", "Path", "Link", "EventPort")


class Derived(NamedTuple):
    dimension: str
    formula: Node


class Trigger(NamedTuple):
    test: Node
    assignments: Assignments
    next_regime: str = ""


class Regime(NamedTuple):
    rates: Mapping[str, Node]
    triggers: tuple[Trigger, ...] = ()
    on_entry: Assignments = ()


class Scheme(NamedTuple):
    """The names by which a kinetic scheme finds its states and transitions."""

    nodes: str
    variable: str
    edges: str
    source: str
    target: str
    forward: str
    reverse: str


@dataclass(frozen=True)
class Dynamics:
    states: Mapping[str, str] = field(default_factory=dict)  # with their dimensions
    derived: Mapping[str, Derived] = field(default_factory=dict)
    exposed: Mapping[str, str] = field(default_factory=dict)  # the variable behind each exposure
    starts: Assignments = ()
    always: Regime = field(default_factory=lambda: Regime({}))
    regimes: Mapping[str, Regime] = field(default_factory=dict)  # the initial one first
    scheme: Scheme | None = None
    listens: bool = False  # to events from other components

    @property
    def changing(self) -> set[str]:
        """The states that have a rate, or that something assigns after the start."""
        names = set[str]()
        for regime in (self.always, *self.regimes.values()):
            jumps = (pair for trigger in regime.triggers for pair in trigger.assignments)
            names |= {*regime.rates, *dict(regime.on_entry), *dict(jumps)}
        return names


@dataclass(frozen=True)
class Kind:
    lineage: tuple[str, ...] = ()  # its name, and those of the kinds that it extends
    parameters: Mapping[str, str] = field(default_factory=dict)  # with their dimensions
    defaults: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)
    derived: Mapping[str, Derived] = field(default_factory=dict)  # from parameters
    needs: frozenset[str] = frozenset()  # names that an enclosing component supplies
    # Where other components go, each with the kind that they must extend.
    child: Mapping[str, str] = field(default_factory=dict)
    children: Mapping[str, str] = field(default_factory=dict)
    references: Mapping[str, str] = field(default_factory=dict)
    attachments: Mapping[str, str] = field(default_factory=dict)
    dynamics: Dynamics = field(default_factory=Dynamics)
    # A parameter, and the simpler dynamics that hold when it is 0.
    when_zero: tuple[str, Dynamics] | None = None


def selection(path: str, reduction: str = "") -> Node:
    return Node("select", path, (Node("name", reduction),))


def custom_kind(element: Element, base: Kind) -> Kind:
    """Declarations add to those of the base, but a <Dynamics> takes the place of the base's."""
    element.allow(
        *("Parameter", "Property", "Constant", "Fixed", "DerivedParameter", "Requirement"),
        *("Child", "Children", "ComponentReference", "Attachments", "Structure", "Dynamics"),
        *_WITHOUT_EFFECT,
    )
    for structure in element.all("Structure"):
        structure.allow("ChildInstance")

    def table(attribute: str, *tags: str, usual: str = "") -> dict[str, str]:
        found = element.all(*tags)
        return {e.need("name"): e.get(attribute, usual) or e.need(attribute) for e in found}

    parameters = table("dimension", "Parameter", "Property", usual="none")
    fixed = {e.need("parameter"): e.need("value") for e in element.all("Fixed")}
    inherited = {name: text for name, text in base.constants.items() if name not in parameters}
    defaults = {e.need("name"): e.get("defaultValue") for e in element.all("Property")}
    derived = {e.need("name"): _derived(e) for e in element.all("DerivedParameter")}
    kind = replace(
        base,
        lineage=(element.need("name"), *base.lineage),
        parameters={**base.parameters, **parameters},
        defaults={**base.defaults, **defaults},
        constants={**inherited, **table("value", "Constant"), **fixed},
        derived={**base.derived, **derived},
        needs=base.needs | {e.need("name") for e in element.all("Requirement")},
        child={**base.child, **table("type", "Child", usual="Component")},
        children={**base.children, **table("type", "Children")},
        references={**base.references, **table("type", "ComponentReference")},
        attachments={**base.attachments, **table("type", "Attachments")},
    )
    if not element.all("Dynamics"):
        return kind
    return replace(kind, dynamics=_dynamics(element.one("Dynamics")), when_zero=None)


def _dynamics(element: Element) -> Dynamics:
    variables = ("StateVariable", "DerivedVariable", "ConditionalDerivedVariable")
    element.allow(
        *variables, "TimeDerivative", "OnStart", "OnCondition", "OnEvent", "Regime", "KineticScheme"
    )
    states = {e.need("name"): e.get("dimension", "none") for e in element.all(variables[0])}
    derived: dict[str, Derived] = {}
    for variable in element.all(*variables[1:]):
        if (name := variable.need("name")) in derived:
            raise variable.error(f"{variable} is defined twice. Remove one.")
        derived[name] = _derived(variable)
    regimes = sorted(element.all("Regime"), key=lambda e: e.get("initial") != "true")
    if regimes and sum(e.get("initial") == "true" for e in regimes) != 1:
        raise regimes[0].error('Exactly one <Regime> must have initial="true".')
    for regime in regimes:
        regime.allow("TimeDerivative", "OnCondition", "OnEntry")
    dynamics = Dynamics(
        # Files declare some derived variables as states as well.
        {name: dimension for name, dimension in states.items() if name not in derived},
        derived,
        {e.get("exposure"): e.need("name") for e in element.all(*variables) if e.get("exposure")},
        _assignments(element.all("OnStart")),
        _regime(element),
        {regime.need("name"): _regime(regime) for regime in regimes},
        _scheme(element.one("KineticScheme")) if element.all("KineticScheme") else None,
        any(handler.children for handler in element.all("OnEvent")),
    )
    if strays := {*dynamics.changing, *dict(dynamics.starts)} - set(dynamics.states):
        raise element.error(f"{quoted(min(strays))} is changed, but is not a <StateVariable>.")
    return dynamics


def _regime(element: Element) -> Regime:
    rates: dict[str, Node] = {}
    for rate in element.all("TimeDerivative"):
        if (name := rate.need("variable")) in rates:
            raise rate.error(f"{quoted(name)} has two time derivatives. Remove one.")
        rates[name] = _formula(rate, "value")
    triggers = tuple(
        Trigger(
            _formula(e, "test"),
            _assignments([e], "Transition"),
            e.one("Transition").need("regime") if e.all("Transition") else "",
        )
        for e in element.all("OnCondition")
    )
    return Regime(rates, triggers, _assignments(element.all("OnEntry")))


def _assignments(blocks: list[Element], *others: str) -> Assignments:
    for block in blocks:
        block.allow("StateAssignment", "EventOut", *others)
    found = (e for block in blocks for e in block.all("StateAssignment"))
    return tuple((e.need("variable"), _formula(e, "value")) for e in found)


def _scheme(element: Element) -> Scheme:
    keys = ("nodes", "stateVariable", "edges", "edgeSource", "edgeTarget")
    return Scheme(*map(element.need, (*keys, "forwardRate", "reverseRate")))


def _derived(element: Element) -> Derived:
    dimension = element.get("dimension", "*")
    if element.tag == "ConditionalDerivedVariable":
        return Derived(dimension, _cases(element))
    element.allow()
    if element.get("select"):
        return Derived(dimension, selection(element.get("select"), element.get("reduce")))
    return Derived(dimension, _formula(element, "value"))


def _cases(element: Element) -> Node:
    """Tests and values in turn, and last the value for when no test holds, if there is one."""
    element.allow("Case")
    cases, parts = element.all("Case"), list[Node]()
    if not cases:
        raise element.error(f"{element} has no <Case>. Add one.")
    for case in cases:
        if case.get("condition"):
            parts.append(_formula(case, "condition"))
        elif case is not cases[-1]:
            raise case.error("A <Case> without a condition hides those after it. Put it last.")
        parts.append(_formula(case, "value"))
    return Node("cases", "", tuple(parts))


def _formula(element: Element, attribute: str) -> Node:
    text = element.need(attribute)
    try:
        return tree_of(text)
    except InputError as error:
        raise element.error(f"The formula {quoted(text)} cannot be read: {error}") from None
