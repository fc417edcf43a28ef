"""Slopes of formulas, for the methods that linearise: exact ones, and NEURON's difference."""

import math
from functools import cache

from sympy import Add, Expr, Function, Mul, Rational, S

from solvers.core import deadline
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import (
    BERNOULLI_SERIES,
    FASTEST_RATE,
    STEPWISE,
    choose,
    exp,
    frozen,
    ln,
    power,
)
from solvers.symbolic.linearity import LinearForm

_sin, _cos, _sinh, _cosh, _sqrt, _sign, _abs, _less = map(
    Function, ("sin", "cos", "sinh", "cosh", "sqrt", "sign", "abs", "<")
)
_SERIES_REACH, _NUDGE = Rational(3, 10), Rational(1, 10**6)


def tangent_form(form: LinearForm, x: Expr, nudge: Expr, definitions: Definitions) -> LinearForm:
    """The line through the rate at x and at x + nudge."""

    @cache
    def nudged(node: Expr) -> Expr:
        deadline.check()
        if node == x or not definitions.holds(node, x):
            return frozen(x + nudge) if node == x else node
        if node in definitions.formulas:
            return nudged(definitions.formulas[node])
        return node.func(*map(nudged, node.args))

    if not form.frozen:
        return form
    a, b = frozen(form.a), frozen(form.b)
    extra = frozen(frozen(nudged(a) - a) * nudged(x) + nudged(b) - b) / nudge
    return LinearForm(a + extra, b - x * extra, form.frozen)


class Derivative:
    """By one variable. A step function counts as flat."""

    def __init__(self, x: Expr, definitions: Definitions) -> None:
        self._x, self._definitions, self.of = x, definitions, cache(self._of)

    def _of(self, node: Expr) -> Expr:
        deadline.check()
        if node == self._x or not self._definitions.holds(node, self._x):
            return S(int(node == self._x))
        if node in self._definitions.formulas:
            return self.of(self._definitions.formulas[node])
        parts, slopes = node.args, list(map(self.of, node.args))
        if node.is_Add:
            return Add(*slopes)
        if node.is_Mul:
            return Add(
                *(Mul(*parts[:i], s, *parts[i + 1 :]) for i, s in enumerate(slopes) if s != 0)
            )
        if node.is_Pow:
            return node.exp * node.base ** (node.exp - 1) * slopes[0]
        match type(node).__name__:
            case "choose":
                return choose(parts[0], *slopes[1:]) if slopes[1] != slopes[2] else slopes[1]
            case "max" | "min" as name:
                return choose(_less(*parts[:: 1 if name == "min" else -1]), *slopes)
            case "capped":
                return choose(_less(_abs(parts[0]), Rational(FASTEST_RATE)), slopes[0], S.Zero)
        return Add(*(_partial(node, i) * s for i, s in enumerate(slopes) if s != 0))


def _partial(node: Expr, position: int) -> Expr:
    name, u, v = type(node).__name__, node.args[0], node.args[-1]
    match name:
        case _ if name in (*STEPWISE, "&", "|"):
            return S.Zero
        case "frozen":
            return S.One
        case "exp":
            return node
        case "ln" | "log" | "log10":
            return 1 / u / Rational(math.log(10) if name == "log10" else 1)
        case "power":
            return node * ln(u) if position else v * power(u, v - 1)
        case "sqrt":
            return 1 / (2 * node)
        case "abs":
            return _sign(u)
        case "sin" | "cos":
            return _cos(u) if name == "sin" else -_sin(u)
        case "sinh" | "cosh":
            return _cosh(u) if name == "sinh" else _sinh(u)
        case "tan" | "tanh":
            return 1 + node**2 * (1 if name == "tan" else -1)
        case "asin" | "acos":
            return (1 if name == "asin" else -1) / _sqrt(1 - u**2)
        case "atan":
            return 1 / (1 + u**2)
        case "atan2":
            return (-u if position else v) / (u**2 + v**2)
        case "erf" | "erfc":
            return Rational((2 if name == "erf" else -2) / math.sqrt(math.pi)) * exp(-(u**2))
        case "mod":
            return (node - u) / v if position else S.One
        case "bernoulli":
            terms = (
                2 * n * Rational(c) * u ** (2 * n - 1) for n, c in enumerate(BERNOULLI_SERIES) if n
            )
            far = node * ((1 - node) / u - 1)
            return choose(_less(_abs(u), _SERIES_REACH), Add(*terms) - S.Half, far)
    ahead, behind = (
        node.func(*(part + side * _NUDGE * int(i == position) for i, part in enumerate(node.args)))
        for side in (1, -1)
    )
    return (ahead - behind) / (2 * _NUDGE)
