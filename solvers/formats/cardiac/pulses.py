"""Rectangular pulses in a file's own time: from a protocol, or recognised in a formula of t."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sympy import Add, Expr, Function, S, Symbol

from solvers.core.checks import InputError
from solvers.formats.cardiac.formulas import both, decimal, floor
from solvers.symbolic.functions import TIME, choose

MOST_EVENTS = 200
_EXAMINED = 20_000  # pulses, for overlaps
_ROUNDING = 1e-12  # of a time
_SIDES = {">": 1, ">=": 1, "<": -1, "<=": -1}


class Pulses(NamedTuple):
    level: float
    start: float
    width: float
    period: float = 0.0  # for one pulse
    stop: float = math.inf

    def spans(self) -> Iterator[tuple[float, float]]:
        for count in itertools.count() if self.period else [0]:
            if (begin := self.start + count * self.period) >= self.stop:
                return
            yield begin, begin + self.width

    def formula(self, t: Expr) -> Expr:
        since = t - decimal(self.start)
        tests = [Function(">=")(since, S.Zero)]
        if self.period:
            tests += [Function("<")(t, decimal(self.stop))] if self.stop < math.inf else []
            since -= decimal(self.period) * floor(since / decimal(self.period))
        condition = Function("<")(since, decimal(self.width))
        for test in tests:
            condition = both(test, condition)
        return choose(condition, decimal(self.level), S.Zero)


def protocol_pulses(events: Sequence[Any]) -> list[Pulses]:
    """Their sum is the pace. In Myokit a pulse cuts off the one before, so none may overlap."""
    if len(events) > MOST_EVENTS:
        raise InputError(f"The protocol passes the limit of {MOST_EVENTS} events. Use fewer.")
    found = []
    for event in events:
        start, width, period, count = (
            event.start(),
            event.duration(),
            event.period(),
            event.multiplier(),
        )
        if not math.isfinite(event.level() + start + width + period):
            raise InputError("The protocol has a number that is not finite. Change it.")
        stop = start + (count - 1) * period + (width + period) / 2 if count else math.inf
        found.append(Pulses(event.level(), start, width, period, stop))
    spans = itertools.islice(heapq.merge(*(pulses.spans() for pulses in found)), _EXAMINED)
    for (_, end), (begin, _) in itertools.pairwise(spans) if len(found) > 1 else ():
        if begin < end * (1 - _ROUNDING):
            raise InputError(f"Two events of the protocol overlap at {begin:g}. Move one of them.")
    return [pulses for pulses in found if pulses.level]


def pulses_in(formula: Expr) -> Pulses | None:
    """If the formula, of t and numbers, is exactly one pulse or one train from t = 0 on."""
    level, conditions = S.One, list[Expr]()
    while not formula.is_Number:
        factor, formula = formula.as_coeff_Mul()
        if not isinstance(formula, choose) or formula.args[2] != 0:
            return None
        level, conditions, formula = level * factor, [*conditions, formula.args[0]], formula.args[1]
    # Bounds on t, under the key None, and on its phase in a cycle, under its origin and period.
    bounds: dict[tuple[Expr, Expr] | None, list[Expr]] = {None: [S.Zero, S.Infinity]}
    while conditions:
        if isinstance(condition := conditions.pop(), both):
            conditions += condition.args
        elif (bound := _bound(condition)) is None:
            return None
        else:
            cycle, is_lower, value = bound
            ends = bounds.setdefault(cycle, [S.Zero, cycle[1] if cycle else S.Infinity])
            ends[not is_lower] = max(ends[0], value) if is_lower else min(ends[1], value)
    return _within(bounds, float(level * formula))


def _within(bounds: dict[tuple[Expr, Expr] | None, list[Expr]], level: float) -> Pulses | None:
    begin, end = bounds[None]
    cycles = [cycle for cycle in bounds if cycle]
    if len(cycles) > 1 or any(low >= high for low, high in bounds.values()):
        return None
    if not cycles:
        return Pulses(level, float(begin), float(end - begin)) if end.is_finite else None
    (origin, period), (low, high) = cycles[0], bounds[cycles[0]]
    start = begin + (origin + low - begin) % period
    if start - period + high - low > begin or start >= end:  # a first pulse is cut short
        return None
    return Pulses(level, *map(float, (start, high - low, period, end)))


def _bound(condition: Expr) -> tuple[tuple[Expr, Expr] | None, bool, Expr] | None:
    """The cycle if there is one, whether the bound is a lower one, and its value."""
    if not (side := _SIDES.get(type(condition).__name__)):
        return None
    excess = side * (condition.args[0] - condition.args[1])  # the condition holds above 0
    steps, turns = list(excess.atoms(floor)), Symbol("turns")
    line = _line(excess.xreplace(dict.fromkeys(steps, turns)), TIME, turns)
    if len(steps) > 1 or line is None or not line[1]:
        return None
    constant, slope, drop = line
    if not steps:
        return None, bool(slope > 0), -constant / slope
    if (inner := _line(steps[0].args[0], TIME)) is None or inner[1] <= 0:
        return None
    origin, period = -inner[0] / inner[1], 1 / inner[1]
    if drop != -slope * period:
        return None
    return (origin, period), bool(slope > 0), -constant / slope - origin


def _line(formula: Expr, *names: Expr) -> list[Expr] | None:
    """The constant and each name's coefficient, if that is all there is to the formula."""
    found = dict.fromkeys([S.One, *names], S.Zero)
    for term in Add.make_args(formula):
        coefficient, name = term.as_coeff_Mul()
        if name not in found:
            return None
        found[name] += coefficient
    return list(found.values())
