"""Named subexpressions, and what can be known of a formula without writing it out.

Writing definitions out can make a formula exponentially larger: with b = a + sin(a), c = b + sin(b)
and so on, each name doubles it. So questions about a formula look through its names instead.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from sympy import Expr, Symbol


class TreeSize(NamedTuple):
    """How large a formula's tree is."""

    size: int  # in nodes
    depth: int


class Cost(NamedTuple):
    operations: int
    calls: int  # of functions


class Definitions:
    """Named formulas, each of which may use earlier ones. A question visits each node only once."""

    def __init__(self, formulas: Mapping[Symbol, Expr] | None = None) -> None:
        self.formulas: dict[Symbol, Expr] = {}
        self._leaves: dict[Expr, frozenset[Symbol]] = {}
        self._tree_sizes: dict[Expr, TreeSize] = {}
        for symbol, formula in (formulas or {}).items():
            self.define(symbol, formula)

    def define(self, symbol: Symbol, formula: Expr) -> None:
        self.formulas[symbol] = formula
        self._leaves[symbol] = self.leaves(formula)
        size, depth = self.tree_size(formula)
        self._tree_sizes[symbol] = TreeSize(size, depth + 1)

    def leaves(self, expression: Expr) -> frozenset[Symbol]:
        """Return the variables, parameters and time that the expression depends on."""
        if expression not in self._leaves:
            if expression.is_Symbol:
                self._leaves[expression] = frozenset([expression])
            else:
                self._leaves[expression] = frozenset().union(*map(self.leaves, expression.args))
        return self._leaves[expression]

    def contains(self, expression: Expr, part: Expr) -> bool:
        """Tell whether `part` occurs in the expression, or in a definition that it uses."""
        if part.is_Symbol and part not in self.formulas:
            return part in self.leaves(expression)
        return self.leaves(part) <= self.leaves(expression) and part in self.nodes([expression])

    def tree_size(self, expression: Expr) -> TreeSize:
        """Return the size and depth that the expression would have with all names written out."""
        if expression not in self._tree_sizes:
            parts = list(map(self.tree_size, expression.args))
            size = 1 + sum(part.size for part in parts)
            depth = 1 + max((part.depth for part in parts), default=0)
            self._tree_sizes[expression] = TreeSize(size, depth)
        return self._tree_sizes[expression]

    def written_out(self, expression: Expr, max_size: int) -> Expr:
        """Return the expression with each definition of at most `max_size` nodes written out."""
        if expression in self.formulas and self.tree_size(expression).size <= max_size:
            return self.written_out(self.formulas[expression], max_size)
        arguments = tuple(self.written_out(argument, max_size) for argument in expression.args)
        return expression if arguments == expression.args else expression.func(*arguments)

    def nodes(
        self,
        expressions: Iterable[Expr],
        parts_of: Callable[[Expr], Iterable[Expr]] = lambda node: node.args,
    ) -> Iterator[Expr]:
        """Yield each distinct part of these expressions and of the definitions that they use.

        `parts_of` says which of a node's arguments to look into.
        """
        pending = list(expressions)
        seen: set[Expr] = set()
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            if node in self.formulas:
                pending.append(self.formulas[node])
            else:
                pending.extend(parts_of(node))
            yield node

    def cost(self, expressions: Iterable[Expr]) -> Cost:
        """Return the cost of computing these expressions, with each distinct part computed once."""
        nodes = list(self.nodes(expressions))
        operations = sum(len(node.args) for node in nodes)
        calls = sum(1 for node in nodes if node.is_Function)
        return Cost(operations, calls)
