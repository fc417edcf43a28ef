"""Find where a divisor is zero, by guessing from its form and testing each guess with numbers.

For 1 − exp(−(V + 40)/10), the guess is that it vanishes where the exponent does. The exponent is
linear in V, with the root V = −40. The divisor is evaluated there and is 0, so the point is kept.
A zero that no guess finds is missed, and its formula is then left as it was written.
"""

import itertools
import math
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

from sympy import Expr, Mul, S, Symbol

from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import bernoulli, exp, ln, power
from solvers.symbolic.linearity import linear_form
from solvers.symbolic.samples import Sample

# A larger formula is not searched. The divisor of a rate or a current is far smaller.
_MAX_NODES = 400
# The likeliest guesses come first, and each costs a split into a x + b.
_MAX_GUESSES = 6

_ZERO_AT_ZERO = ("sin", "tan", "sinh", "tanh", "frozen")
_ZERO_AT_ONE = ("ln", "log", "log10")
_ALWAYS_POSITIVE = ("exp", "bernoulli", "cosh", "power")


class Point(NamedTuple):
    """The place where x = value."""

    x: Expr  # a name, or a part of a formula
    value: Expr
    must_be_positive: Expr = S.One  # for the point to exist, as c must for the zero of c − exp(x)


class _Guess(NamedTuple):
    """A simpler formula that may vanish where a divisor does."""

    formula: Expr
    must_be_positive: Expr = S.One


class Zeros:
    """Gives `of(f)`, the points found at which f is zero, and `sign(f)`."""

    def __init__(
        self, definitions: Definitions, variables: Collection[Symbol], usual: Sample
    ) -> None:
        """`usual` gives the formulas' values with the model's usual constants."""
        self._definitions = definitions
        self._variables = variables
        self._usual = usual
        self.of = cache(self._of)
        self.sign = cache(self._sign)

    def is_zero(self, node: Expr, point: Point) -> bool:
        return self._usual.where(point.x, point.value)(node) == 0

    def _of(self, node: Expr) -> frozenset[Point]:
        if self._definitions.tree_size(node).size > _MAX_NODES:
            return frozenset()
        if node in self._definitions.formulas:
            return self.of(self._definitions.formulas[node])
        if node.is_Mul:
            return frozenset().union(*map(self.of, node.args))
        if (node.is_Pow and node.exp > 0) or type(node).__name__ in _ZERO_AT_ZERO:
            inner = node.args[0]
            return self.of(inner) or _as_set(self._linear_root(inner))
        if node.is_Symbol:
            return frozenset([Point(node, S.Zero)])
        if node.is_Pow or self.sign(node) != 0:
            return frozenset()
        return _as_set(self._guessed_zero(node))

    def _guessed_zero(self, node: Expr) -> Point | None:
        """Return the first guess that holds, preferring one that is a value of a variable."""
        found = []
        for guess in itertools.islice(self._guesses(node), _MAX_GUESSES):
            root = self._linear_root(guess.formula)
            if root is not None and self.is_zero(node, root):
                found.append(root._replace(must_be_positive=guess.must_be_positive))
        in_variables = [point for point in found if point.x in self._variables]
        return next(iter(in_variables or found), None)

    def _guesses(self, node: Expr) -> Iterator[_Guess]:
        whole = self._definitions.written_out(node, _MAX_NODES)
        if whole.is_Add and len(whole.args) == 2:
            # c exp(u) + d exp(w) is zero where u − w + ln(−c/d) is.
            c, u = _as_exponential(whole.args[0])
            d, w = _as_exponential(whole.args[1])
            ratio = -c / d
            if u != w and self._is_constant(ratio) and self._usual(ratio) > 0:
                formula = u - w if ratio == 1 else u - w + ln(ratio)
                yield _Guess(formula, must_be_positive=ratio)
        yield _Guess(node)
        for part in self._definitions.nodes([whole]):
            if part in self._variables:
                yield _Guess(part)
            elif type(part).__name__ in _ZERO_AT_ONE:
                yield _Guess(part.args[-1] - 1)
            elif part.is_Function:
                yield _Guess(part.args[-1])

    def _linear_root(self, formula: Expr) -> Point | None:
        """Solve formula = 0 for the first unknown in which it is linear, if there is one."""
        for x in self._unknowns(formula):
            line = linear_form(formula, x, self._definitions, may_cancel=False)
            if line.frozen or line.a == 0:
                continue
            root = -line.b / line.a
            if math.isfinite(self._usual(root)):
                return Point(x, root)
        return None

    def _unknowns(self, formula: Expr) -> list[Expr]:
        """Return what to solve for: variables, then parts such as x², or failing both, constants."""
        leaves = sorted(self._definitions.leaves(formula), key=str)
        unknowns: list[Expr] = [x for x in leaves if x in self._variables]
        for node in self._definitions.nodes([formula]):
            is_call = node.is_Function and not isinstance(node, exp | bernoulli | ln)
            if is_call or (node.is_Pow and node.exp > 1):
                unknowns.append(node)
        return unknowns or leaves

    def _sign(self, node: Expr) -> int:
        """Return 1 or −1 if the formula's form shows that it keeps that sign, and otherwise 0."""
        if self._is_constant(node) and not node.is_Add:
            return _sign_of(self._usual(node))
        if node in self._definitions.formulas:
            return self.sign(self._definitions.formulas[node])
        if node.is_Add:
            signs = set(map(self.sign, node.args))
            return signs.pop() if len(signs) == 1 else 0
        if node.is_Mul:
            return math.prod(map(self.sign, node.args))
        if node.is_Pow:
            return self.sign(node.base) ** abs(int(node.exp))
        return 1 if type(node).__name__ in _ALWAYS_POSITIVE else 0

    def _is_constant(self, node: Expr) -> bool:
        return self._definitions.leaves(node).isdisjoint(self._variables)


def _as_set(point: Point | None) -> frozenset[Point]:
    return frozenset() if point is None else frozenset([point])


def _sign_of(value: float) -> int:
    """Return 1 or −1, or 0 for zero and for NaN."""
    if value > 0:
        return 1
    return -1 if value < 0 else 0


def _as_exponential(term: Expr) -> tuple[Expr, Expr]:
    """Return c and u such that the term is c · exp(u)."""
    c = S.One
    u = S.Zero
    for factor in Mul.make_args(term):
        base, times = factor.as_base_exp()
        if isinstance(base, exp):
            u += times * base.args[0]
        elif isinstance(base, power) and not base.args[1].is_Number:
            u += times * base.args[1] * ln(base.args[0])
        else:
            c *= factor
    return c, u
