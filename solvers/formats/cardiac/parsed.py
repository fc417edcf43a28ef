"""What either format gives, and the order in which its quantities can be worked out."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

import numpy as np

from solvers.core import deadline
from solvers.core.checks import InputError
from solvers.formats.cardiac.library import myokit

# Myokit's variable. One without nested variables is falsy, so compare it with None.
Quantity: TypeAlias = Any

_NUDGE = 1 + 1e-7  # off a start at which some rate is 0/0


@dataclass
class Parsed:
    model: Any  # Myokit's
    events: list[Any] = field(default_factory=list)  # of the protocol
    notes: list[str] = field(default_factory=list)
    undefined: list[Quantity] = field(default_factory=list)  # which Myokit would take as 0

    @cached_property
    def states(self) -> list[Quantity]:
        return list(self.model.states())

    @cached_property
    def order(self) -> list[Quantity]:
        """Each after all that its formula uses. A state stands for its derivative."""
        graph = {x: uses(x) for x in self.model.variables(deep=True)}
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            name = error.args[1][0].qname()
            raise InputError(f"{name} is defined in terms of itself. Remove the loop.") from None

    def needed_by(
        self, roots: Iterable[Quantity], leaves: Iterable[Quantity] = ()
    ) -> list[Quantity]:
        """In order, and with the roots. The formulas of the leaves are not looked into."""
        needed, closed = set(roots), set(leaves)
        for quantity in reversed(self.order):
            if quantity in needed and quantity not in closed:
                needed.update(uses(quantity))
        return [quantity for quantity in self.order if quantity in needed]

    @cached_property
    def constants(self) -> dict[Quantity, float]:
        fixed = [x for x in self.order if x.is_constant() or x.binding() not in (None, "time")]
        return _values(fixed, {}, {})

    @cached_property
    def starts(self) -> dict[Quantity, float]:
        known = {x.lhs(): myokit().Number(value) for x, value in self.constants.items()}
        return {x: _value(x.initial_value(), known) for x in self.states}

    def slope(self, state: Quantity, given: Mapping[Quantity, float]) -> float:
        """Near the start, with some quantities overruled."""
        library = myokit()
        known = {library.Name(x): library.Number(_NUDGE * at) for x, at in self.starts.items()}
        return _values(self.needed_by([state], given), known, given)[state]


def uses(quantity: Quantity) -> list[Quantity]:
    """The quantities and derivatives in its formula, in an order that does not vary."""
    deadline.check()
    references = quantity.rhs().references()
    found = (r.var() for r in references if r.is_derivative() or not r.var().is_state())
    return sorted(found, key=lambda x: x.qname())


def _values(
    order: Iterable[Quantity], known: dict[Any, Any], given: Mapping[Quantity, float]
) -> dict[Quantity, float]:
    values = {}
    for x in order:
        deadline.check()
        values[x] = given[x] if x in given else _value(x.rhs(), known)
        known[x.lhs()] = myokit().Number(values[x])
    return values


def _value(expression: Any, known: Mapping[Any, Any]) -> float:
    """Without `known`, Myokit would work out each name afresh wherever it is used."""
    if not expression.references() <= known.keys():
        return math.nan
    try:
        with np.errstate(all="ignore"):
            # The public eval explains a failure by evaluating every name, at any cost.
            return float(expression._eval(known, myokit().DOUBLE_PRECISION))
    except RecursionError:
        raise
    except Exception:
        return math.nan
