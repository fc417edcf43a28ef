"""The rules for slopes, switches and domains that several entries of the table share."""

from collections.abc import Callable, Sequence

from sympy import Add, Expr, Function, Rational, S

from solvers.functions.entry import SlopeRule, Switch
from solvers.functions.intervals import Interval

# A function such as exp or tanh does its rising between ±1, and has all but ended it by ±20.
_FLANK_LEVELS = (-20, -1, 1, 20)
# From this power on, a power of a sine is a train of pulses.
_MIN_PULSE_POWER = 8
# Such a pulse is marked where the square of the sine passes this, just short of its crest.
_NEAR_CREST = Rational(99, 100)


def call(name: str, *arguments: Expr) -> Expr:
    return Function(name)(*arguments)


# Slopes


def chain(*partials: Callable[..., Expr]) -> SlopeRule:
    """The chain rule, from the partial derivative by each argument."""

    def rule(arguments: Sequence[Expr], slopes: Sequence[Expr]) -> Expr:
        pairs = zip(partials, slopes, strict=True)
        return Add(*(partial(*arguments) * slope for partial, slope in pairs if slope != 0))

    return rule


def flat(arguments: Sequence[Expr], slopes: Sequence[Expr]) -> Expr:
    """The slope of a step function, whose jumps are ignored."""
    return S.Zero


# Switches


def jumps(node: Expr) -> list[Switch]:
    """The switch of a step function, which is its own level."""
    return [Switch(node, node, is_jump=True)]


def corner_at_zero(node: Expr) -> list[Switch]:
    return [Switch(call("heav", node.args[0]), node, is_jump=False)]


def corner_at_tie(node: Expr) -> list[Switch]:
    x, y = node.args
    return [Switch(call("heav", x - y), node, is_jump=False)]


def flanks(node: Expr) -> list[Switch]:
    """Where a smooth pulse that is made with this function begins and ends."""
    return [_flank(node.args[0] - level, node) for level in _FLANK_LEVELS]


def flanks_of_power(node: Expr) -> list[Switch]:
    base, exponent = node.args
    if exponent.is_Number and exponent < 2:
        return []
    if exponent.is_Number and exponent < _MIN_PULSE_POWER:
        return [_flank(base, node)]
    return [_flank(base**2 - _NEAR_CREST, node)]


def _flank(crossing_zero: Expr, node: Expr) -> Switch:
    return Switch(call("heav", crossing_zero), node, is_jump=False, is_needed=False)


# Domains


def below_zero(x: Interval) -> str:
    return "< 0" if x.low < 0 else ""


def up_to_zero(x: Interval) -> str:
    return "≤ 0" if x.low <= 0 else ""


def beyond_one(x: Interval) -> str:
    return "outside [−1, 1]" if max(-x.low, x.high) > 1 else ""


def bad_base(base: Interval, exponent: Interval) -> str:
    if exponent.low < 0 and base.low <= 0 <= base.high:
        return "= 0"
    if exponent.low % 1 != 0:
        return below_zero(base)
    return ""
