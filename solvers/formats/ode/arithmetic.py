"""Exact arithmetic on formulas, kept from growing without bound."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from sympy import Expr, Function, Mul, Rational, S

from solvers.formats.ode.numeric import FUNCTIONS
from solvers.symbolic.functions import STEPWISE, exp, power

_HIGHEST_POWER = 64  # SymPy would work out a higher one of a number exactly, however long it took
_MOST_BITS = 256
_EXACT = {*STEPWISE, "&", "|", "abs", "max", "min", "mod"}


def applied(name: str, *arguments: Expr) -> Expr:
    """Worked out at once where that loses nothing, so that an array's conditions vanish."""
    if name in _EXACT and all(argument.is_Number for argument in arguments):
        with np.errstate(all="ignore"):
            if math.isfinite(value := float(FUNCTIONS[name](*map(float, arguments)))):
                return decimal(value)
    return Function(name)(*arguments)


def decimal(value: Any) -> Expr:
    """The number as it was typed, so that terms which should cancel do."""
    return Rational(*Fraction(repr(float(value))).as_integer_ratio())


def raised(base: Expr, exponent: Expr) -> Expr:
    if base == exp(S.One):
        return exp(exponent)
    if base == 0 and exponent.is_Number and exponent < 0:
        raise ZeroDivisionError
    if exponent.is_Integer and abs(exponent) <= _HIGHEST_POWER:
        return base**exponent
    if base.is_Number and exponent.is_Number and base > 0:
        return decimal(float(base) ** float(exponent))
    return power(base, exponent)


def tamed(term: Expr) -> Expr:
    """With its coefficient and its exponents kept small enough for exact arithmetic."""
    factors = []
    for factor in Mul.make_args(term):
        if factor.is_Rational and max(abs(factor.p), factor.q).bit_length() > _MOST_BITS:
            factor = decimal(factor.p / factor.q)
        elif factor.is_Pow and abs(factor.exp) > _HIGHEST_POWER:
            factor = power(*factor.args)
        factors.append(factor)
    return term if tuple(factors) == Mul.make_args(term) else Mul(*factors)
