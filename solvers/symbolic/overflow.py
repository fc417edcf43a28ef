"""Keep a and b finite where a rate overflows, or a time constant underflows.

In (x∞ − x)/τ both become infinite together, and their ratio, the steady state, would be lost. So
the factor that they share is `capped`, far above any rate that a step could tell from infinity.
"""

from collections import Counter
from dataclasses import replace

from sympy import Add, Expr, Mul, S

from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import bernoulli, capped
from solvers.symbolic.linearity import LinearForm

_LARGEST = 400  # nodes, in a named part that is looked into


def with_capped_rates(form: LinearForm, definitions: Definitions) -> LinearForm:
    if form.a == 0:
        return form
    shared = _factors(form.a, definitions)
    if form.b != 0:
        shared &= _factors(form.b, definitions)
    rate = Counter({f: n for f, n in shared.items() if _may_overflow(f, definitions)})
    if rate:
        cap = capped(Mul(*rate.elements()))
        a, b = (cap * _without(part, rate, definitions) for part in (form.a, form.b))
        return replace(form, a=a, b=b)
    # In α (1 − x) − β x either rate may overflow alone.
    terms = _terms(form.a)
    if not all(term in terms or -term in terms for term in _terms(form.b)):
        return form

    def finite(term: Expr) -> Expr:
        number, rest = term.as_coeff_Mul()
        return number * capped(rest) if _may_overflow(rest, definitions) else term

    a, b = (Add(*map(finite, _terms(part))) for part in (form.a, form.b))
    return replace(form, a=a, b=b)


def _terms(node: Expr) -> list[Expr]:
    """With a common factor multiplied in."""
    sums = [factor for factor in Mul.make_args(node) if factor.is_Add]
    if node.is_Mul and len(sums) == 1:
        return [node / sums[0] * term for term in sums[0].args]
    return list(Add.make_args(node))


def _opened(node: Expr, definitions: Definitions) -> Expr:
    while node in definitions.formulas and definitions.bulk(node).size <= _LARGEST:
        node = definitions.formulas[node]
    return node


def _factors(node: Expr, definitions: Definitions) -> Counter[Expr]:
    """Those that every term has."""
    node = _opened(node, definitions)
    if not (node.is_Add or node.is_Mul):
        return Counter([] if node.is_Number else [node])
    first, *others = (_factors(part, definitions) for part in node.args)
    for other in others:
        first = first & other if node.is_Add else first + other
    return first or Counter([_scaled(node)[1]])


def _scaled(total: Expr) -> tuple[Expr, Expr]:
    """SymPy multiplies a number into a sum. This takes it out again."""
    number, rest = total.primitive()
    return (-number, -rest) if rest.could_extract_minus_sign() else (number, rest)


def _without(node: Expr, factors: Counter[Expr], definitions: Definitions) -> Expr:
    if not factors or node == 0:
        return node
    node = _opened(node, definitions)
    if node.is_Add and _scaled(node)[1] in factors:
        return _scaled(node)[0]
    if node.is_Add:
        return Add(*(_without(term, factors, definitions) for term in node.args))
    if not node.is_Mul:
        return S.One
    parts = []
    for part in node.args:
        here = factors & _factors(part, definitions)
        parts.append(_without(part, here, definitions))
        factors = factors - here
    return Mul(*parts)


def _may_overflow(factor: Expr, definitions: Definitions) -> bool:
    if factor.is_Pow and factor.exp < 0:
        return True
    return any(n.is_Function and not isinstance(n, bernoulli) for n in definitions.nodes([factor]))
