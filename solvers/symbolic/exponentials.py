"""Share work between exponentials, which cost far more than products do.

Since exp(k x + c) = exp(c) · exp(k₀ x)ⁿ when k = n k₀, exponentials of one x whose slopes k are small
multiples of a base slope k₀ need only one call. For example, with E = exp(−V/80):

    exp(−(V + 65)/80) = exp(−65/80) · E
    exp(−(V + 65)/20) = exp(−65/20) · E⁴
    exp(−(V + 35)/10) = exp(−35/10) · E⁸

Hodgkin and Huxley's six exponentials are powers of just two.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations_with_replacement
from typing import NamedTuple

from sympy import Expr, Float, Rational

from solvers.core import deadline
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import bernoulli, bernoulli_given_exp, capped, exp

# The rounding error grows in proportion to the power.
_MAX_POWER = 10
# With a small offset, a power overflows only where the exponential itself nearly does.
_MAX_OFFSET = 30
# Enough to look into a definition such as u = V − V_T.
_MAX_DEFINITION_NODES = 8
# A larger exponential is unlikely to share its x with another, and is not examined.
_MAX_CALL_NODES = 31
# Bases are sought among pairs of slopes, so the time grows with the square of their number.
_MAX_SLOPES = 12


class _Exponent(NamedTuple):
    """The argument slope · x + offset."""

    slope: Rational
    offset: Rational


def shortcuts(outputs: Iterable[Expr], definitions: Definitions) -> dict[Expr, Expr]:
    """Return a cheaper formula for each call of exp or bernoulli that can share an exponential."""
    cheaper: dict[Expr, Expr] = {}
    for x, calls in _calls_by_variable(outputs, definitions).items():
        cheaper |= _as_powers(x, calls)
    bases = {base for formula in cheaper.values() for base in formula.atoms(exp)}
    return {call: formula for call, formula in cheaper.items() if call not in bases}


def _calls_by_variable(
    outputs: Iterable[Expr], definitions: Definitions
) -> dict[Expr, dict[Expr, _Exponent]]:
    """Group the calls that may be rewritten by the x in their argument slope · x + offset."""
    nodes = list(definitions.nodes(outputs))
    # Calls within other functions are left alone: sqrt(1 − exp(u)) needs exp(0) to be exactly 1.
    other_calls = (
        n for n in nodes if n.is_Function and not isinstance(n, exp | bernoulli | capped)
    )
    left_alone = set(definitions.nodes(other_calls))

    groups: dict[Expr, dict[Expr, _Exponent]] = defaultdict(dict)
    for node in nodes:
        if not isinstance(node, exp | bernoulli) or node in left_alone:
            continue
        if definitions.tree_size(node).size > _MAX_CALL_NODES:
            continue
        argument = definitions.written_out(node.args[0], _MAX_DEFINITION_NODES)
        offset, varying = argument.as_coeff_Add()
        slope, x = varying.as_content_primitive()
        if x.could_extract_minus_sign():
            slope = -slope
            x = -x
        if abs(offset) <= _MAX_OFFSET and not x.is_Number:
            groups[x][node] = _Exponent(slope, offset)
    return groups


def _as_powers(x: Expr, calls: dict[Expr, _Exponent]) -> dict[Expr, Expr]:
    """Rewrite calls as powers of one base after another, for as long as a base serves two."""
    remaining = dict(calls)
    rewritten = {}
    while len(remaining) > 1:
        deadline.check()
        base = _best_base([exponent.slope for exponent in remaining.values()])
        served = [call for call in remaining if _is_small_integer(remaining[call].slope / base)]
        if len(served) < 2:
            break
        for call in served:
            slope, offset = remaining.pop(call)
            value = exp(base * x) ** (slope / base)
            if offset != 0:
                value = Float(math.exp(offset)) * value
            if isinstance(call, exp):
                rewritten[call] = value
            else:
                rewritten[call] = bernoulli_given_exp(call.args[0], value)
    return rewritten


def _is_small_integer(ratio: Rational) -> bool:
    return ratio.is_Integer and abs(ratio) <= _MAX_POWER


def _best_base(slopes: list[Rational]) -> Rational:
    """Return the base that serves most slopes, with the lowest powers and the fewest reciprocals."""
    sizes = sorted(set(map(abs, slopes)))[:_MAX_SLOPES]
    divisors = {p.gcd(q) for p, q in combinations_with_replacement(sizes, 2)}

    def merit(base: Rational) -> tuple[int, Rational, int, Rational]:
        powers = list(filter(_is_small_integer, (slope / base for slope in slopes)))
        positive_powers = [power for power in powers if power.is_positive]
        return len(powers), abs(base), len(positive_powers), base

    return max((sign * divisor for divisor in divisors for sign in (1, -1)), key=merit)
