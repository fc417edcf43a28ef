"""The moments in a formula of time at which an adaptive solver must stop and look."""

from collections.abc import Iterable, Iterator, Set
from typing import NamedTuple

from sympy import Expr, Function, Rational, Symbol

from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import STEPWISE

_heav, _floor = Function("heav"), Function("flr")
# A smooth pulse begins and ends where the argument of one of these passes one of the levels.
_SATURATING, _LEVELS = ("exp", "tanh", "cosh", "erf", "erfc"), (-20, -1, 1, 20)
_HIGH_POWER, _CREST = 8, Rational(99, 100)  # such a power of a sine is a train of pulses


class Switch(NamedTuple):
    level: Expr  # is constant between the moments
    source: Expr
    is_jump: bool  # or else a corner, or the flank of a smooth pulse
    is_needed: bool = True  # a flank is left out if there are too many


def switches_in(
    formulas: Iterable[Expr], clocks: Set[Symbol], others: Set[Symbol], definitions: Definitions
) -> list[Switch]:
    """Of the parts that depend on a clock, and on none of the other variables."""
    found: dict[Expr, Switch] = {}
    for node in definitions.nodes(formulas):
        for switch in _switches_of(node):
            if (leaves := definitions.leaves(switch.level)) & clocks and not leaves & others:
                found.setdefault(switch.level, switch)
    return list(found.values())


def _switches_of(node: Expr) -> Iterator[Switch]:
    name, parts = type(node).__name__, node.args
    if name in STEPWISE:
        yield Switch(node, node, True)
    elif name == "mod":
        yield Switch(_floor(parts[0] / parts[1]), node, True)
    elif name == "abs":
        yield Switch(_heav(parts[0]), node, False)
    elif name in ("max", "min"):
        yield Switch(_heav(parts[0] - parts[1]), node, False)
    elif name in _SATURATING:
        yield from (Switch(_heav(parts[0] - level), node, False, False) for level in _LEVELS)
    elif name in ("Pow", "power") and not (parts[1].is_Number and parts[1] < 2):
        is_high = not parts[1].is_Number or parts[1] >= _HIGH_POWER
        yield Switch(_heav(parts[0] ** 2 - _CREST if is_high else parts[0]), node, False, False)
