"""Find linearity that the form of a formula hides.

For example, (x + 1)² − x² looks quadratic, but multiplies out to 2x + 1. Multiplying out is slow, so
a cheap test comes first: a linear f has f(x) − 2 f(x + 1) + f(x + 2) = 0. That is tried at one random
point, in integers modulo a prime, where there is no rounding. Nearly all nonlinear models stop there.
"""

import math
import random

from sympy import Expr, Symbol, cancel, expand

from solvers.symbolic.definitions import Definitions

# So large that a nonlinear formula practically never passes the test by chance.
_PRIME = 2**61 - 1
# These two bound the time that SymPy may take. A larger formula is left as nonlinear.
_MAX_NODES = 400
_MAX_EXPANDED_TERMS = 400


def cancelled(expression: Expr, x: Symbol, definitions: Definitions) -> Expr | None:
    """Return the formula multiplied out if that may show it to be linear in x, and else None."""
    if definitions.tree_size(expression).size > _MAX_NODES:
        return None
    whole = definitions.written_out(expression, _MAX_NODES)
    if not _has_zero_second_difference(whole, x, definitions):
        return None
    if _term_bound(whole) > _MAX_EXPANDED_TERMS:
        return None
    return expand(cancel(whole))


def _has_zero_second_difference(expression: Expr, x: Symbol, definitions: Definitions) -> bool:
    generator = random.Random(0)
    drawn: dict[tuple[Expr, int | None], int] = {}

    def value(node: Expr, x_value: int) -> int:
        if node == x:
            return x_value
        if node.is_Rational:
            return node.p * pow(node.q, -1, _PRIME)
        if node.is_Add:
            return sum(value(term, x_value) for term in node.args) % _PRIME
        if node.is_Mul:
            return math.prod(value(factor, x_value) for factor in node.args) % _PRIME
        if node.is_Pow:
            return pow(value(node.base, x_value), int(node.exp), _PRIME)
        # Any other name or call is a random number, which changes with x only if it depends on x.
        key = (node, x_value if x in definitions.leaves(node) else None)
        return drawn.setdefault(key, generator.randrange(_PRIME))

    first = generator.randrange(_PRIME)
    try:
        left, middle, right = (value(expression, first + i) for i in range(3))
    except ValueError:  # a division by zero
        return False
    return (left - 2 * middle + right) % _PRIME == 0


def _term_bound(node: Expr) -> int:
    """Return an upper bound on the number of terms that multiplying out gives."""
    counts = list(map(_term_bound, node.args))
    if node.is_Pow:
        base_terms = min(counts[0], _MAX_EXPANDED_TERMS + 1)
        return math.comb(base_terms + abs(int(node.exp)) - 1, base_terms - 1)
    if not node.is_Add:
        return math.prod(counts)
    if any(map(_is_fraction, node.args)):
        # Over a common denominator, each term is multiplied by all the others.
        return len(counts) * math.prod(counts)
    return sum(counts)


def _is_fraction(term: Expr) -> bool:
    return any(part.is_Pow and part.exp < 0 for part in (term, *term.args))
