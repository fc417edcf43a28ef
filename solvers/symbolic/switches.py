"""The moments in a formula of time at which an adaptive solver must stop and look."""

from collections.abc import Sequence, Set

from sympy import Expr, Symbol

from solvers.functions import FUNCTIONS, entry_of
from solvers.functions.entry import Switch
from solvers.functions.lookup import Table
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import lookup


def switches_in(
    formulas: Sequence[Expr],
    clocks: Set[Symbol],
    others: Set[Symbol],
    definitions: Definitions,
    tables: Sequence[Table],
) -> list[Switch]:
    """The switches in these formulas that depend on a clock, and on none of the other variables."""
    segments = []
    for node in definitions.nodes(formulas):
        if isinstance(node, lookup):
            number, x = node.args
            segments.append(tables[int(number)].segment(x))

    by_level: dict[Expr, Switch] = {}
    for node in definitions.nodes([*formulas, *segments]):
        for switch in _switches_of(node):
            leaves = definitions.leaves(switch.level)
            if leaves & clocks and not leaves & others:
                by_level.setdefault(switch.level, switch)
    return list(by_level.values())


def _switches_of(node: Expr) -> list[Switch]:
    if node.is_Pow:
        return FUNCTIONS["power"].switches(node)
    if node.is_Function and not isinstance(node, lookup):
        return entry_of(node).switches(node)
    return []
