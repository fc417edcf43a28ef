"""The moments in a formula of time at which an adaptive solver must stop and look."""

from collections.abc import Mapping, Sequence, Set
from types import MappingProxyType

from sympy import Expr, Symbol

from solvers.functions import FUNCTIONS, entry_of
from solvers.functions.entry import Switch
from solvers.functions.lookup import Table
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import choose, lookup
from solvers.symbolic.intervals import Enclosure, Interval


def switches_in(
    formulas: Sequence[Expr],
    clocks: Set[Symbol],
    others: Set[Symbol],
    definitions: Definitions,
    tables: Sequence[Table],
    ranges: Mapping[Symbol, Interval] = MappingProxyType({}),
) -> list[Switch]:
    """The switches in these formulas that depend on a clock, and on none of the other variables.

    Those that have no effect while names keep to their `ranges` are left out, such as a pulse's
    if its height is 0.
    """
    bounds = Enclosure(definitions, ranges)

    def fixed_value(node: Expr) -> float | None:
        if not definitions.leaves(node) <= ranges.keys():
            return None
        low, high = bounds(node)
        return float(low) if low == high else None

    def parts_in_effect(node: Expr) -> Sequence[Expr]:
        parts: Sequence[Expr] = node.args
        if definitions.leaves(node).isdisjoint(clocks):
            return ()
        if node.is_Mul and 0 in map(fixed_value, parts):
            return ()
        if isinstance(node, choose) and (condition := fixed_value(parts[0])) is not None:
            return [parts[1] if condition else parts[2]]
        return parts

    segments = []
    for node in definitions.nodes(formulas, parts_in_effect):
        if isinstance(node, lookup):
            number, x = node.args
            segments.append(tables[int(number)].segment(x))

    by_level: dict[Expr, Switch] = {}
    for node in definitions.nodes([*formulas, *segments], parts_in_effect):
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
