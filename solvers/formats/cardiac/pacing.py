"""Lift a file's pacing out of its equations, to be the stimulus."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from sympy import Expr, Symbol

from solvers.core.checks import InputError
from solvers.formats.cardiac.formulas import decimal, formula_of
from solvers.formats.cardiac.parsed import Parsed, Quantity, uses
from solvers.formats.cardiac.pulses import Pulses, protocol_pulses, pulses_in
from solvers.symbolic.functions import TIME

_PACE = Symbol("pace")
_MOST_STEPS = 8  # quantities between the time and a stimulus


@dataclass(frozen=True)
class Pacing:
    """The carrier's formula gives way to `sign` × the input, plus the `others`."""

    carrier: Quantity = None
    sign: int = 1  # so that a positive input excites
    first: Pulses | None = None  # its level is the carrier's, like those of the others
    others: list[Pulses] = field(default_factory=list)
    usual_level: float = 0.0  # even if no protocol makes use of it


def pacing_of(parsed: Parsed, voltage: Quantity) -> Pacing:
    needed, pace = parsed.needed_by(parsed.states), parsed.model.binding("pace")
    if pace is not None and pace in needed:
        carrier, gain = _scaled(parsed, pace, needed)
        events = [p._replace(level=gain * p.level) for p in protocol_pulses(parsed.events)]
    elif len(found := list(_embedded(parsed, needed, voltage))) == 1:
        [(carrier, pulses)] = found
        events, gain = [pulses], pulses.level
    else:
        return Pacing()
    level, sign = events[0].level if events else gain, 1
    if voltage is not None:
        off, on = (parsed.slope(voltage, {carrier: x}) for x in (0.0, abs(level) or 1.0))
        sign = -1 if on < off or (not on > off and level < 0) else 1
    return Pacing(carrier, sign, next(iter(events), None), events[1:], level)


def _scaled(parsed: Parsed, pace: Quantity, needed: list[Quantity]) -> tuple[Quantity, float]:
    """The current that is a constant times the pace, if nothing else uses it; or else the pace."""
    users = [quantity for quantity in needed if pace in uses(quantity)]
    if len(users) == 1 and (formula := _in_terms_of(parsed, users[0], pace, _PACE)) is not None:
        gain, rest = formula.as_coeff_Mul()
        if rest == _PACE:
            return users[0], float(gain)
    return pace, 1.0


def _embedded(
    parsed: Parsed, needed: list[Quantity], voltage: Quantity
) -> Iterator[tuple[Quantity, Pulses]]:
    """Pulses that move the voltage at once. Any other formula of t stays in the equations."""
    if voltage is None:
        return
    time = parsed.model.time()
    timed, found = {time}, dict[Quantity, Pulses]()
    for quantity in parsed.needed_by([voltage]):
        if timed.isdisjoint(uses(quantity)) or quantity.is_state():
            continue
        if (formula := _in_terms_of(parsed, quantity, time, TIME)) is None:
            continue
        timed.add(quantity)
        if pulses := pulses_in(formula):
            found[quantity] = pulses
    # Where one merely scales another, the last serves: it is the current.
    for quantity, pulses in found.items():
        users = [user for user in needed if quantity in uses(user)]
        if len(users) > 1 or users[0] not in found:
            yield quantity, pulses


def _in_terms_of(parsed: Parsed, quantity: Quantity, leaf: Quantity, symbol: Expr) -> Expr | None:
    """With numbers for the constants. None if it depends on anything else but the leaf."""
    constants = {x: c for x, c in parsed.constants.items() if x is not leaf and math.isfinite(c)}
    parts = parsed.needed_by([quantity], [leaf, *constants])
    if sum(part not in constants for part in parts) > _MOST_STEPS:
        return None
    known = {leaf.lhs(): symbol}
    with suppress(KeyError, InputError):
        for part in parts:
            if part.is_state():
                return None
            if part is not leaf:
                known[part.lhs()] = (
                    decimal(constants[part]) if part in constants else formula_of(part, known)
                )
        return known[quantity.lhs()]
    return None
