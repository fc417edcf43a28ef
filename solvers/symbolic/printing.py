"""Formulas as text in XPPAUT's syntax, laid out the way people write them."""

from typing import NamedTuple

from sympy import Add, Expr, Mul, Rational

from solvers.symbolic.functions import BUILT_IN, bernoulli, choose, frozen, power

# The most characters in which a decimal still reads well: as a shift, a factor, and on its own.
_SHORT_SHIFT, _SHORT_FACTOR, _SHORT_NUMBER = 7, 9, 12
_LARGEST_DENOMINATOR = 999
_LONGEST_QUOTE = 80  # characters


class Quotient(NamedTuple):
    negative: bool
    above: list[Expr]
    below: list[Expr]


def factored(total: Expr) -> tuple[Expr, Expr] | None:
    """SymPy holds (V + 40)/10 as V/10 + 4. This gives back the 1/10 and the V + 40."""
    constant, rest = total.as_coeff_Add()
    coefficient, symbol = rest.as_coeff_Mul()
    if constant == 0 or not symbol.is_Symbol or coefficient.is_Integer:
        return None
    if not _is_short(constant / coefficient, _SHORT_SHIFT):
        return None
    return coefficient, Add(symbol, constant / coefficient)


def _is_short(value: Expr, most: int) -> bool:
    return len(f"{abs(float(value)):.12g}") <= most


def terms_in_order(total: Expr) -> list[Expr]:
    """Those that are added, then those that are taken away; numbers last among each."""
    return sorted(total.args, key=lambda t: (bool(t.as_coeff_Mul()[0] < 0), bool(t.is_Number)))


def as_quotient(product: Expr) -> Quotient:
    coefficient, above, below = Rational(1), [], []
    for factor in Mul.make_args(product):
        if factor.is_Rational:
            coefficient *= factor
        elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(factor.base**-factor.exp)
        elif factor.is_Add and (parts := factored(factor)):
            coefficient *= parts[0]
            above.append(parts[1])
        else:
            above.append(factor)
    above.sort(key=_reading_order)
    size = abs(coefficient)
    is_bracket_over_whole = size.p == 1 and not below and [f.is_Add for f in above] == [True]
    if size != 1 and above and is_bracket_over_whole:
        below.append(1 / size)
    elif not _is_short(size, _SHORT_FACTOR) and _is_short(1 / size, _SHORT_FACTOR) and above:
        below.insert(0, 1 / size)
    elif size != 1 or not above:
        above.insert(0, size)
    return Quotient(bool(coefficient < 0), above, below)


def _reading_order(factor: Expr) -> tuple[int, bool]:
    """Conductances and rates, then gates, then brackets."""
    base = factor.as_base_exp()[0]
    if not base.is_Symbol:
        return 2, False
    return int(len(base.name.rstrip("0123456789")) == 1), not factor.is_Pow


def plain(node: Expr) -> str:
    if node.is_Symbol:
        return node.name
    if node.is_Rational:
        is_decimal = _is_short(node, _SHORT_NUMBER) or node.q > _LARGEST_DENOMINATOR
        return repr(float(node)).removesuffix(".0") if is_decimal else f"{node.p}/{node.q}"
    if node.is_Add and not factored(node):
        first, *others = map(plain, terms_in_order(node))
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in others)
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp < 0):
        negative, above, below = as_quotient(node)
        return "-" * negative + "/".join(["*".join(map(_factor, above)), *map(_factor, below)])
    if node.is_Pow or isinstance(node, power):
        return "^".join(map(_operand, node.args))
    name, arguments = type(node).__name__, list(map(plain, node.args))
    if isinstance(node, frozen):
        return f"({arguments[0]})"
    if isinstance(node, choose):
        return "if({})then({})else({})".format(*arguments)
    if isinstance(node, bernoulli):
        return f"(({arguments[0]})/(exp({arguments[0]}) - 1))"
    if name in BUILT_IN:
        return f"{name}({', '.join(arguments)})"
    return f"({name.join(map(_operand, node.args))})"


def brief(node: Expr) -> str:
    """Short enough for a message."""
    text = plain(node)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…"


def _factor(node: Expr) -> str:
    return plain(node) if node.is_Pow else _operand(node)


def _operand(node: Expr) -> str:
    text = plain(node)
    is_plain_number = node.is_Rational and node >= 0 and "/" not in text
    is_call = node.is_Function and not isinstance(node, power)
    return text if node.is_Symbol or is_plain_number or is_call else f"({text})"
