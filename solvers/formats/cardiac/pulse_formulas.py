"""Recognise rectangular pulses in a formula of t, which is how CellML files pace a cell.

Such a formula is a number while some conditions hold, and otherwise 0. Each condition bounds
either t itself, or its phase in a cycle: t - origin - period * floor((t - origin) / period).
"""

from dataclasses import dataclass
from typing import NamedTuple

from sympy import Add, Expr, S, Symbol

from solvers.formats.cardiac.formulas import both, floor
from solvers.formats.cardiac.pulses import Pulses
from solvers.symbolic.functions import TIME, choose

_COMPARISON_SIGNS = {">": 1, ">=": 1, "<": -1, "<=": -1}
_TURNS = Symbol("turns")  # stands for the floor, which counts the cycles


class _Cycle(NamedTuple):
    origin: Expr
    period: Expr


class _Bound(NamedTuple):
    cycle: _Cycle | None  # whose phase is bounded, or None for t itself
    is_lower: bool
    value: Expr


@dataclass
class _Window:
    low: Expr
    high: Expr

    def narrow(self, bound: _Bound) -> None:
        if bound.is_lower:
            self.low = max(self.low, bound.value)
        else:
            self.high = min(self.high, bound.value)

    def is_empty(self) -> bool:
        return bool(self.low >= self.high)


def pulses_in(formula: Expr) -> Pulses | None:
    """Return the one pulse or train that the formula is from t = 0 on, or None if it is not."""
    level = S.One
    conditions = []
    while not formula.is_Number:
        factor, choice = formula.as_coeff_Mul()
        if not isinstance(choice, choose):
            return None
        condition, formula, otherwise = choice.args
        if otherwise != 0:
            return None
        level *= factor
        conditions.append(condition)
    return _pulses_while(conditions, float(level * formula))


def _pulses_while(conditions: list[Expr], level: float) -> Pulses | None:
    """Return the pulses that are on while all of the conditions hold."""
    times = _Window(S.Zero, S.Infinity)
    phases: dict[_Cycle, _Window] = {}
    pending = list(conditions)
    while pending:
        condition = pending.pop()
        if isinstance(condition, both):
            pending += condition.args
            continue
        bound = _bound(condition)
        if bound is None:
            return None
        if bound.cycle is None:
            times.narrow(bound)
        else:
            phases.setdefault(bound.cycle, _Window(S.Zero, bound.cycle.period)).narrow(bound)

    if times.is_empty() or len(phases) > 1:
        return None
    if phases:
        cycle, phase = phases.popitem()
        return _train(level, times, cycle, phase)
    if times.high.is_finite:
        return Pulses(level, float(times.low), float(times.high - times.low))
    return None


def _train(level: float, times: _Window, cycle: _Cycle, phase: _Window) -> Pulses | None:
    if phase.is_empty():
        return None
    width = phase.high - phase.low
    start = times.low + (cycle.origin + phase.low - times.low) % cycle.period
    begins_within_a_pulse = start - cycle.period + width > times.low
    if begins_within_a_pulse or start >= times.high:
        return None
    return Pulses(level, float(start), float(width), float(cycle.period), float(times.high))


def _bound(condition: Expr) -> _Bound | None:
    """Return the bound that a comparison puts on t or on a phase, or None if it is not one."""
    sign = _COMPARISON_SIGNS.get(type(condition).__name__)
    if sign is None:
        return None
    left, right = condition.args
    excess = sign * (left - right)  # the condition holds where this is above 0
    floors = list(excess.atoms(floor))
    if len(floors) > 1:
        return None
    line = _coefficients(excess.xreplace(dict.fromkeys(floors, _TURNS)), TIME, _TURNS)
    if line is None or line[TIME] == 0:
        return None
    is_lower = bool(line[TIME] > 0)
    crossing = -line[S.One] / line[TIME]
    if not floors:
        return _Bound(None, is_lower, crossing)
    cycle = _cycle(floors[0].args[0])
    if cycle is None or line[_TURNS] != -line[TIME] * cycle.period:
        return None
    return _Bound(cycle, is_lower, crossing - cycle.origin)


def _cycle(turns: Expr) -> _Cycle | None:
    """Return the cycle for which the formula is (t - origin) / period, if there is one."""
    line = _coefficients(turns, TIME)
    if line is None or line[TIME] <= 0:
        return None
    return _Cycle(origin=-line[S.One] / line[TIME], period=1 / line[TIME])


def _coefficients(formula: Expr, *symbols: Expr) -> dict[Expr, Expr] | None:
    """Return the coefficient of 1 and of each symbol, or None if the formula has other terms."""
    coefficients = dict.fromkeys([S.One, *symbols], S.Zero)
    for term in Add.make_args(formula):
        coefficient, symbol = term.as_coeff_Mul()
        if symbol not in coefficients:
            return None
        coefficients[symbol] += coefficient
    return coefficients
