"""Exact arithmetic on the numbers in a file's formulas, kept from growing without bound."""

import math
from fractions import Fraction
from typing import SupportsFloat

from sympy import Expr, Rational, S

from solvers.symbolic.functions import exp, power

# SymPy would work out a higher power of a number exactly, however long that took.
_MAX_EXACT_POWER = 64
# A longer numerator or denominator is rounded to a float. Products of a few typed numbers fit.
_MAX_BITS = 256


def decimal(value: SupportsFloat) -> Expr:
    """The number as it was typed, so that terms which should cancel do."""
    if not math.isfinite(value):
        raise OverflowError
    return Rational(*Fraction(repr(float(value))).as_integer_ratio())


def is_small_whole(exponent: Expr) -> bool:
    """Whether a power with this exponent is left to SymPy, as repeated multiplication."""
    return bool(exponent.is_Integer and abs(exponent) <= _MAX_EXACT_POWER)


def raised(base: Expr, exponent: Expr) -> Expr:
    """The power, in the simplest form that is safe. A negative power of 0 raises an error."""
    if base == exp(S.One):
        return exp(exponent)
    if base == 0 and exponent.is_Number and exponent < 0:
        raise ZeroDivisionError
    if is_small_whole(exponent):
        return base**exponent
    if base.is_Number and exponent.is_Number and base > 0:
        return decimal(float(base) ** float(exponent))
    return power(base, exponent)


def tamed(formula: Expr) -> Expr:
    """The formula, with its coefficients and exponents kept small enough for exact arithmetic.

    Sums within it are not looked into, as they were tamed when they were made.
    """
    if formula.is_Rational and max(abs(formula.p), formula.q).bit_length() > _MAX_BITS:
        return decimal(formula.p / formula.q)
    if formula.is_Pow and abs(formula.exp) > _MAX_EXACT_POWER:
        return power(*formula.args)
    if formula.is_Add or formula.is_Mul:
        parts = tuple(part if part.is_Add else tamed(part) for part in formula.args)
        return formula if parts == formula.args else formula.func(*parts)
    return formula
