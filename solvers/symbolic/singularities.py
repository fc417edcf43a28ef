"""Remove the 0/0 point from rates of the form x / (1 − exp(−x/k))."""

import math
import random
from collections.abc import Collection, Mapping

from sympy import Expr, Mul, S, Symbol

from solvers.symbolic.functions import bernoulli, exp
from solvers.symbolic.linearity import Definitions, linear_form


class Expander:
    """Writes definitions out in full, with each removable 0/0 as a `bernoulli`."""

    def __init__(self, formulas: Mapping[Symbol, Expr], variables: Collection[Symbol]) -> None:
        self._variables = variables
        self._plain = Definitions({})
        self._done: dict[Expr, Expr] = {}
        for symbol, formula in formulas.items():
            self._done[symbol] = self(formula)

    def __call__(self, expression: Expr) -> Expr:
        if expression not in self._done:
            arguments = tuple(map(self, expression.args))
            result = expression if arguments == expression.args else expression.func(*arguments)
            self._done[expression] = self._regular(result) if result.is_Mul else result
        return self._done[expression]

    def _regular(self, product: Expr) -> Expr:
        for below in product.args:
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
                    return self(Mul(rest, spare, ratio / scale, bernoulli(u)))
        return product

    def _ratio(self, numerator: Expr, u: Expr) -> Expr | None:
        """numerator / u, if both are linear in some symbol and vanish together."""
        shared = self._plain.leaves(numerator) & self._plain.leaves(u)
        for x in sorted(shared, key=lambda x: (x not in self._variables, x.name)):
            top, bottom = (linear_form(e, x, self._plain) for e in (numerator, u))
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
