"""Remove the 0/0 point from rates of the form x / (1 − exp(−x/k))."""

import math
import random
from collections.abc import Collection, Mapping

from sympy import Expr, Mul, S, Symbol

from solvers.core import deadline
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import bernoulli, exp
from solvers.symbolic.linearity import linear_form

_SMALL = 80  # nodes: the numerator and the denominator of a rate are far smaller


class Regulariser:
    """Rewrites each removable 0/0 as a `bernoulli`, and leaves all else as it was written."""

    def __init__(self, formulas: Mapping[Symbol, Expr], variables: Collection[Symbol]) -> None:
        self._variables = variables
        self._done: dict[Expr, Expr] = {}
        self.definitions = Definitions()
        for symbol, formula in formulas.items():
            self.definitions.define(symbol, self(formula))

    def __call__(self, expression: Expr) -> Expr:
        if expression not in self._done:
            deadline.check()
            arguments = tuple(map(self, expression.args))
            result = expression if arguments == expression.args else expression.func(*arguments)
            if result.is_Mul and any(map(self._may_vanish_below, result.args)):
                whole = self.definitions.written_out(result, _SMALL)
                result = result if (regular := self._regular(whole)) is whole else regular
            self._done[expression] = result
        return self._done[expression]

    def _may_vanish_below(self, factor: Expr) -> bool:
        is_candidate = factor.is_Symbol or (factor.is_Pow and factor.exp < 0)
        if not is_candidate or self.definitions.bulk(factor).size > _SMALL:
            return False
        parts = Mul.make_args(self.definitions.written_out(factor, _SMALL))
        return any(f.is_Pow and f.exp < 0 and _exponential_difference(f.base) for f in parts)

    def _regular(self, product: Expr) -> Expr:
        for below in product.args if product.is_Mul else ():
            if not (below.is_Pow and below.exp.is_Integer and below.exp < 0):
                continue
            if (difference := _exponential_difference(below.base)) is None:
                continue
            scale, u = difference
            for above in product.args:
                base, power = above.as_base_exp()
                if power.is_Integer and power > 0 and (ratio := self._ratio(base, u)) is not None:
                    rest = Mul(*(f for f in product.args if f not in (above, below)))
                    spare = base ** (power - 1) * below.base ** (below.exp + 1)
                    return self._regular(Mul(rest, spare, ratio / scale, bernoulli(u)))
        return product

    def _ratio(self, numerator: Expr, u: Expr) -> Expr | None:
        """numerator / u, if both are linear in some symbol and vanish together."""
        shared = self.definitions.leaves(numerator) & self.definitions.leaves(u)
        for x in sorted(shared, key=lambda x: (x not in self._variables, x.name)):
            top, bottom = (linear_form(e, x, self.definitions) for e in (numerator, u))
            if top.frozen or bottom.frozen or bottom.a == 0:
                continue
            if _same(top.a * bottom.b, top.b * bottom.a):
                return top.a / bottom.a
        return None


def _exponential_difference(expression: Expr) -> tuple[Expr, Expr] | None:
    """(c, u) such that the expression is c · (exp(u) − 1)."""
    if not expression.is_Add or len(expression.args) != 2:
        return None
    constant, varying = sorted(expression.args, key=lambda term: term.has(exp))
    u, rest = S.Zero, S.One
    for factor in Mul.make_args(varying / constant):
        base, power = factor.as_base_exp()
        if isinstance(base, exp):
            u += power * base.args[0]
        else:
            rest *= factor
    return (-constant, u) if rest == -1 and u != 0 else None


def _same(left: Expr, right: Expr) -> bool:
    """Whether two expressions agree at a random point, to the rounding of typed decimals."""
    draw, values = random.Random(0), dict[Expr, float]()

    def value(node: Expr) -> float:
        if node not in values:
            if node.is_Rational:
                values[node] = node.p / node.q
            elif node.is_Add or node.is_Mul:
                values[node] = (sum if node.is_Add else math.prod)(map(value, node.args))
            elif node.is_Pow and node.exp.is_Integer:
                values[node] = value(node.base) ** int(node.exp)
            else:
                values[node] = draw.uniform(1, 2)
        return values[node]

    try:
        return math.isclose(value(left), value(right), rel_tol=1e-12)
    except ArithmeticError:
        return False
