"""Stability functions: how one variable moves while the others are frozen."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError, number, unknown

Polynomial = tuple[Fraction, ...]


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
        top, bottom = _polynomial(numerator), _polynomial(denominator)
        if len(numerator) or bottom != (Fraction(1),):
            (p0, p1), (q0, q1) = ((*p, Fraction(0), Fraction(0))[:2] for p in (top, bottom))
            if q0 == 0 or p0 != q0 or abs((p1 - q1) / q0 - 1) > 1e-12:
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
        above, below = (
            np.polyval(np.array(p[::-1], float), z) for p in (self.numerator, self.denominator)
        )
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
        half, adjoint = Fraction(1, 2), self.adjoint
        return StabilityFunction(
            _scaled(_product(self.numerator, adjoint.numerator), half),
            _scaled(_product(self.denominator, adjoint.denominator), half),
        )

    @property
    def phi_numerator(self) -> Polynomial:
        """φ(z) times the denominator."""
        pairs = zip_longest(self.numerator, self.denominator, fillvalue=Fraction(0))
        return tuple(p - q for p, q in pairs)[1:]


def _polynomial(coefficients: tuple[float | Fraction, ...]) -> Polynomial:
    exact = [
        c if isinstance(c, Fraction) else Fraction(number(c, "A coefficient")) for c in coefficients
    ]
    while exact and exact[-1] == 0:
        exact.pop()
    return tuple(exact)


def _scaled(polynomial: Polynomial, factor: Fraction | int) -> Polynomial:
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
