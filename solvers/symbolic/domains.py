"""Which part of a formula is undefined, and where."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from sympy import Expr

from solvers.functions import FUNCTIONS, entry_of
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import choose, lookup
from solvers.symbolic.intervals import Enclosure, Interval
from solvers.symbolic.printing import brief

_MAX_NAMED_VALUES = 3  # more would make the sentence hard to read


def undefined_part(
    formulas: Iterable[Expr],
    variables: Mapping[Expr, Interval],
    constants: Mapping[Expr, Interval],
    definitions: Definitions,
) -> str:
    """A sentence about the innermost part that is undefined within these ranges, or else ""."""
    bounds = Enclosure(definitions, {**variables, **constants})
    for node in _innermost_first(formulas, definitions, bounds, seen=set()):
        bad_values = _undefined_at(node, bounds)
        if not bad_values:
            continue
        argument = node.args[0]
        if not bounds(argument).is_point:
            return f"{brief(node)} is undefined at {brief(argument)} {bad_values}"
        leaves = definitions.leaves(node)
        if not leaves:
            return f"{brief(node)} is undefined"
        names = leaves & variables.keys() or leaves
        return f"{brief(node)} is undefined at {_values_of(names, bounds)}"
    return ""


def _innermost_first(
    nodes: Iterable[Expr], definitions: Definitions, bounds: Enclosure, seen: set[Expr]
) -> Iterator[Expr]:
    """Yields each part that may be computed, after the parts that it is computed from."""
    for node in nodes:
        if node not in seen:
            seen.add(node)
            inputs = _inputs_of(node, definitions, bounds)
            yield from _innermost_first(inputs, definitions, bounds, seen)
            yield node


def _inputs_of(node: Expr, definitions: Definitions, bounds: Enclosure) -> Sequence[Expr]:
    if node in definitions.formulas:
        return [definitions.formulas[node]]
    if isinstance(node, choose):
        condition, yes, no = node.args
        if bounds(condition).is_point:
            return [yes if bounds(condition).low else no]
    return node.args


def _undefined_at(node: Expr, bounds: Enclosure) -> str:
    """The values of its first argument that the node cannot take but may meet, such as "< 0"."""
    if node.is_Pow:
        return FUNCTIONS["power"].undefined(*map(bounds, node.args))
    if node.is_Function and not isinstance(node, lookup):
        return entry_of(node).undefined(*map(bounds, node.args))
    return ""


def _values_of(names: Iterable[Expr], bounds: Enclosure) -> str:
    shown = sorted(names, key=str)[:_MAX_NAMED_VALUES]
    text = " and ".join(f"{name} = {bounds(name).low:.6g}" for name in shown)
    return text.replace("= -", "= −")
