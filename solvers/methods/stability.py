"""Stability functions: how one variable moves while the others are frozen."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError, number, unknown

Polynomial = tuple[Fraction, ...]  # the coefficients, from z⁰ up

_SLOPE_TOLERANCE = 1e-12  # since coefficients such as 1/3 may be given as rounded floats


@dataclass(frozen=True, init=False)
class StabilityFunction:
    """r(z) = numerator(z) / denominator(z), each given by its coefficients from z⁰ up.

    A step of x' = a x + b takes x to x + h φ(h a) (a x + b), where φ(z) = (r(z) − 1) / z.
    With no arguments r is the exponential, which gives the exact flow.
    """

    numerator: Polynomial
    denominator: Polynomial

    def __init__(
        self,
        numerator: tuple[float | Fraction, ...] = (),
        denominator: tuple[float | Fraction, ...] = (1,),
    ) -> None:
        top = _polynomial(numerator)
        bottom = _polynomial(denominator)
        is_exponential = len(numerator) == 0 and bottom == (Fraction(1),)
        if not is_exponential and not _is_consistent(top, bottom):
            raise InputError(
                "A stability function must be 1 + z + O(z²) near 0. Give coefficients from z⁰ "
                "up: backward Euler is StabilityFunction((1,), (1, -1))."
            )
        object.__setattr__(self, "numerator", tuple(c / bottom[0] for c in top))
        object.__setattr__(self, "denominator", tuple(c / bottom[0] for c in bottom))

    @property
    def is_exact(self) -> bool:
        return not self.numerator

    def __call__(self, z: Floats) -> Floats:
        if self.is_exact:
            return np.exp(z)
        above = np.polyval(np.array(self.numerator[::-1], float), z)
        below = np.polyval(np.array(self.denominator[::-1], float), z)
        return np.asarray(above / below)

    @property
    def adjoint(self) -> "StabilityFunction":
        """1 / r(−z): the step that undoes a step of −h."""
        if self.is_exact:
            return self
        return StabilityFunction(_scaled(self.denominator, -1), _scaled(self.numerator, -1))

    @property
    def symmetrised(self) -> "StabilityFunction":
        """Half a step of this function, then half a step of its adjoint."""
        if self.is_exact:
            return self
        half = Fraction(1, 2)
        adjoint = self.adjoint
        return StabilityFunction(
            _scaled(_product(self.numerator, adjoint.numerator), half),
            _scaled(_product(self.denominator, adjoint.denominator), half),
        )

    @property
    def second_coefficient(self) -> float:
        """That of z² in the series of r: 0 for Euler, ½ for the exact flow, 1 for backward Euler."""
        if self.is_exact:
            return 0.5
        padding = (Fraction(0), Fraction(0))
        _, _, p2 = (self.numerator + padding)[:3]
        _, q1, q2 = (self.denominator + padding)[:3]
        return float(p2 - q1 - q2)

    @property
    def phi_numerator(self) -> Polynomial:
        """φ(z) times the denominator."""
        pairs = zip_longest(self.numerator, self.denominator, fillvalue=Fraction(0))
        return tuple(p - q for p, q in pairs)[1:]


def _is_consistent(numerator: Polynomial, denominator: Polynomial) -> bool:
    """Return whether the quotient is 1 + z + O(z²) near 0."""
    padding = (Fraction(0), Fraction(0))
    p0, p1 = (numerator + padding)[:2]
    q0, q1 = (denominator + padding)[:2]
    if q0 == 0 or p0 != q0:
        return False
    slope = (p1 - q1) / q0
    return abs(slope - 1) <= _SLOPE_TOLERANCE


def _polynomial(coefficients: tuple[float | Fraction, ...]) -> Polynomial:
    """Return the coefficients as fractions, without any zeros at the high end."""
    exact = [
        c if isinstance(c, Fraction) else Fraction(number(c, "A coefficient")) for c in coefficients
    ]
    while exact and exact[-1] == 0:
        exact.pop()
    return tuple(exact)


def _scaled(polynomial: Polynomial, factor: Fraction | int) -> Polynomial:
    """Return p(factor · z)."""
    return tuple(c * factor**power for power, c in enumerate(polynomial))


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    result = [Fraction(0)] * (len(left) + len(right) - 1)
    for i, p in enumerate(left):
        for j, q in enumerate(right):
            result[i + j] += p * q
    return tuple(result)


EXACT = StabilityFunction()
EULER = StabilityFunction((1, 1))
NAMED = {
    "exact": EXACT,
    "euler": EULER,
    "backward-euler": EULER.adjoint,
    "trapezoid": EULER.symmetrised,
}


def stability_function(choice: str | StabilityFunction) -> StabilityFunction:
    if isinstance(choice, StabilityFunction):
        return choice
    if not isinstance(choice, str) or choice not in NAMED:
        raise unknown("stability function", choice, NAMED)
    return NAMED[choice]
