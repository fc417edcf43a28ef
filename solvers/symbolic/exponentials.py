"""Share work between exponentials. Hodgkin and Huxley's six are powers of just two."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations_with_replacement

from sympy import Expr, Float, Rational

from solvers.core import deadline
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import bernoulli, bernoulli_given_exp, capped, exp

_HIGHEST_POWER = 10  # the rounding error grows in proportion
_LARGEST_OFFSET = 30  # so that a power overflows only where its exponential nearly does
_SMALL = 8  # nodes, in a definition such as u = V − V_T
_MOST_SLOPES = 12


def shortcuts(outputs: Iterable[Expr], definitions: Definitions) -> dict[Expr, Expr]:
    """For exp(k x + c), the same value as exp(c) · exp(k₀ x)ⁿ, where several have k₀ in common."""
    families: dict[Expr, dict[Expr, tuple[Rational, Rational]]] = defaultdict(dict)
    nodes = list(definitions.nodes(outputs))
    # sqrt(1 − exp(u)) and the like need exp(0) to be exactly 1.
    smooth = exp | bernoulli | capped
    delicate = set(
        definitions.nodes(n for n in nodes if n.is_Function and not isinstance(n, smooth))
    )
    for node in (node for node in nodes if node not in delicate):
        if isinstance(node, exp | bernoulli) and definitions.bulk(node).size < 4 * _SMALL:
            offset, varying = definitions.written_out(node.args[0], _SMALL).as_coeff_Add()
            slope, x = varying.as_content_primitive()
            if x.could_extract_minus_sign():
                slope, x = -slope, -x
            if abs(offset) <= _LARGEST_OFFSET and not x.is_Number:
                families[x][node] = slope, offset

    found = {}
    for x, members in families.items():
        while len(members) > 1:
            deadline.check()
            base = _best_base([slope for slope, _ in members.values()])
            powers = {node: n for node, (k, _) in members.items() if _is_power(n := k / base)}
            if len(powers) < 2:
                break
            for node, power in powers.items():
                offset = members.pop(node)[1]
                value = (Float(math.exp(offset)) if offset else 1) * exp(base * x) ** power
                is_exp = isinstance(node, exp)
                found[node] = value if is_exp else bernoulli_given_exp(node.args[0], value)
    bases = {part for value in found.values() for part in value.atoms(exp)}
    return {node: value for node, value in found.items() if node not in bases}


def _is_power(ratio: Rational) -> bool:
    return ratio.is_Integer and abs(ratio) <= _HIGHEST_POWER


def _best_base(slopes: list[Rational]) -> Rational:
    """It serves the most, with the lowest powers and then the fewest reciprocals."""
    sizes = sorted(set(map(abs, slopes)))[:_MOST_SLOPES]
    common = {p.gcd(q) for p, q in combinations_with_replacement(sizes, 2)}

    def merit(base: Rational) -> tuple[int, Rational, int, Rational]:
        powers = [n for slope in slopes if _is_power(n := slope / base)]
        return len(powers), abs(base), sum(n.is_positive for n in powers), base

    return max((sign * size for size in common for sign in (1, -1)), key=merit)
