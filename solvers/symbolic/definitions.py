"""Named subexpressions, and what can be known of a formula without writing it out."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from sympy import Expr, Symbol


class Bulk(NamedTuple):
    size: int
    depth: int


class Cost(NamedTuple):
    operations: int
    calls: int  # of functions


class Definitions:
    """Each formula may use earlier ones. Every question costs one visit per distinct node."""

    def __init__(self, formulas: Mapping[Symbol, Expr] | None = None) -> None:
        self.formulas: dict[Symbol, Expr] = {}
        self._leaves: dict[Expr, frozenset[Symbol]] = {}
        self._bulks: dict[Expr, Bulk] = {}
        for symbol, formula in (formulas or {}).items():
            self.define(symbol, formula)

    def define(self, symbol: Symbol, formula: Expr) -> None:
        self.formulas[symbol] = formula
        self._leaves[symbol] = self.leaves(formula)
        size, depth = self.bulk(formula)
        self._bulks[symbol] = Bulk(size, depth + 1)

    def leaves(self, expression: Expr) -> frozenset[Symbol]:
        """The variables, parameters and time that the expression depends on."""
        if expression not in self._leaves:
            self._leaves[expression] = (
                frozenset([expression])
                if expression.is_Symbol
                else frozenset().union(*map(self.leaves, expression.args))
            )
        return self._leaves[expression]

    def holds(self, expression: Expr, part: Expr) -> bool:
        if part.is_Symbol and part not in self.formulas:
            return part in self.leaves(expression)
        return self.leaves(part) <= self.leaves(expression) and part in self.nodes([expression])

    def bulk(self, expression: Expr) -> Bulk:
        """Of the expression with all definitions written out."""
        if expression not in self._bulks:
            parts = list(map(self.bulk, expression.args))
            self._bulks[expression] = Bulk(
                1 + sum(part.size for part in parts), 1 + max((p.depth for p in parts), default=0)
            )
        return self._bulks[expression]

    def written_out(self, expression: Expr, largest: int) -> Expr:
        """With each definition of at most this size replaced by its formula."""
        if expression in self.formulas and self.bulk(expression).size <= largest:
            return self.written_out(self.formulas[expression], largest)
        arguments = tuple(self.written_out(argument, largest) for argument in expression.args)
        return expression if arguments == expression.args else expression.func(*arguments)

    def nodes(self, expressions: Iterable[Expr]) -> Iterator[Expr]:
        """Each distinct part of these expressions and of the definitions that they use."""
        pending, seen = list(expressions), set[Expr]()
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                pending += [self.formulas[node]] if node in self.formulas else node.args
                yield node

    def cost(self, expressions: Iterable[Expr]) -> Cost:
        """Of computing each distinct part once."""
        nodes = list(self.nodes(expressions))
        return Cost(sum(len(n.args) for n in nodes), sum(bool(n.is_Function) for n in nodes))
