"""Find linearity that the form of a formula hides, as in (x + 1)² − x²."""

import math
import random

from sympy import Expr, Symbol, cancel, expand

from solvers.symbolic.definitions import Definitions

_PRIME = 2**61 - 1
_LARGEST = 400  # nodes
_MOST_TERMS = 400  # once multiplied out


def cancelled(expression: Expr, x: Symbol, definitions: Definitions) -> Expr | None:
    """The formula multiplied out, if as a ratio of polynomials it is linear in x."""
    if definitions.bulk(expression).size > _LARGEST:
        return None
    whole = definitions.written_out(expression, _LARGEST)
    if not _passes_for_linear(whole, x, definitions) or _terms(whole) > _MOST_TERMS:
        return None
    return expand(cancel(whole))


def _passes_for_linear(expression: Expr, x: Symbol, definitions: Definitions) -> bool:
    """A second difference in exact arithmetic, which spares nearly all models the algebra."""
    draw, unknowns = random.Random(0), dict[tuple[Expr, int], int]()

    def value(node: Expr, at: int) -> int:
        if node == x:
            return at
        if node.is_Rational:
            return node.p * pow(node.q, -1, _PRIME)
        if node.is_Add or node.is_Mul:
            return (sum if node.is_Add else math.prod)(value(a, at) for a in node.args) % _PRIME
        if node.is_Pow:
            return pow(value(node.base, at), int(node.exp), _PRIME)
        return unknowns.setdefault(
            (node, at * (x in definitions.leaves(node))), draw.getrandbits(60)
        )

    first = draw.getrandbits(60)
    try:
        left, middle, right = (value(expression, first + i) for i in range(3))
    except ValueError:  # a division by zero
        return False
    return (left - 2 * middle + right) % _PRIME == 0


def _terms(node: Expr) -> int:
    """A bound on the terms that multiplying out gives."""
    parts = list(map(_terms, node.args))
    if node.is_Pow:
        count = min(parts[0], _MOST_TERMS + 1)
        return math.comb(count + abs(int(node.exp)) - 1, count - 1)
    has_fraction = any(f.is_Pow and f.exp < 0 for a in node.args for f in (a, *a.args))
    return (
        sum(parts)
        if node.is_Add and not has_fraction
        else math.prod(parts) * max(len(parts), 1) ** node.is_Add
    )
