"""Write each equation as x' = a x + b, and group the variables into blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sympy import Add, Expr, Mul, S, Symbol


@dataclass(frozen=True)
class LinearForm:
    """a x + b. `frozen` lists the factors inside a and b that still depend on x."""

    a: Expr
    b: Expr
    frozen: tuple[Expr, ...] = ()


class Definitions:
    """Named subexpressions, each of which may use earlier ones."""

    def __init__(self, formulas: Mapping[Symbol, Expr]) -> None:
        self.formulas = formulas
        self._leaves: dict[Expr, frozenset[Symbol]] = {}
        for symbol, formula in formulas.items():
            self._leaves[symbol] = self.leaves(formula)

    def leaves(self, expression: Expr) -> frozenset[Symbol]:
        """The variables, parameters and time that the expression depends on."""
        if expression not in self._leaves:
            self._leaves[expression] = (
                frozenset([expression])
                if expression.is_Symbol
                else frozenset().union(*map(self.leaves, expression.args))
            )
        return self._leaves[expression]


def linear_form(expression: Expr, x: Symbol, definitions: Definitions) -> LinearForm:
    """Split by structure. Of a product, one linear factor stays live and the rest are frozen."""
    if expression == x:
        return LinearForm(S.One, S.Zero)
    if x not in definitions.leaves(expression):
        return LinearForm(S.Zero, expression)
    if expression in definitions.formulas:
        inner = linear_form(definitions.formulas[expression], x, definitions)
        if inner.a != 0 or not inner.frozen:
            return inner
    elif expression.is_Add:
        terms = [linear_form(term, x, definitions) for term in expression.args]
        frozen = dict.fromkeys(factor for term in terms for factor in term.frozen)
        return LinearForm(Add(*(t.a for t in terms)), Add(*(t.b for t in terms)), tuple(frozen))
    elif expression.is_Mul:
        return _product_form(expression.args, x, definitions)
    elif expression.is_Pow and expression.base == x and _is_whole_power(expression.exp):
        return LinearForm(rest := x ** (expression.exp - 1), S.Zero, (rest,))
    return LinearForm(S.Zero, expression, (expression,))


def _is_whole_power(exponent: Expr) -> bool:
    return bool(exponent.is_Integer and exponent > 1)


def _product_form(factors: Sequence[Expr], x: Symbol, definitions: Definitions) -> LinearForm:
    forms = {f: linear_form(f, x, definitions) for f in factors if x in definitions.leaves(f)}
    # In g · m∞(V) · (V − E) the driving force stays live, even where m∞ has a linear part.
    live = min(forms, key=lambda f: (bool(forms[f].frozen), forms[f].a == 0))
    form, rest = forms[live], Mul(*(f for f in factors if f != live))
    frozen = (*form.frozen, *(f for f in forms if f != live))
    return LinearForm(form.a * rest, form.b * rest, frozen)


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
