"""Lift a file's pacing out of its equations, to be the stimulus."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from sympy import Expr, Symbol

from solvers.core.checks import InputError
from solvers.formats.cardiac.formulas import formula_of
from solvers.formats.cardiac.parsed import Parsed, Quantity, uses
from solvers.formats.cardiac.pulse_formulas import pulses_in
from solvers.formats.cardiac.pulses import Pulses, protocol_pulses
from solvers.formats.exact import decimal
from solvers.symbolic.functions import TIME

_PACE = Symbol("pace")
_MAX_INTERMEDIATES = 8  # between the time and a stimulus; keeps the search short in a large model


@dataclass(frozen=True)
class Pacing:
    """How a file paces its cell. The carrier's formula becomes `sign` × the input + the `others`."""

    carrier: Quantity = None  # the quantity that holds the pulses, usually the stimulus current
    sign: int = 1  # so that a positive input excites
    first: Pulses | None = None  # becomes the stimulus; all levels are values of the carrier
    others: list[Pulses] = field(default_factory=list)
    usual_level: float = 0.0  # even if no protocol makes use of it


def pacing_of(parsed: Parsed, voltage: Quantity) -> Pacing:
    """Return the pacing by a protocol, or else by the one formula of t that gives pulses."""
    needed = parsed.needed_by(parsed.states)
    pace = parsed.model.binding("pace")
    if pace is not None and pace in needed:
        carrier, gain = _carrier_of_pace(parsed, pace, needed)
        events = [p._replace(level=gain * p.level) for p in protocol_pulses(parsed.events)]
        level = events[0].level if events else gain
    else:
        candidates = list(_pulses_in_equations(parsed, needed, voltage))
        if len(candidates) != 1:
            return Pacing()
        carrier, pulses = candidates[0]
        events = [pulses]
        level = pulses.level
    sign = _exciting_sign(parsed, voltage, carrier, level)
    first = events[0] if events else None
    return Pacing(carrier, sign, first, events[1:], level)


def _exciting_sign(parsed: Parsed, voltage: Quantity, carrier: Quantity, level: float) -> int:
    """Return the sign of the carrier that raises the voltage, or if in doubt that of the level."""
    if voltage is None:
        return 1
    slope_off = parsed.slope(voltage, {carrier: 0.0})
    slope_on = parsed.slope(voltage, {carrier: abs(level) or 1.0})
    if slope_on > slope_off:
        return 1
    if slope_on < slope_off:
        return -1
    return -1 if level < 0 else 1


def _carrier_of_pace(
    parsed: Parsed, pace: Quantity, needed: list[Quantity]
) -> tuple[Quantity, float]:
    """Return the pace's only user and its gain, if that is gain × pace. Else return the pace and 1."""
    users = [quantity for quantity in needed if pace in uses(quantity)]
    if len(users) == 1:
        formula = _in_terms_of(parsed, users[0], pace, _PACE)
        if formula is not None:
            gain, rest = formula.as_coeff_Mul()
            if rest == _PACE:
                return users[0], float(gain)
    return pace, 1.0


def _pulses_in_equations(
    parsed: Parsed, needed: list[Quantity], voltage: Quantity
) -> Iterator[tuple[Quantity, Pulses]]:
    """Yield each quantity that acts on the voltage directly and is pulses in t, with those."""
    if voltage is None:
        return
    time = parsed.model.time()
    functions_of_time = {time}
    found: dict[Quantity, Pulses] = {}
    for quantity in parsed.needed_by([voltage]):
        if functions_of_time.isdisjoint(uses(quantity)) or quantity.is_state():
            continue
        formula = _in_terms_of(parsed, quantity, time, TIME)
        if formula is None:
            continue
        functions_of_time.add(quantity)
        if pulses := pulses_in(formula):
            found[quantity] = pulses
    # Where one merely scales another, the last serves: it is the current.
    for quantity, pulses in found.items():
        users = [user for user in needed if quantity in uses(user)]
        if len(users) > 1 or users[0] not in found:
            yield quantity, pulses


def _in_terms_of(parsed: Parsed, quantity: Quantity, leaf: Quantity, symbol: Expr) -> Expr | None:
    """Return a quantity's formula in numbers and the leaf's symbol, or None if it needs more."""
    constants = {x: c for x, c in parsed.constants.items() if x is not leaf and math.isfinite(c)}
    parts = parsed.needed_by([quantity], [leaf, *constants])
    intermediates = [part for part in parts if part not in constants]
    if len(intermediates) > _MAX_INTERMEDIATES or any(part.is_state() for part in parts):
        return None
    known = {leaf.lhs(): symbol}
    try:
        for part in parts:
            if part in constants:
                known[part.lhs()] = decimal(constants[part])
            elif part is not leaf:
                known[part.lhs()] = formula_of(part, known)
        return known[quantity.lhs()]
    except (KeyError, InputError):  # it uses a state, or cannot be translated
        return None
