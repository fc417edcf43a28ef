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
from solvers.formats.cardiac.internals import OutOfTime, evaluate, time_limit
from solvers.formats.cardiac.library import MAX_SECONDS, myokit

# Myokit's variable. One without nested variables is falsy, so compare it with None.
Quantity: TypeAlias = Any

_NUDGE = 1 + 1e-7  # a factor that moves the state off a start at which some rate is 0/0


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
        """Return every quantity after all that it uses. A state stands for its derivative."""
        graph = {x: uses(x) for x in self.model.variables(deep=True)}
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            name = error.args[1][0].qname()
            raise InputError(f"{name} is defined in terms of itself. Remove the loop.") from None

    def needed_by(
        self, roots: Iterable[Quantity], leaves: Iterable[Quantity] = ()
    ) -> list[Quantity]:
        """Return the roots and all that they use, in order, without looking into the leaves."""
        needed = set(roots)
        closed = set(leaves)
        for quantity in reversed(self.order):
            if quantity in needed and quantity not in closed:
                needed.update(uses(quantity))
        return [quantity for quantity in self.order if quantity in needed]

    @cached_property
    def constants(self) -> dict[Quantity, float]:
        """Return the value of each constant, and the default of each input other than time."""
        fixed = [x for x in self.order if x.is_constant() or x.binding() not in (None, "time")]
        return _values(fixed, {}, {})

    @cached_property
    def starts(self) -> dict[Quantity, float]:
        known = {x.lhs(): myokit().Number(value) for x, value in self.constants.items()}
        return {x: _value(x.initial_value(), known) for x in self.states}

    def slope(self, state: Quantity, given: Mapping[Quantity, float]) -> float:
        """Return a state's derivative near the start, with the `given` quantities overruled."""
        library = myokit()
        known = {library.Name(x): library.Number(_NUDGE * at) for x, at in self.starts.items()}
        return _values(self.needed_by([state], given), known, given)[state]


def uses(quantity: Quantity) -> list[Quantity]:
    """Return the quantities and derivatives in its formula, in an order that does not vary."""
    deadline.check()
    references = quantity.rhs().references()
    found = (r.var() for r in references if r.is_derivative() or not r.var().is_state())
    return sorted(found, key=lambda x: x.qname())


def _values(
    order: Iterable[Quantity], known: dict[Any, Any], given: Mapping[Quantity, float]
) -> dict[Quantity, float]:
    """Evaluate the quantities in turn, adding each to `known` for those that follow."""
    values = {}
    for x in order:
        deadline.check()
        values[x] = given[x] if x in given else _value(x.rhs(), known)
        known[x.lhs()] = myokit().Number(values[x])
    return values


def _value(expression: Any, known: Mapping[Any, Any]) -> float:
    """Return an expression's value, or NaN if it fails or uses a name that is not known."""
    if not expression.references() <= known.keys():
        return math.nan
    try:
        with np.errstate(all="ignore"), time_limit(MAX_SECONDS):
            return evaluate(expression, known)
    except OutOfTime:  # nested functions can double the work at each level
        raise InputError(
            f"A formula takes longer to work out than the limit of {MAX_SECONDS} seconds. Nest "
            "fewer functions."
        ) from None
    except RecursionError:
        raise
    except Exception:
        return math.nan
