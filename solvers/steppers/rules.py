"""The formulas by which a stability function moves one variable, as text."""

from fractions import Fraction

from solvers.methods.stability import EULER, Polynomial, StabilityFunction
from solvers.steppers.language import Language

_MAX_DIVISOR = 12  # a share of a step is written as dt/n up to this n, and otherwise in decimals


def rule_function(name: str, r: StabilityFunction, language: Language) -> str:
    """Return a function that moves x by a time tau, with a rational stability function."""
    body = []
    result = "x + tau*(a*x + b)"
    if r != EULER:
        body = language.let("z", "a*tau")
        result += phi_factor(r, "z", language)
        result = result.replace("*1.0/", "/")
    about = "An approximate move of x' = a x + b, by a time tau."
    return language.function(name, ["x", "a", "b", "tau"], about, body, result)


def phi_factor(r: StabilityFunction, z: str, language: Language) -> str:
    """Return the text that multiplies by φ(z), or nothing for Euler's φ, which is 1."""
    if r == EULER:
        return ""
    numerator = _horner(r.phi_numerator, z, language)
    denominator = _horner(r.denominator, z, language)
    if denominator == "1.0":
        return f"*{numerator}"
    if numerator == "1.0":
        return f"*1.0/{denominator}"
    return f"*({numerator}/{denominator})"


def _horner(coefficients: Polynomial, z: str, language: Language) -> str:
    """Return a polynomial in z, written by Horner's rule."""
    constant = language.number(float(coefficients[0]))
    if len(coefficients) == 1:
        return constant
    factor = _horner(coefficients[1:], z, language)
    sign = "-" if factor.startswith("-") else "+"
    factor = factor.removeprefix("-")
    term = z if factor == "1.0" else f"{factor}*{z}"
    return f"({constant} {sign} {term})"


def share_of_step(fraction: float, language: Language) -> str:
    """Return this fraction of dt, as in dt/2."""
    ratio = Fraction(fraction).limit_denominator(_MAX_DIVISOR)
    if ratio.numerator != 1 or float(ratio) != fraction:
        return f"{language.number(fraction)}*dt"
    return "dt" if ratio == 1 else f"dt/{ratio.denominator}"
