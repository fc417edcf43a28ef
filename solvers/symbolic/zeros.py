"""Where a divisor is zero."""

import itertools
import math
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

from sympy import Expr, Mul, S, Symbol

from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import bernoulli, exp, ln, power
from solvers.symbolic.linearity import linear_form
from solvers.symbolic.samples import Sample

_LARGEST = 400  # nodes: the divisor of a rate or a current is far smaller
_MOST_GUESSES = 6
_ZERO_AT_ZERO = ("sin", "tan", "sinh", "tanh", "frozen")


class Point(NamedTuple):
    x: Expr  # a name, or a part of a formula
    value: Expr
    positive: Expr = S.One  # the point exists only while this is above 0


class Zeros:
    """Guesses from the form of a formula, and keeps the guesses that hold at the usual values."""

    def __init__(
        self, definitions: Definitions, variables: Collection[Symbol], usual: Sample
    ) -> None:
        self._definitions, self._variables, self._usual = definitions, variables, usual
        self.of, self.sign = cache(self._of), cache(self._sign)

    def is_zero(self, node: Expr, point: Point) -> bool:
        return self._usual.where(point.x, point.value)(node) == 0

    def _of(self, node: Expr) -> frozenset[Point]:
        if self._definitions.bulk(node).size > _LARGEST:
            return frozenset()
        if node in self._definitions.formulas:
            return self.of(self._definitions.formulas[node])
        if node.is_Mul:
            return frozenset().union(*map(self.of, node.args))
        if (node.is_Pow and node.exp > 0) or type(node).__name__ in _ZERO_AT_ZERO:
            return self.of(node.args[0]) or frozenset(self._root(node.args[0]))
        if node.is_Symbol:
            return frozenset([Point(node, S.Zero)])
        if node.is_Pow or self.sign(node):
            return frozenset()
        guesses = itertools.islice(self._guesses(node), _MOST_GUESSES)
        points = (p._replace(positive=positive) for u, positive in guesses for p in self._root(u))
        found = [point for point in points if self.is_zero(node, point)]
        return frozenset(sorted(found, key=lambda point: point.x not in self._variables)[:1])

    def _guesses(self, node: Expr) -> Iterator[tuple[Expr, Expr]]:
        """Formulas that may vanish together with this one, each with its `Point.positive`."""
        whole = self._definitions.written_out(node, _LARGEST)
        if whole.is_Add and len(whole.args) == 2:
            (c, u), (d, w) = map(_as_exponential, whole.args)
            ratio = -c / d
            is_constant = self._definitions.leaves(ratio).isdisjoint(self._variables)
            if u != w and is_constant and self._usual(ratio) > 0:
                yield (u - w if ratio == 1 else u - w + ln(ratio)), ratio
        yield node, S.One
        for part in self._definitions.nodes([whole]):
            if part.is_Function:
                is_log = type(part).__name__ in ("ln", "log", "log10")
                yield part.args[-1] - int(is_log), S.One
            elif part in self._variables:
                yield part, S.One

    def _root(self, u: Expr) -> list[Point]:
        """In the first variable in which u is linear. Failing that a constant or a part serves."""
        leaves = sorted(self._definitions.leaves(u), key=str)
        pivots: list[Expr] = [x for x in leaves if x in self._variables]
        pivots += [
            node
            for node in self._definitions.nodes([u])
            if (node.is_Function or (node.is_Pow and node.exp > 1))
            and not isinstance(node, exp | bernoulli | ln)
        ]
        for x in pivots or leaves:
            line = linear_form(u, x, self._definitions, may_cancel=False)
            if not line.frozen and line.a != 0 and math.isfinite(self._usual(-line.b / line.a)):
                return [Point(x, -line.b / line.a)]
        return []

    def _sign(self, node: Expr) -> int:
        """1 or −1 if the form of the formula shows that it keeps that sign, and otherwise 0."""
        if self._definitions.leaves(node).isdisjoint(self._variables) and not node.is_Add:
            return (self._usual(node) > 0) - (self._usual(node) < 0)
        if node in self._definitions.formulas:
            return self.sign(self._definitions.formulas[node])
        if node.is_Add:
            signs = set(map(self.sign, node.args))
            return signs.pop() if len(signs) == 1 else 0
        if node.is_Mul:
            return math.prod(map(self.sign, node.args))
        if node.is_Pow:
            return self.sign(node.base) ** abs(int(node.exp))
        return int(type(node).__name__ in ("exp", "bernoulli", "cosh", "power"))


def _as_exponential(term: Expr) -> tuple[Expr, Expr]:
    """(c, u) such that the term is c · exp(u)."""
    c, u = S.One, S.Zero
    for factor in Mul.make_args(term):
        base, times = factor.as_base_exp()
        if isinstance(base, exp):
            u += times * base.args[0]
        elif isinstance(base, power) and not base.args[1].is_Number:
            u += times * base.args[1] * ln(base.args[0])
        else:
            c *= factor
    return c, u
