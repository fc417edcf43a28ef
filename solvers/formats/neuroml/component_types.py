"""What a type of component declares and does. The classes follow LEMS's elements."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from solvers.formats.neuroml.expressions import Expression


class Selection(NamedTuple):
    """A value of inner components, by a path such as gates[*]/fcond."""

    path: str
    reduction: str = ""  # "add" or "multiply", where the path may lead to several


class Case(NamedTuple):
    condition: Expression
    value: Expression


class Cases(NamedTuple):
    """The value of the first case whose condition holds, or else `otherwise`, or else 0."""

    cases: tuple[Case, ...]
    otherwise: Expression | None = None


Formula = Expression | Selection | Cases


class Derived(NamedTuple):
    """A variable or parameter that is worked out from others."""

    dimension: str  # or * if it is not stated
    formula: Formula


class Assignment(NamedTuple):
    variable: str
    formula: Formula


class OnCondition(NamedTuple):
    """What is done for as long as a test holds."""

    test: Expression
    assignments: tuple[Assignment, ...] = ()
    next_regime: str = ""


class Regime(NamedTuple):
    """The time derivatives and conditions of one mode, such as a refractory period."""

    rates: Mapping[str, Formula]
    conditions: tuple[OnCondition, ...] = ()
    on_entry: tuple[Assignment, ...] = ()


class KineticScheme(NamedTuple):
    """The names by which a kinetic scheme finds its states and transitions."""

    nodes: str  # the slot that holds the states
    variable: str  # a state's occupancy
    edges: str  # the slot that holds the transitions
    source: str  # the two attributes of a transition that name its states
    target: str
    forward_rate: str
    reverse_rate: str


@dataclass(frozen=True)
class Dynamics:
    states: Mapping[str, str] = field(default_factory=dict)  # with their dimensions
    derived: Mapping[str, Derived] = field(default_factory=dict)
    exposed: Mapping[str, str] = field(default_factory=dict)  # the variable behind each exposure
    on_start: tuple[Assignment, ...] = ()
    always: Regime = field(default_factory=lambda: Regime({}))  # what holds in every regime
    regimes: Mapping[str, Regime] = field(default_factory=dict)  # the initial one first
    scheme: KineticScheme | None = None
    handles_events: bool = False  # from other components

    @property
    def first_assignments(self) -> tuple[Assignment, ...]:
        """Those of <OnStart>, and then those made on entering the initial regime."""
        if not self.regimes:
            return self.on_start
        initial, *_ = self.regimes.values()
        return self.on_start + initial.on_entry

    @property
    def changing_states(self) -> set[str]:
        """The states that have a rate, or that something assigns after the start."""
        names = set[str]()
        for regime in (self.always, *self.regimes.values()):
            names.update(regime.rates)
            names.update(assignment.variable for assignment in regime.on_entry)
            for condition in regime.conditions:
                names.update(assignment.variable for assignment in condition.assignments)
        return names


NO_DYNAMICS = Dynamics()


class WhenZero(NamedTuple):
    """The simpler dynamics that hold when a parameter, such as a refractory period, is 0."""

    parameter: str
    dynamics: Dynamics


@dataclass(frozen=True)
class ComponentType:
    lineage: tuple[str, ...] = ()  # its name, and those of the types that it extends
    parameters: Mapping[str, str] = field(default_factory=dict)  # with their dimensions
    defaults: Mapping[str, str] = field(default_factory=dict)  # of parameters, as text
    constants: Mapping[str, str] = field(default_factory=dict)  # as text, such as "1 ms"
    derived_parameters: Mapping[str, Derived] = field(default_factory=dict)
    requirements: frozenset[str] = frozenset()  # names that an enclosing component supplies
    # The slots for other components, each with the type that they must extend.
    child: Mapping[str, str] = field(default_factory=dict)  # one, whose tag is the slot's name
    children: Mapping[str, str] = field(default_factory=dict)  # any number
    references: Mapping[str, str] = field(default_factory=dict)  # one, whose id an attribute gives
    attachments: Mapping[str, str] = field(default_factory=dict)  # the inputs of a network
    dynamics: Dynamics = NO_DYNAMICS
    when_zero: WhenZero | None = None

    @property
    def name(self) -> str:
        return self.lineage[0]

    def extending(self, base: "ComponentType") -> "ComponentType":
        """Return this type with all that it inherits.

        Declarations add to those of the base, but dynamics take the place of the base's.
        """
        constants = {
            name: text for name, text in base.constants.items() if name not in self.parameters
        }
        with_dynamics = base if self.dynamics is NO_DYNAMICS else self
        return ComponentType(
            lineage=(*self.lineage, *base.lineage),
            parameters={**base.parameters, **self.parameters},
            defaults={**base.defaults, **self.defaults},
            constants={**constants, **self.constants},
            derived_parameters={**base.derived_parameters, **self.derived_parameters},
            requirements=base.requirements | self.requirements,
            child={**base.child, **self.child},
            children={**base.children, **self.children},
            references={**base.references, **self.references},
            attachments={**base.attachments, **self.attachments},
            dynamics=with_dynamics.dynamics,
            when_zero=with_dynamics.when_zero,
        )
