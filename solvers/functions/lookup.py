"""A look-up table, and all the forms of `lookup(number, x)`, which reads the table of that number.

It is the one function that depends on a model's own data, so its forms take the table too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr, Function, Rational

from solvers.core.arrays import Floats
from solvers.functions import intervals
from solvers.functions.entry import Instructions, Pack
from solvers.functions.intervals import Interval
from solvers.functions.table import FUNCTIONS

# Rounding may leave a place just short of the whole number that was meant.
_NUDGE = 1e-9


class Source(NamedTuple):
    """The body of a function of x, in the syntax that C and Python share."""

    locals: dict[str, str]
    result: str


@dataclass(frozen=True, eq=False)
class Table:
    """Two or more values at evenly spaced knots from `low` to `high`. It is read as in XPPAUT.

    Between knots it is a straight line, and outside them the first or the last line goes on.
    A stepped table instead keeps the value of the knot before, and has its first value for one
    spacing below `low` as well. Further out, it too follows the first or the last line.
    """

    values: Floats
    low: float
    high: float
    is_stepped: bool = False

    @property
    def _last(self) -> int:
        return len(self.values) - 1

    @property
    def _density(self) -> float:
        """Knots per unit of x. The place of x, which is k at knot k, is (x − low) times this."""
        return self._last / (self.high - self.low)

    @property
    def _last_start(self) -> int:
        """The last knot at which a step or a line starts."""
        return self._last if self.is_stepped else self._last - 1

    @property
    def _first_rise(self) -> float:
        return float(self.values[1] - self.values[0])

    @property
    def _last_rise(self) -> float:
        return float(self.values[-1] - self.values[-2])

    def _place(self, x: Any) -> Any:
        return (x - self.low) * self._density

    def _knot(self, place: Any) -> Any:
        """The knot at which this place's step or line starts. It is 0 for NaN."""
        return np.fmin(np.fmax(np.floor(place + _NUDGE), 0), self._last_start).astype(int)

    def value(self, x: Any) -> Any:
        place = self._place(x)
        knot = self._knot(place)
        value = self.values[knot]
        if not self.is_stepped:
            return value + (place - knot) * (self.values[knot + 1] - value)
        below = np.where(place <= -1, place * self._first_rise, 0)
        above = np.where(place > self._last, (place - self._last) * self._last_rise, 0)
        return value + below + above

    def llvm(self, ir: Instructions, x: Pack) -> Pack:
        place = ir.multiply(ir.subtract(x, self.low), self._density)
        knot = ir.intrinsic("floor", ir.add(place, _NUDGE))
        knot = FUNCTIONS["max"].llvm(ir, knot, 0)  # which is 0 for NaN, so the load is safe
        knot = FUNCTIONS["min"].llvm(ir, knot, self._last_start)
        if not self.is_stepped:
            value, following = ir.load(self.values, knot, 2)
            rise = ir.subtract(following, value)
            return ir.add(value, ir.multiply(ir.subtract(place, knot), rise))
        [value] = ir.load(self.values, knot, 1)
        first_line = ir.multiply(place, self._first_rise)
        last_line = ir.multiply(ir.subtract(place, self._last), self._last_rise)
        below = ir.select(ir.compare(place, "<=", -1), first_line, 0)
        above = ir.select(ir.compare(place, ">", self._last), last_line, 0)
        return ir.add(ir.add(value, below), above)

    def source(self, array: str, index: str, number: Callable[[float], str]) -> Source:
        """`array` names the values, `index` is `whole` as an integer, and `number` writes a float."""
        last = number(self._last)
        names = {
            "place": f"(x - ({number(self.low)}))*{number(self._density)}",
            "whole": f"smaller(larger(floor(place + {_NUDGE}), 0.0), {number(self._last_start)})",
            "value": f"{array}[{index}]",
        }
        if not self.is_stepped:
            return Source(names, f"value + (place - whole)*({array}[{index} + 1] - value)")
        names["below"] = f"choose(place <= -1.0, place*({number(self._first_rise)}), 0.0)"
        names["above"] = (
            f"choose(place > {last}, (place - {last})*({number(self._last_rise)}), 0.0)"
        )
        return Source(names, "value + below + above")

    def enclosure(self, x: Interval) -> Interval:
        """The extremes lie at the ends of x, or at the knots within it."""
        low, high = np.broadcast_arrays(x.low, x.high)
        at_low = self.value(low)
        ends = intervals.hull([at_low, self.value(high)])

        first = np.clip(np.ceil(self._place(low)), 0, self._last + 1).astype(int)
        stop = np.clip(np.floor(self._place(high) + _NUDGE) + 1, 0, self._last + 1).astype(int)
        has_knots = (first < stop) & (low < high)
        knots = self._range_of_values(first, stop)
        return intervals.where(has_knots, intervals.hull([*ends, *knots]), ends)

    def _range_of_values(self, first: Any, stop: Any) -> Interval:
        """The least and the greatest of values[first:stop], wherever that is not empty."""
        padded = np.append(self.values, 0)  # so that `stop` is always an index
        # reduceat reduces from each index to the next. Every other result is one of our slices.
        edges = np.column_stack([first.ravel(), stop.ravel()]).ravel()
        least = np.minimum.reduceat(padded, edges)[::2]
        greatest = np.maximum.reduceat(padded, edges)[::2]
        return Interval(least.reshape(first.shape), greatest.reshape(first.shape))

    def segment(self, x: Expr) -> Expr:
        """A formula that changes its value wherever the table has a jump or a corner."""
        place = (x - Rational(self.low)) * Rational(self._density)
        lowest = -2 if self.is_stepped else -1  # a stepped table also jumps at the place −1
        return Function("flr")(Function("max")(Function("min")(place, self._last), lowest))
