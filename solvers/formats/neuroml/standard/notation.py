"""A short way to write down a component type.

A declaration is a word such as "tau:time", which gives a quantity's dimension, or such as
"gates:baseGate", which gives the type that a slot takes. A bare name has no dimension. Several are
listed in one string, with spaces between them.

Names are those of the standard wherever a file can set or ask for them. Others begin with _.
"""

from collections.abc import Mapping

from solvers.formats.neuroml.component_types import (
    NO_DYNAMICS,
    Assignment,
    Case,
    Cases,
    ComponentType,
    Derived,
    Dynamics,
    Formula,
    KineticScheme,
    OnCondition,
    Regime,
    WhenZero,
)

STANDARD: dict[str, ComponentType] = {}
Formulas = Mapping[str, Formula]  # by the name or declaration of what each gives


def define(
    name: str,
    base: str = "",
    *,
    parameters: str = "",
    defaults: Mapping[str, str] | None = None,
    constants: Mapping[str, str] | None = None,
    requires: str = "",
    child: str = "",
    children: str = "",
    references: str = "",
    attachments: str = "",
    dynamics: Dynamics = NO_DYNAMICS,
    when_zero: WhenZero | None = None,
) -> None:
    """Add a type to STANDARD. ComponentType says what each argument means."""
    own = ComponentType(
        lineage=(name,),
        parameters=_declarations(parameters),
        defaults=defaults or {},
        constants=constants or {},
        requirements=frozenset(requires.split()),
        child=_declarations(child),
        children=_declarations(children),
        references=_declarations(references),
        attachments=_declarations(attachments),
        dynamics=dynamics,
        when_zero=when_zero,
    )
    STANDARD[name] = own.extending(STANDARD[base]) if base else own


def equations(
    derived: Formulas | None = None,
    *,
    rates: Formulas | None = None,
    starts: Formulas | None = None,
    other_states: str = "",
    reset: OnCondition | None = None,
    scheme: KineticScheme | None = None,
) -> Dynamics:
    """Return dynamics with one regime. `other_states` declares the states that have no rate."""
    states = {}
    rate_of = {}
    for declaration, formula in (rates or {}).items():
        name, dimension = _declaration(declaration)
        states[name] = dimension
        rate_of[name] = formula
    derived_variables = {}
    for declaration, formula in (derived or {}).items():
        name, dimension = _declaration(declaration)
        derived_variables[name] = Derived(dimension, formula)
    return Dynamics(
        states=states | _declarations(other_states),
        derived=derived_variables,
        on_start=assignments(starts or {}),
        always=Regime(rate_of, conditions=(reset,) if reset else ()),
        scheme=scheme,
    )


def when(test: str, new_values: Formulas) -> OnCondition:
    return OnCondition(test, assignments(new_values))


def if_else(condition: str, value: str, otherwise: str) -> Cases:
    return Cases((Case(condition, value),), otherwise)


def assignments(formulas: Formulas) -> tuple[Assignment, ...]:
    return tuple(Assignment(name, formula) for name, formula in formulas.items())


def _declarations(words: str) -> dict[str, str]:
    return dict(map(_declaration, words.split()))


def _declaration(word: str) -> tuple[str, str]:
    name, _, dimension_or_type = word.partition(":")
    return name, dimension_or_type or "none"


define("baseStandalone")
