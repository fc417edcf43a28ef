"""Write each equation as x' = a x + b, and group the variables into blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

from sympy import Add, Expr, Mul, S

from solvers.core import deadline
from solvers.symbolic.cancelling import cancelled
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import choose


@dataclass(frozen=True)
class LinearForm:
    """a x + b. `frozen` lists the factors inside a and b that still depend on x."""

    a: Expr
    b: Expr
    frozen: tuple[Expr, ...] = ()


def linear_form(
    expression: Expr, x: Expr, definitions: Definitions, may_cancel: bool = True
) -> LinearForm:
    """Split by structure, or failing that, after nonlinear terms have cancelled."""
    splitter = _Splitter(x, definitions)
    form = splitter.split(expression)
    if (
        form.frozen
        and may_cancel
        and (simpler := cancelled(expression, x, definitions)) is not None
    ):
        return min(form, splitter.split(simpler), key=lambda candidate: bool(candidate.frozen))
    return form


class _Splitter:
    def __init__(self, x: Expr, definitions: Definitions) -> None:
        self._x, self._definitions = x, definitions
        self._forms = {x: LinearForm(S.One, S.Zero)}

    def split(self, expression: Expr) -> LinearForm:
        if not self._varies(expression):
            return LinearForm(S.Zero, expression)
        if expression not in self._forms:
            deadline.check()
            self._forms[expression] = self._by_structure(expression)
        return self._forms[expression]

    def _varies(self, expression: Expr) -> bool:
        return self._definitions.holds(expression, self._x)

    def _by_structure(self, node: Expr) -> LinearForm:
        if node in self._definitions.formulas:
            inner = self.split(self._definitions.formulas[node])
            if inner.a != 0 or not inner.frozen:
                return inner
        elif node.is_Add:
            terms = list(map(self.split, node.args))
            frozen = dict.fromkeys(factor for term in terms for factor in term.frozen)
            a, b = Add(*(t.a for t in terms)), Add(*(t.b for t in terms))
            return LinearForm(a, b, tuple(frozen))
        elif node.is_Mul:
            return self._product(node.args)
        elif node.is_Pow and node.base == self._x and node.exp > 1:
            return LinearForm(rest := self._x ** (node.exp - 1), S.Zero, (rest,))
        elif isinstance(node, choose) and not self._varies(condition := node.args[0]):
            yes, no = map(self.split, node.args[1:])
            a, b = (
                p if p == q else choose(condition, p, q) for p, q in ((yes.a, no.a), (yes.b, no.b))
            )
            return LinearForm(a, b, tuple(dict.fromkeys(yes.frozen + no.frozen)))
        return LinearForm(S.Zero, node, (node,))

    def _product(self, factors: Sequence[Expr]) -> LinearForm:
        """One linear factor stays live and the rest are frozen."""
        forms = {f: self.split(f) for f in factors if self._varies(f)}
        # In g · m∞(V) · (V − E) the driving force stays live, even where m∞ has a linear part.
        live = min(forms, key=lambda f: (bool(forms[f].frozen), forms[f].a == 0))
        form, rest = forms[live], Mul(*(f for f in factors if f != live))
        frozen = dict.fromkeys((*form.frozen, *(f for f in forms if f != live)))
        return LinearForm(form.a * rest, form.b * rest, tuple(frozen))


def blocks_of(needs: Sequence[frozenset[int]]) -> tuple[tuple[int, ...], ...]:
    """Put each variable in the first block whose members it neither needs nor is needed by."""
    blocks: list[list[int]] = []
    for i, needed in enumerate(needs):
        free = (b for b in blocks if not any(j in needed or i in needs[j] for j in b))
        if (block := next(free, None)) is None:
            blocks.append([i])
        else:
            block.append(i)
    return tuple(map(tuple, blocks))
