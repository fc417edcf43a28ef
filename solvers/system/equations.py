"""A system of ODEs, and all that follows from its formulas alone."""

import math
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from sympy import Expr, Function, Symbol

from solvers.core.arrays import Floats
from solvers.symbolic.conservation import conserved_sums
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import TIME
from solvers.symbolic.intervals import Interval
from solvers.symbolic.linearity import LinearForm, blocks_of, linear_form
from solvers.symbolic.overflow import with_capped_rates
from solvers.symbolic.singularities import Regulariser
from solvers.symbolic.switches import Switch, switches_in
from solvers.system.extras import Event, Noise, Table

# Costs, counted in additions.
_CALL_COST = 15  # what a function such as exp takes
_VARIABLE_COST = 90  # what an ordinary neuron takes for each of its variables


@dataclass(frozen=True, eq=False, repr=False)
class Equations:
    """They are analysed when first asked, and compiled once, however many models share them."""

    rates: Mapping[str, Expr]  # each variable's derivative in time
    constants: Mapping[str, float]  # with their usual values
    definitions: Mapping[Symbol, Expr] = field(default_factory=dict)
    outputs: Mapping[str, Expr] = field(default_factory=dict)
    # How other cells act on this one.
    gathered: Mapping[str, str] = field(default_factory=dict)  # constant: the variable it sums
    kicked: tuple[str, ...] = ()  # variables that jump when another cell fires, and else only decay
    events: tuple[Event, ...] = ()
    tables: tuple[Table, ...] = ()
    noises: tuple[Noise, ...] = ()  # the last of the constants, with their means as usual values

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process analyses and compiles them again, once for all its tasks.
        return _unpickled, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps([getattr(self, name) for name in self.__dataclass_fields__])

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.rates)

    @cached_property
    def regular(self) -> Regulariser:
        """Rewrites a formula in these names without its removable 0/0 points."""
        constants = {Symbol(name): value for name, value in self.constants.items()}
        return Regulariser(self.definitions, set(map(Symbol, self.names)), constants)

    @cached_property
    def forms(self) -> dict[str, LinearForm]:
        """Each variable's equation as a x + b."""
        return {
            x: linear_form(self.regular(rate), Symbol(x), self.regular.definitions)
            for x, rate in self.rates.items()
        }

    @cached_property
    def finite_forms(self) -> list[LinearForm]:
        """The forms as they are computed, with a cap on the rates that could overflow."""
        return [with_capped_rates(form, self.regular.definitions) for form in self.forms.values()]

    @cached_property
    def relaxing(self) -> list[bool]:
        """For each variable, whether one rate takes it to a steady state, as it does a gate."""
        pairs = zip(self.forms.values(), self.finite_forms, strict=True)
        return [form != finite and form.b != 0 for form, finite in pairs]

    @cached_property
    def conditionally_linear(self) -> bool:
        return not any(form.frozen for form in self.forms.values())

    @cached_property
    def needs(self) -> tuple[frozenset[str], ...]:
        """For each variable, the names that its a and b depend on."""
        leaves = self.regular.definitions.leaves
        return tuple(
            frozenset(symbol.name for symbol in leaves(form.a) | leaves(form.b))
            for form in self.forms.values()
        )

    @cached_property
    def depends_on_time(self) -> bool:
        return any(TIME.name in needed for needed in self.needs)

    @cached_property
    def blocks(self) -> tuple[tuple[int, ...], ...]:
        """Groups of variables, by position, that do not depend on one another."""
        position = {name: i for i, name in enumerate(self.names)}
        needed_positions = [
            frozenset(position[name] for name in names if name in position) for names in self.needs
        ]
        return blocks_of(needed_positions)

    @cached_property
    def weight(self) -> float:
        """The cost of one evaluation, in variables of an ordinary neuron."""
        return max(len(self.names), self.operations / _VARIABLE_COST)

    @cached_property
    def operations(self) -> int:
        """The cost of one evaluation, in additions."""
        forms = list(self.forms.values())
        total = 0
        for block in self.blocks:
            coefficients = [part for i in block for part in (forms[i].a, forms[i].b)]
            cost = self.regular.definitions.cost(coefficients)
            total += cost.operations + _CALL_COST * cost.calls
        return total

    @property
    def is_smooth(self) -> bool:
        """Whether the rates alone decide all that happens."""
        return not self.events and not self.noises

    def conserved_sums(self, constants: Mapping[str, float]) -> Floats:
        """The weights of each sum of variables that never changes, as [sum, variable].

        A constant that is left out of `constants` may vary.
        """
        values = {Symbol(name): value for name, value in constants.items()}
        return conserved_sums(list(self.rates.values()), values, self.as_written)

    @cached_property
    def usual_sums(self) -> Floats:
        """The conserved sums at the usual constants. Events or noise leave none."""
        sums = self.conserved_sums(self.constants)
        return sums if self.is_smooth else sums[:0]

    @cached_property
    def as_written(self) -> Definitions:
        return Definitions(self.definitions)

    @cached_property
    def clocks(self) -> tuple[str, ...]:
        """The variables that change at a constant rate, and so can stand for time."""
        changing = {TIME.name, *self.names, *self.gathered, *(noise.name for noise in self.noises)}
        reset = {name for event in self.events for name, _ in event.assignments}
        return tuple(
            name
            for name, needs in zip(self.names, self.needs, strict=True)
            if self.forms[name].a == 0 and not needs & changing and name not in reset
        )

    @cached_property
    def switches(self) -> list[Switch]:
        """The parts of the equations that depend on time alone, and change abruptly."""
        return self.switches_given({}, math.inf)

    def switches_given(self, constants: Mapping[str, float], duration: float) -> list[Switch]:
        """The switches that have an effect in such a run. A constant that is left out may vary."""
        definitions = self.regular.definitions
        clocks = {TIME, *map(Symbol, self.clocks)}
        # An event's condition on time could be past 0 only between two samples, and go unseen.
        conditions = [self.regular(event.condition) for event in self.events]
        timers = [Function("heav")(c) for c in conditions if definitions.leaves(c) & clocks]
        if not self.depends_on_time and not self.clocks and not timers:
            return []
        formulas = [*map(self.regular, self.rates.values()), *timers]
        varying = [*self.names, *(noise.name for noise in self.noises)]
        others = set(map(Symbol, varying)) - clocks
        ranges = {Symbol(name): Interval.at(value) for name, value in constants.items()}
        if duration < math.inf:
            ranges[TIME] = Interval(0.0, duration)
        return switches_in(formulas, clocks, others, definitions, self.tables, ranges)


@lru_cache(maxsize=8)
def _unpickled(pickled: bytes) -> Equations:
    return Equations(*pickle.loads(pickled))
