"""Interval arithmetic: bounds on a function's value while each argument stays in a range.

A bound may be wider than the truth, but not narrower, except by rounding. It says nothing of the
points at which the function is undefined. An end may be an array, for many intervals at once.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Interval(NamedTuple):
    low: Any
    high: Any

    @classmethod
    def at(cls, value: Any) -> "Interval":
        return cls(np.float64(value), np.float64(value))

    @property
    def is_point(self) -> Any:
        return self.low == self.high

    @property
    def width(self) -> Any:
        return self.high - self.low


ANYTHING = Interval(-np.inf, np.inf)
_ZERO = Interval(0, 0)

Rule = Callable[..., Interval]


def where(condition: Any, yes: Interval, no: Interval) -> Interval:
    return Interval(np.where(condition, yes.low, no.low), np.where(condition, yes.high, no.high))


def hull(values: Sequence[Any]) -> Interval:
    """The smallest interval that holds all of these values."""
    return Interval(reduce(np.minimum, values), reduce(np.maximum, values))


def rising(function: Callable[..., Any]) -> Rule:
    """The rule for a function that never falls as any of its arguments grows."""

    def rule(*arguments: Interval) -> Interval:
        lows = [argument.low for argument in arguments]
        highs = [argument.high for argument in arguments]
        return Interval(function(*lows), function(*highs))

    return rule


def falling(function: Callable[..., Any]) -> Rule:
    """The rule for a function that never rises."""
    return lambda x: Interval(function(x.high), function(x.low))


def rising_from_zero(function: Callable[..., Any]) -> Rule:
    """The rule for a rising function that is undefined below 0."""
    return rising(lambda end: function(np.maximum(end, 0)))


# Arithmetic


def add(*terms: Interval) -> Interval:
    return Interval(sum(term.low for term in terms), sum(term.high for term in terms))


def negative(x: Interval) -> Interval:
    return Interval(-x.high, -x.low)


def multiply(x: Interval, y: Interval) -> Interval:
    """An infinite end stands for a large number, so 0 times it is 0."""
    return hull([np.where((p == 0) | (q == 0), 0.0, p * q) for p in x for q in y])


def reciprocal(x: Interval) -> Interval:
    low = np.where((x.high == 0) & (x.low < 0), -np.inf, 1 / (x.high + 0.0))  # −0 + 0 is +0
    high = np.where(x.low == 0, np.inf, 1 / x.low)
    return where((x.low < 0) & (x.high > 0), ANYTHING, Interval(low, high))


def absolute(x: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(x.low, -x.high), 0), np.maximum(-x.low, x.high))


def whole_power(x: Interval, exponent: int) -> Interval:
    if exponent < 0:
        return reciprocal(whole_power(x, -exponent))
    if exponent % 2 == 0:
        x = absolute(x)
    return Interval(np.float64(x.low) ** exponent, np.float64(x.high) ** exponent)


def power(x: Interval, y: Interval) -> Interval:
    logarithm = rising_from_zero(np.log)(absolute(x))
    size = rising(np.exp)(multiply(y, logarithm))
    is_even = y.is_point & (y.low % 2 == 0)
    may_be_negative = (x.low < 0) & np.logical_not(is_even)
    general = where(may_be_negative, Interval(-size.high, size.high), size)

    is_odd_and_positive = y.is_point & (y.low % 2 == 1) & (y.low > 0)
    odd = Interval(np.float64(x.low) ** y.low, np.float64(x.high) ** y.low)
    return where(is_odd_and_positive, odd, general)


def mod(x: Interval, y: Interval) -> Interval:
    """Bounds XPPAUT's mod, which adds y to a negative remainder."""
    by_other = where(x.low >= 0, _mod_of_positive(x, y), ANYTHING)
    return where(y.low > 0, _mod_by_positive(x, y), by_other)


def _mod_by_positive(x: Interval, y: Interval) -> Interval:
    turns = rising(np.floor)(multiply(x, whole_power(y, -1)))
    remainder = add(x, negative(multiply(turns, y)))
    general = where(turns.is_point, remainder, Interval(0, y.high))
    # Rounding can miscount the turns: 49 · (1/49) is less than 1. For constants that would last.
    exact = np.mod(x.low, y.low)
    return where(x.is_point & y.is_point, Interval(exact, exact), general)


def _mod_of_positive(x: Interval, y: Interval) -> Interval:
    ends = Interval(np.fmod(x.low, y.low), np.fmod(x.high, y.low))
    has_no_jump = y.is_point & (x.width < -y.low) & (ends.low <= ends.high)
    return where(has_no_jump, ends, Interval(0, absolute(y).high))


# Conditions, whose value is 1 where they hold and 0 elsewhere


def _condition(is_certain: Any, is_possible: Any) -> Interval:
    return Interval(np.float64(is_certain), np.float64(is_possible))


def _opposite(condition: Interval) -> Interval:
    return Interval(1 - condition.high, 1 - condition.low)


def less(x: Interval, y: Interval) -> Interval:
    return _condition(x.high < y.low, x.low < y.high)


def greater(x: Interval, y: Interval) -> Interval:
    return less(y, x)


def less_or_equal(x: Interval, y: Interval) -> Interval:
    return _opposite(greater(x, y))


def greater_or_equal(x: Interval, y: Interval) -> Interval:
    return _opposite(less(x, y))


def unequal(x: Interval, y: Interval) -> Interval:
    are_apart = (x.high < y.low) | (y.high < x.low)
    may_differ = (x.low != y.high) | (x.high != y.low)
    return _condition(are_apart, may_differ)


def equal(x: Interval, y: Interval) -> Interval:
    return _opposite(unequal(x, y))


def both(x: Interval, y: Interval) -> Interval:
    return rising(np.minimum)(unequal(x, _ZERO), unequal(y, _ZERO))


def either(x: Interval, y: Interval) -> Interval:
    return rising(np.maximum)(unequal(x, _ZERO), unequal(y, _ZERO))


def choose(condition: Interval, yes: Interval, no: Interval) -> Interval:
    is_certain, is_possible = unequal(condition, _ZERO)
    any_branch = Interval(np.minimum(yes.low, no.low), np.maximum(yes.high, no.high))
    return where(is_certain, yes, where(is_possible, any_branch, no))


# Functions that rise and fall


def wave(function: Callable[..., Any], crest: float) -> Rule:
    """The rule for a sine or a cosine, which is 1 at `crest`."""

    def rule(x: Interval) -> Interval:
        ends = hull([function(x.low), function(x.high)])
        low = np.where(_holds_phase(x, crest + np.pi), -1, ends.low)
        high = np.where(_holds_phase(x, crest), 1, ends.high)
        return Interval(low, high)

    return rule


def _holds_phase(x: Interval, phase: float) -> Any:
    """Whether x holds this phase plus some whole number of turns."""
    return np.ceil((x.low - phase) / (2 * np.pi)) <= (x.high - phase) / (2 * np.pi)


def tan(x: Interval) -> Interval:
    ends = rising(np.tan)(x)
    has_no_pole = (x.width < np.pi) & (ends.low <= ends.high)
    return where(has_no_pole, ends, ANYTHING)


def atan2(y: Interval, x: Interval) -> Interval:
    """On the negative x axis the angle jumps from π to −π. A y that is always 0 counts as +0."""
    corners = hull([np.arctan2(p + 0.0, q) for p in y for q in x])
    meets_jump = (x.low <= 0) & (y.low <= 0) & (y.high >= 0) & (y.low < y.high)
    return where(meets_jump, Interval(-np.pi, np.pi), corners)


def lgamma(x: Interval) -> Interval:
    """It is convex between its poles, so it lies above its tangents."""
    at_low = special.gammaln(x.low)
    ends = hull([at_low, special.gammaln(x.high)])
    slope = special.digamma(x.low)
    has_minimum = (slope < 0) & (special.digamma(x.high) > 0)
    low = np.where(has_minimum, at_low + slope * x.width, ends.low)
    has_pole = np.ceil(x.low) <= np.minimum(x.high, 0)
    return where(has_pole, ANYTHING, Interval(low, ends.high))


def bessel_j(order: Interval, x: Interval) -> Interval:
    """Neither its size nor its slope is ever more than 1."""
    near_middle = _around_middle(special.jv, np.trunc(order.low), x, max_slope=1)
    return where(_is_one_order(order), near_middle, Interval(-1, 1))


def bessel_y(order: Interval, x: Interval) -> Interval:
    """Its slope is at most the modulus √(J² + Y²) of the next order, which falls as x grows."""
    n = np.trunc(order.low)
    modulus = np.hypot(special.jv(abs(n) + 1, x.low), special.yv(abs(n) + 1, x.low))
    near_middle = _around_middle(special.yv, n, x, max_slope=modulus)
    return where(_is_one_order(order) & (x.low > 0), near_middle, ANYTHING)


def bessel_i(order: Interval, x: Interval) -> Interval:
    """It rises with x if its order is odd, and with |x| if its order is even."""
    n = np.trunc(order.low)
    x = where(n % 2 == 0, absolute(x), x)
    ends = Interval(special.iv(n, x.low), special.iv(n, x.high))
    return where(_is_one_order(order), ends, ANYTHING)


def _is_one_order(order: Interval) -> Any:
    return np.trunc(order.low) == np.trunc(order.high)


def _around_middle(
    function: Callable[..., Any], order: Any, x: Interval, max_slope: Any
) -> Interval:
    middle = function(order, (x.low + x.high) / 2)
    reach = max_slope * x.width / 2
    return Interval(middle - reach, middle + reach)
