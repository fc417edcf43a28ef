"""Keep a and b finite where a rate overflows, or a time constant underflows.

The gate x' = (x∞ − x)/τ has a = −1/τ and b = x∞/τ. If τ underflows to 0, both become infinite and
their ratio, the steady state, is lost. So the factor that they share is capped, far above any rate
that a step could tell from infinity: a = −capped(1/τ) and b = x∞ · capped(1/τ).

The gate x' = α (1 − x) − β x has no shared factor, and either rate may overflow alone. There each
term is capped: a = −capped(α) − capped(β) and b = capped(α).
"""

from collections import Counter
from dataclasses import replace

from sympy import Add, Expr, Mul, S

from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import bernoulli, capped
from solvers.symbolic.linearity import LinearForm

# A larger named part counts as one factor and is not looked into, which bounds the time taken.
_MAX_NODES = 400


def with_capped_rates(form: LinearForm, definitions: Definitions) -> LinearForm:
    """Return the form with a cap on the rates that may overflow, if it has the shape of a gate's."""
    if form.a == 0:
        return form
    shared = _common_factors(form.a, definitions)
    if form.b != 0:
        shared &= _common_factors(form.b, definitions)
    rate_factors = Counter(f for f in shared.elements() if _may_overflow(f, definitions))
    if rate_factors:
        rate = capped(Mul(*rate_factors.elements()))
        a = rate * _divided(form.a, rate_factors, definitions)
        b = rate * _divided(form.b, rate_factors, definitions)
        return replace(form, a=a, b=b)

    a_terms = _terms(form.a)
    b_terms = _terms(form.b)
    if all(term in a_terms or -term in a_terms for term in b_terms):
        a = Add(*(_capped_term(term, definitions) for term in a_terms))
        b = Add(*(_capped_term(term, definitions) for term in b_terms))
        return replace(form, a=a, b=b)
    return form


def _may_overflow(factor: Expr, definitions: Definitions) -> bool:
    """Tell whether the factor is a reciprocal, or calls a function that may grow fast."""
    if factor.is_Pow and factor.exp < 0:
        return True
    nodes = definitions.nodes([factor])
    return any(node.is_Function and not isinstance(node, bernoulli) for node in nodes)


def _capped_term(term: Expr, definitions: Definitions) -> Expr:
    number, rest = term.as_coeff_Mul()
    return number * capped(rest) if _may_overflow(rest, definitions) else term


def _terms(node: Expr) -> list[Expr]:
    """Return the terms of a sum. For k (p + q) they are k p and k q."""
    sums = [factor for factor in Mul.make_args(node) if factor.is_Add]
    if node.is_Mul and len(sums) == 1:
        (total,) = sums
        return [node / total * term for term in total.args]
    return list(Add.make_args(node))


def _common_factors(node: Expr, definitions: Definitions) -> Counter[Expr]:
    """Return the factors, besides numbers, that all terms have. A sum with none is its own factor."""
    node = _resolved(node, definitions)
    if node.is_Number:
        return Counter()
    if not (node.is_Add or node.is_Mul):
        return Counter([node])
    factors, *others = (_common_factors(part, definitions) for part in node.args)
    for other in others:
        factors = factors & other if node.is_Add else factors + other
    if factors:
        return factors
    _, rest = _split_off_number(node)
    return Counter([rest])


def _divided(node: Expr, factors: Counter[Expr], definitions: Definitions) -> Expr:
    """Return the formula without these factors, which must be among its `_common_factors`."""
    if not factors or node == 0:
        return node
    node = _resolved(node, definitions)
    if node.is_Add:
        number, rest = _split_off_number(node)
        if rest in factors:
            return number
        return Add(*(_divided(term, factors, definitions) for term in node.args))
    if node.is_Mul:
        parts = []
        for part in node.args:
            in_part = factors & _common_factors(part, definitions)
            parts.append(_divided(part, in_part, definitions))
            factors = factors - in_part
        return Mul(*parts)
    return S.One  # the node is the factor itself


def _resolved(node: Expr, definitions: Definitions) -> Expr:
    """Return the formula that a name stands for, and any other node as it is."""
    while node in definitions.formulas and definitions.tree_size(node).size <= _MAX_NODES:
        node = definitions.formulas[node]
    return node


def _split_off_number(total: Expr) -> tuple[Expr, Expr]:
    """Return the number that SymPy has multiplied into a sum, and the rest: 2p + 2q gives 2, p + q."""
    number, rest = total.primitive()
    if rest.could_extract_minus_sign():
        return -number, -rest
    return number, rest
