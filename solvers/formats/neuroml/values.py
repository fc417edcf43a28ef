"""Arithmetic in SI units, on formulas that are written in handier ones.

LEMS computes in SI, and files rely on that wherever they mix a bare number with a quantity. So each
formula carries the exact factor that takes it to SI, and no dimension has to be inferred.
"""

import math
import operator
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from sympy import Add, Expr, Function, Mul, Rational, S

from solvers.symbolic.functions import choose, power

_HIGHEST_POWER = 64  # SymPy would work out a higher one exactly, however long it took
_MOST_BITS = 256
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class Value(NamedTuple):
    formula: Expr
    scale: Expr = S.One  # the size of the formula's unit in SI

    def counted_in(self, scale: Expr = S.One) -> Expr:
        return _tamed(self.formula * (self.scale / scale))


def decimal(number: float) -> Expr:
    """The number as it was typed, so that terms which should cancel do."""
    if not math.isfinite(number):
        raise OverflowError
    return Rational(*Fraction(repr(number)).as_integer_ratio())


def total(terms: Sequence[Value]) -> Value:
    scale = _common_scale(terms)
    return Value(_tamed(Add(*(term.counted_in(scale) for term in terms))), scale)


def product(factors: Sequence[Value]) -> Value:
    scale = _tamed(Mul(*(factor.scale for factor in factors)))
    if scale == 0:
        raise OverflowError
    return Value(_tamed(Mul(*(factor.formula for factor in factors))), scale)


def negated(value: Value) -> Value:
    return Value(-value.formula, value.scale)


def inverted(value: Value) -> Value:
    if value.formula == 0:
        raise ZeroDivisionError
    return Value(1 / value.formula, 1 / value.scale)


def raised(base: Value, exponent: Value) -> Value:
    n = exponent.counted_in()
    if base.formula == 0 and n.is_Number and n < 0:
        raise ZeroDivisionError
    if n.is_Integer and abs(n) <= _HIGHEST_POWER:
        return product([Value(base.formula**n, base.scale**n)])
    x = base.counted_in()
    if x.is_Number and n.is_Number and x > 0:
        return Value(decimal(float(x) ** float(n)))
    return Value(power(x, n))


def compared(sign: str, left: Value, right: Value) -> Value:
    scale = _common_scale([left, right])
    x, y = left.counted_in(scale), right.counted_in(scale)
    if x.is_Number and y.is_Number:
        return Value(S.One if _TESTS[sign](x, y) else S.Zero)
    return Value(Function(sign)(x, y))


def chosen(test: Value, yes: Value, no: Value) -> Value:
    scale = _common_scale([yes, no])
    return Value(choose(test.formula, yes.counted_in(scale), no.counted_in(scale)), scale)


def called(name: str, argument: Value) -> Value:
    if name in ("abs", "heav"):  # which mean the same in any unit
        scale = argument.scale if name == "abs" else S.One
        return Value(Function(name)(argument.formula), scale)
    if name == "sqrt" and (root := argument.scale**S.Half).is_Rational:
        return Value(Function(name)(argument.formula), root)
    if name == "H":  # which is ½ at 0
        return Value((1 + Function("sign")(argument.formula)) / 2)
    return Value(Function(name)(argument.counted_in()))


def _common_scale(values: Sequence[Value]) -> Expr:
    varying = [value for value in values if not value.formula.is_Number]
    return next((value.scale for value in varying or values), S.One)


def _tamed(formula: Expr) -> Expr:
    """With its coefficients and exponents kept small enough for exact arithmetic."""
    if formula.is_Rational and max(abs(formula.p), formula.q).bit_length() > _MOST_BITS:
        return decimal(formula.p / formula.q)
    if formula.is_Pow and abs(formula.exp) > _HIGHEST_POWER:
        return power(*formula.args)
    if formula.is_Add or formula.is_Mul:
        parts = tuple(p if p.is_Add else _tamed(p) for p in formula.args)
        return formula if parts == formula.args else formula.func(*parts)
    return formula
