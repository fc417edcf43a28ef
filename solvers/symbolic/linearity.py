"""Write each equation as x' = a x + b, and group the variables into blocks.

The gate m' = α (1 − m) − β m has a = −α − β and b = α, neither of which depends on m. Where an
equation is not linear, the factors that are in the way are frozen: a step takes their values from
its start. So V' = −g · m∞(V) · (V − E) has a = −g m∞(V) and b = g m∞(V) E, with m∞(V) frozen.
"""

from collections.abc import Iterable, Sequence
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
    """Return the expression as a x + b. With `may_cancel`, nonlinear terms that cancel are found."""
    splitter = _Splitter(x, definitions)
    form = splitter.split(expression)
    if not form.frozen or not may_cancel:
        return form
    expanded = cancelled(expression, x, definitions)
    if expanded is None:
        return form
    expanded_form = splitter.split(expanded)
    return form if expanded_form.frozen else expanded_form


class _Splitter:
    """Splits formulas into a x + b by their structure, for one x."""

    def __init__(self, x: Expr, definitions: Definitions) -> None:
        self._x = x
        self._definitions = definitions
        self._forms = {x: LinearForm(S.One, S.Zero)}

    def split(self, node: Expr) -> LinearForm:
        if not self._varies(node):
            return LinearForm(S.Zero, node)
        if node in self._forms:
            return self._forms[node]
        deadline.check()
        if node in self._definitions.formulas:
            form = self._split_name(node)
        elif node.is_Add:
            form = self._split_sum(node.args)
        elif node.is_Mul:
            form = self._split_product(node.args)
        elif node.is_Pow and node.base == self._x and node.exp > 1:
            lower_power = self._x ** (node.exp - 1)
            form = LinearForm(lower_power, S.Zero, frozen=(lower_power,))
        elif isinstance(node, choose) and not self._varies(node.args[0]):
            form = self._split_choice(*node.args)
        else:
            form = _wholly_frozen(node)
        self._forms[node] = form
        return form

    def _varies(self, node: Expr) -> bool:
        return self._definitions.contains(node, self._x)

    def _split_name(self, name: Expr) -> LinearForm:
        """Split a named formula. One with no linear part is frozen under its name."""
        form = self.split(self._definitions.formulas[name])
        if form.a == 0 and form.frozen:
            return _wholly_frozen(name)
        return form

    def _split_sum(self, terms: Sequence[Expr]) -> LinearForm:
        forms = list(map(self.split, terms))
        a = Add(*(form.a for form in forms))
        b = Add(*(form.b for form in forms))
        return LinearForm(a, b, _distinct(factor for form in forms for factor in form.frozen))

    def _split_product(self, factors: Sequence[Expr]) -> LinearForm:
        """Split the factor that is most nearly linear, and freeze the others that depend on x."""
        forms = {factor: self.split(factor) for factor in factors if self._varies(factor)}
        # In g · m∞(V) · (V − E) this picks the driving force, even where m∞ has a linear part.
        chosen = min(forms, key=lambda factor: (bool(forms[factor].frozen), forms[factor].a == 0))
        form = forms.pop(chosen)
        rest = Mul(*(factor for factor in factors if factor != chosen))
        return LinearForm(form.a * rest, form.b * rest, _distinct([*form.frozen, *forms]))

    def _split_choice(self, condition: Expr, if_true: Expr, if_false: Expr) -> LinearForm:
        yes = self.split(if_true)
        no = self.split(if_false)
        a = yes.a if yes.a == no.a else choose(condition, yes.a, no.a)
        b = yes.b if yes.b == no.b else choose(condition, yes.b, no.b)
        return LinearForm(a, b, _distinct(yes.frozen + no.frozen))


def _wholly_frozen(node: Expr) -> LinearForm:
    return LinearForm(S.Zero, node, frozen=(node,))


def _distinct(factors: Iterable[Expr]) -> tuple[Expr, ...]:
    return tuple(dict.fromkeys(factors))


def blocks_of(needs: Sequence[frozenset[int]]) -> tuple[tuple[int, ...], ...]:
    """Group the variables into blocks whose members do not depend on one another.

    `needs[i]` holds the variables that variable i depends on. Each joins the first block it can.
    """
    blocks: list[list[int]] = []
    for i, needed in enumerate(needs):
        for block in blocks:
            if not any(j in needed or i in needs[j] for j in block):
                block.append(i)
                break
        else:
            blocks.append([i])
    return tuple(map(tuple, blocks))
