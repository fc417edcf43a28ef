"""Slopes of formulas, for the methods that linearise: exact ones, and NEURON's difference."""

from collections.abc import Sequence
from functools import cache

from sympy import Add, Expr, Mul, Rational, S

from solvers.core import deadline
from solvers.functions import entry_of
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import frozen, lookup
from solvers.symbolic.linearity import LinearForm

# The step of a central difference. A larger one loses to curvature, a smaller one to rounding.
_DIFFERENCE_STEP = Rational(1, 10**6)


def tangent_form(form: LinearForm, x: Expr, nudge: Expr, definitions: Definitions) -> LinearForm:
    """The line through the rate at x and the rate at x + nudge."""

    @cache
    def nudged(node: Expr) -> Expr:
        deadline.check()
        if node == x:
            return frozen(x + nudge)
        if not definitions.contains(node, x):
            return node
        if node in definitions.formulas:
            return nudged(definitions.formulas[node])
        return node.func(*map(nudged, node.args))

    if not form.frozen:
        return form
    a = frozen(form.a)
    b = frozen(form.b)
    # The slope that comes from the x within a and b.
    extra_slope = frozen(frozen(nudged(a) - a) * nudged(x) + nudged(b) - b) / nudge
    return LinearForm(a + extra_slope, b - x * extra_slope, form.frozen)


class Derivative:
    """Differentiates formulas by one variable. A step function counts as flat."""

    def __init__(self, x: Expr, definitions: Definitions) -> None:
        self._x = x
        self._definitions = definitions
        self._cache: dict[Expr, Expr] = {}

    def of(self, node: Expr) -> Expr:
        if node not in self._cache:
            deadline.check()
            self._cache[node] = self._computed(node)
        return self._cache[node]

    def _computed(self, node: Expr) -> Expr:
        if node == self._x:
            return S.One
        if not self._definitions.contains(node, self._x):
            return S.Zero
        if node in self._definitions.formulas:
            return self.of(self._definitions.formulas[node])
        slopes = [self.of(part) for part in node.args]
        if node.is_Add:
            return Add(*slopes)
        if node.is_Mul:
            return _product_rule(node.args, slopes)
        if node.is_Pow:
            return node.exp * node.base ** (node.exp - 1) * slopes[0]
        rule = None if isinstance(node, lookup) else entry_of(node).slope
        if rule is None:
            return Add(*(_difference(node, i) * s for i, s in enumerate(slopes) if s != 0))
        return rule(node.args, slopes)


def _product_rule(factors: Sequence[Expr], slopes: Sequence[Expr]) -> Expr:
    terms = []
    for i, slope in enumerate(slopes):
        if slope != 0:
            terms.append(Mul(*factors[:i], slope, *factors[i + 1 :]))
    return Add(*terms)


def _difference(call: Expr, position: int) -> Expr:
    """The central difference of a call by its argument at this position."""

    def shifted(step: Expr) -> Expr:
        arguments = list(call.args)
        arguments[position] += step
        return call.func(*arguments)

    return (shifted(_DIFFERENCE_STEP) - shifted(-_DIFFERENCE_STEP)) / (2 * _DIFFERENCE_STEP)
