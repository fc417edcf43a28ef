"""Which part of a formula is undefined, and where."""

from collections.abc import Iterable, Mapping

from sympy import Expr

from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import choose
from solvers.symbolic.intervals import Enclosure, Interval
from solvers.symbolic.printing import brief

_MOST_NAMED = 3


def undefined_part(
    formulas: Iterable[Expr],
    variables: Mapping[Expr, Interval],
    constants: Mapping[Expr, Interval],
    definitions: Definitions,
) -> str:
    """A sentence about the innermost such part within these ranges, or nothing if there is none."""
    bounds, seen = Enclosure(definitions, {**variables, **constants}), set[Expr]()

    def search(nodes: Iterable[Expr]) -> str:
        return next(filter(None, map(examine, nodes)), "")

    def examine(node: Expr) -> str:
        if node in seen:
            return ""
        seen.add(node)
        if node in definitions.formulas:
            return examine(definitions.formulas[node])
        if isinstance(node, choose) and (condition := bounds(node.args[0])).low == condition.high:
            return examine(node.args[1 if condition.low else 2])
        return search(node.args) or describe(node)

    def describe(node: Expr) -> str:
        if not (edge := _edge_passed(node, [bounds(part) for part in node.args])):
            return ""
        argument, leaves = node.args[0], definitions.leaves(node)
        if bounds(argument).low == bounds(argument).high:
            names = sorted(leaves & variables.keys() or leaves, key=str)[:_MOST_NAMED]
            edge = " and ".join(f"{name} = {bounds(name).low:.6g}" for name in names)
            return f"{brief(node)} is undefined{' at ' * bool(names)}{edge.replace('= -', '= −')}"
        return f"{brief(node)} is undefined at {brief(argument)} {edge}"

    return search(formulas)


def _edge_passed(node: Expr, arguments: list[Interval]) -> str:
    """The values of the first argument that the node cannot take, if it may have one of them."""
    match type(node).__name__, arguments:
        case "Pow" | "power", [x, y] if y.low < 0 and x.low <= 0 <= x.high:
            return "= 0"
        case "power", [x, y] if x.low < 0 and y.low % 1:
            return "< 0"
        case "sqrt", [x] if x.low < 0:
            return "< 0"
        case "ln" | "log" | "log10", [x] if x.low <= 0:
            return "≤ 0"
        case "asin" | "acos", [x] if max(-x.low, x.high) > 1:
            return "outside [−1, 1]"
    return ""
