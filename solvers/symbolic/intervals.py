"""Interval arithmetic: bounds that hold for a formula while each of its names stays in a range.

A bound may be wider than the truth, but not narrower, except by rounding. Ends may be arrays.
"""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from sympy import Expr

from solvers.symbolic.definitions import Definitions


class Interval(NamedTuple):
    low: Any
    high: Any

    @classmethod
    def at(cls, value: Any) -> "Interval":
        return cls(np.float64(value), np.float64(value))


ANYTHING = Interval(-np.inf, np.inf)


class Enclosure:
    """A name that has no range may be anything."""

    def __init__(self, definitions: Definitions, ranges: Mapping[Expr, Interval]) -> None:
        self._formulas, self._known = definitions.formulas, dict(ranges)

    def __call__(self, node: Expr) -> Interval:
        with np.errstate(all="ignore"):
            return self._bounds(node)

    def _bounds(self, node: Expr) -> Interval:
        if node not in self._known:
            self._known[node] = self._computed(node)
        return self._known[node]

    def _computed(self, node: Expr) -> Interval:
        if node.is_Number:
            return Interval.at(float(node))
        if node.is_Symbol:
            return self._bounds(self._formulas[node]) if node in self._formulas else ANYTHING
        if node.is_Pow:
            return _whole_power(self._bounds(node.base), int(node.exp))
        rule: Callable[..., Any] = _RULES.get(type(node).__name__, lambda *_: ANYTHING)
        low, high = rule(*map(self._bounds, node.args))
        return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))  # NaN says nothing


def _either(condition: Any, yes: Interval, no: Interval) -> Interval:
    return Interval(np.where(condition, yes.low, no.low), np.where(condition, yes.high, no.high))


def _negative(x: Interval) -> Interval:
    return Interval(-x.high, -x.low)


def _sum(*terms: Interval) -> Interval:
    return Interval(sum(term.low for term in terms), sum(term.high for term in terms))


def _times(x: Interval, y: Interval) -> Interval:
    """An infinite end stands for a large number, so 0 times it is 0."""
    corners = [np.where((p == 0) | (q == 0), 0.0, p * q) for p in x for q in y]
    return Interval(reduce(np.minimum, corners), reduce(np.maximum, corners))


def _size(x: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(x.low, -x.high), 0), np.maximum(-x.low, x.high))


def _whole_power(x: Interval, n: int) -> Interval:
    if n < 0:
        low, high = _whole_power(x, -n)
        inverse = Interval(
            np.where((high == 0) & (low < 0), -np.inf, 1 / (high + 0.0)),
            np.where(low == 0, np.inf, 1 / low),
        )
        return _either((low < 0) & (high > 0), ANYTHING, inverse)
    low, high = x if n % 2 else _size(x)
    return Interval(np.float64(low) ** n, np.float64(high) ** n)


def _rising(function: Callable[..., Any], *arguments: Interval) -> Interval:
    return Interval(*(function(*ends) for ends in zip(*arguments, strict=True)))


def _from_zero(function: Callable[..., Any], x: Interval) -> Interval:
    return _rising(lambda end: function(np.maximum(end, 0)), x)


def _power(x: Interval, y: Interval) -> Interval:
    of_size = _rising(np.exp, _times(y, _from_zero(np.log, _size(x))))
    is_signed = (x.low < 0) & ((y.low != y.high) | (y.low % 2 != 0))
    is_odd = (y.low == y.high) & (y.low % 2 == 1) & (y.low > 0)
    odd = _rising(lambda end: np.float64(end) ** y.low, x)
    return _either(is_odd, odd, _either(is_signed, Interval(-of_size.high, of_size.high), of_size))


def _wave(function: Callable[..., Any], crest: float, x: Interval) -> Interval:
    def holds(phase: float) -> Any:
        return np.ceil((x.low - phase) / (2 * np.pi)) <= (x.high - phase) / (2 * np.pi)

    ends = function(x.low), function(x.high)
    return Interval(
        np.where(holds(crest + np.pi), -1, np.minimum(*ends)),
        np.where(holds(crest), 1, np.maximum(*ends)),
    )


def _tan(x: Interval) -> Interval:
    ends = _rising(np.tan, x)
    return _either((x.high - x.low < np.pi) & (ends.low <= ends.high), ends, ANYTHING)


def _mod(x: Interval, y: Interval) -> Interval:
    """XPPAUT's, which adds y to a negative remainder."""
    turns = _rising(np.floor, _times(x, _whole_power(y, -1)))
    rest = _sum(x, _negative(_times(turns, y)))
    rest = _either(turns.low == turns.high, rest, Interval(0, y.high))
    return _either(y.low > 0, rest, _either(x.low >= 0, _mod_of_size(x, y), ANYTHING))


def _mod_of_size(x: Interval, y: Interval) -> Interval:
    ends = _rising(lambda end: np.fmod(end, y.low), x)
    is_unbroken = (y.low == y.high) & (x.high - x.low < -y.low) & (ends.low <= ends.high)
    return _either(is_unbroken, ends, Interval(0, _size(y).high))


def _truth(is_certain: Any, is_possible: Any) -> Interval:
    return Interval(is_certain * 1.0, is_possible * 1.0)


def _not(x: Interval) -> Interval:
    return Interval(1 - x.high, 1 - x.low)


def _less(x: Interval, y: Interval) -> Interval:
    return _truth(x.high < y.low, x.low < y.high)


def _unequal(x: Interval, y: Interval = Interval(0, 0)) -> Interval:  # noqa: B008
    return _rising(np.maximum, _less(x, y), _less(y, x))._replace(
        high=((x.low != y.high) | (x.high != y.low)) * 1.0
    )


def _choose(condition: Interval, yes: Interval, no: Interval) -> Interval:
    holds = _unequal(condition)
    both = Interval(np.minimum(yes.low, no.low), np.maximum(yes.high, no.high))
    return _either(holds.low, yes, _either(holds.high, both, no))


_RISING: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "sinh", "tanh", "sign", "ceil")},
    **{"atan": np.arctan, "asin": np.arcsin, "erf": special.erf, "flr": np.floor},
    **{"max": np.maximum, "min": np.minimum, "heav": lambda x: (x >= 0) * 1.0},
    "frozen": lambda x: x,
}
_RULES: dict[str, Callable[..., Interval]] = {
    **{name: partial(_rising, function) for name, function in _RISING.items()},
    **{name: partial(_from_zero, getattr(np, name)) for name in ("log", "log10", "sqrt")},
    "Add": _sum,
    "Mul": lambda *factors: reduce(_times, factors),
    "ln": partial(_from_zero, np.log),
    "abs": _size,
    "cosh": lambda x: _rising(np.cosh, _size(x)),
    "erfc": lambda x: _rising(lambda end: special.erfc(-end), _negative(x)),
    "acos": lambda x: _rising(lambda end: np.arccos(-end), _negative(x)),
    "bernoulli": lambda x: _rising(lambda end: 1 / special.exprel(-end), _negative(x)),
    "sin": partial(_wave, np.sin, np.pi / 2),
    "cos": partial(_wave, np.cos, 0),
    "tan": _tan,
    "power": _power,
    "mod": _mod,
    "choose": _choose,
    "<": _less,
    ">": lambda x, y: _less(y, x),
    "<=": lambda x, y: _not(_less(y, x)),
    ">=": lambda x, y: _not(_less(x, y)),
    "!=": _unequal,
    "==": lambda x, y: _not(_unequal(x, y)),
    "&": lambda x, y: _rising(np.minimum, _unequal(x), _unequal(y)),
    "|": lambda x, y: _rising(np.maximum, _unequal(x), _unequal(y)),
    "atan2": lambda y, x: _atan2(y, x),
    "besselj": lambda n, x: _bessel_j(n, x),
}


def _atan2(y: Interval, x: Interval) -> Interval:
    corners = [np.arctan2(p, q) for p in y for q in x]
    has_cut = (x.low <= 0) & (y.low < 0) & (y.high >= 0)
    within = Interval(reduce(np.minimum, corners), reduce(np.maximum, corners))
    return _either(has_cut, Interval(-np.pi, np.pi), within)


def _bessel_j(n: Interval, x: Interval) -> Interval:
    """Its slope is at most 1."""
    middle, reach = special.jv(np.trunc(n.low), (x.low + x.high) / 2), (x.high - x.low) / 2
    return _either(n.low == n.high, Interval(middle - reach, middle + reach), Interval(-1, 1))
