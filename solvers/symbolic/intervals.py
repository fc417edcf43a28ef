"""Bounds that hold for a whole formula while each of its names stays in a range."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
from sympy import Expr

from solvers.functions import entry_of, intervals
from solvers.functions.intervals import ANYTHING, Interval
from solvers.functions.lookup import Table
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import lookup


class Enclosure:
    """Call it with a formula to get an interval that holds all of the formula's values.

    A name that has no range may be anything, and so may a look-up if no tables are given.
    """

    def __init__(
        self,
        definitions: Definitions,
        ranges: Mapping[Expr, Interval],
        tables: Sequence[Table] = (),
    ) -> None:
        self._formulas = definitions.formulas
        self._tables = tables
        self._cache = dict(ranges)

    def __call__(self, node: Expr) -> Interval:
        with np.errstate(all="ignore"):
            return self._bounds(node)

    def _bounds(self, node: Expr) -> Interval:
        if node not in self._cache:
            self._cache[node] = self._computed(node)
        return self._cache[node]

    def _computed(self, node: Expr) -> Interval:
        if node.is_Number:
            return Interval.at(float(node))
        if node in self._formulas:
            return self._bounds(self._formulas[node])
        if node.is_Atom:
            return ANYTHING
        low, high = self._operation(node, [self._bounds(part) for part in node.args])
        # An end that is NaN says nothing, so it becomes infinite.
        return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))

    def _operation(self, node: Expr, parts: list[Interval]) -> Interval:
        if node.is_Add:
            return intervals.add(*parts)
        if node.is_Mul:
            return reduce(intervals.multiply, parts)
        if node.is_Pow:
            return intervals.whole_power(parts[0], int(node.exp))
        if not isinstance(node, lookup):
            return entry_of(node).enclosure(*parts)
        if not self._tables:
            return ANYTHING
        return self._tables[int(node.args[0])].enclosure(parts[1])
