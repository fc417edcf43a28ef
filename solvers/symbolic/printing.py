"""Formulas as text in XPPAUT's syntax, laid out the way people write them."""

from typing import NamedTuple

from sympy import Add, Expr, Mul, Rational

from solvers.functions import FUNCTIONS
from solvers.symbolic.functions import power

# The most characters in which a decimal still reads well. A longer one is written another way.
_MAX_SHIFT_LENGTH = 7  # the 40 of (V + 40)/10
_MAX_FACTOR_LENGTH = 9  # the 0.1 of 0.1*x
_MAX_NUMBER_LENGTH = 12  # a number on its own
_MAX_DENOMINATOR = 999  # a fraction with a larger one reads no better than a long decimal
_MAX_QUOTE_LENGTH = 80  # characters of a formula in a message: about one line


class Quotient(NamedTuple):
    negative: bool
    above: list[Expr]
    below: list[Expr]


class Factored(NamedTuple):
    coefficient: Expr
    bracket: Expr


def factored(total: Expr) -> Factored | None:
    """Gives back the 1/10 and the V + 40 of (V + 40)/10, which SymPy holds as V/10 + 4."""
    constant, rest = total.as_coeff_Add()
    coefficient, symbol = rest.as_coeff_Mul()
    if constant == 0 or not symbol.is_Symbol or coefficient.is_Integer:
        return None
    shift = constant / coefficient
    if not _fits(shift, _MAX_SHIFT_LENGTH):
        return None
    return Factored(coefficient, Add(symbol, shift))


def _fits(value: Expr, length: int) -> bool:
    return len(f"{abs(float(value)):.12g}") <= length


def terms_in_order(total: Expr) -> list[Expr]:
    """The terms that are added, then those that are taken away, with numbers last among each."""

    def order(term: Expr) -> tuple[bool, bool]:
        coefficient, _ = term.as_coeff_Mul()
        return bool(coefficient < 0), bool(term.is_Number)

    return sorted(total.args, key=order)


def is_quotient(node: Expr) -> bool:
    """Whether the node is written as factors above and below a line, by `as_quotient`."""
    if node.is_Add:
        return factored(node) is not None
    return bool(node.is_Mul or (node.is_Pow and node.exp < 0))


def as_quotient(product: Expr) -> Quotient:
    """The sign of a product, and its factors above and below the line in reading order."""
    coefficient = Rational(1)
    above: list[Expr] = []
    below: list[Expr] = []
    for factor in Mul.make_args(product):
        parts = factored(factor) if factor.is_Add else None
        if parts:
            coefficient *= parts.coefficient
            above.append(parts.bracket)
        elif factor.is_Rational:
            coefficient *= factor
        elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(factor.base**-factor.exp)
        else:
            above.append(factor)
    above.sort(key=_reading_order)

    size = abs(coefficient)
    if not above:
        above.append(size)
    elif size != 1:
        is_lone_bracket = len(above) == 1 and above[0].is_Add and not below
        is_shorter_below = not _fits(size, _MAX_FACTOR_LENGTH) and _fits(
            1 / size, _MAX_FACTOR_LENGTH
        )
        if (is_lone_bracket and size.p == 1) or is_shorter_below:
            below.insert(0, 1 / size)
        else:
            above.insert(0, size)
    return Quotient(bool(coefficient < 0), above, below)


def _reading_order(factor: Expr) -> tuple[int, bool]:
    """Puts conductances and rates first, then gates, then brackets, as in g_Na m^3 h (V − E)."""
    base, _ = factor.as_base_exp()
    if not base.is_Symbol:
        return 2, False
    is_gate = len(base.name.rstrip("0123456789")) == 1
    return (1 if is_gate else 0), not factor.is_Pow


def plain(node: Expr) -> str:
    """The formula as an .ode file would have it."""
    if node.is_Symbol:
        return node.name
    if node.is_Rational:
        return _number(node)
    if is_quotient(node):
        return _quotient(node)
    if node.is_Add:
        return _sum(node)
    if node.is_Pow or isinstance(node, power):
        return "^".join(map(_operand, node.args))
    return _call(node)


def brief(node: Expr) -> str:
    """The formula, cut short enough for a message."""
    text = plain(node)
    return text if len(text) <= _MAX_QUOTE_LENGTH else f"{text[:_MAX_QUOTE_LENGTH]}…"


def _number(number: Expr) -> str:
    if _fits(number, _MAX_NUMBER_LENGTH) or number.q > _MAX_DENOMINATOR:
        return repr(float(number)).removesuffix(".0")
    return f"{number.p}/{number.q}"


def _sum(total: Expr) -> str:
    text, *others = map(plain, terms_in_order(total))
    for term in others:
        text += f" - {term[1:]}" if term.startswith("-") else f" + {term}"
    return text


def _quotient(product: Expr) -> str:
    negative, above, below = as_quotient(product)
    numerator = "*".join(map(_factor, above))
    text = "/".join([numerator, *map(_factor, below)])
    return f"-{text}" if negative else text


def _call(node: Expr) -> str:
    name = type(node).__name__
    entry = FUNCTIONS.get(name)
    if entry and entry.is_infix:
        return f"({name.join(map(_operand, node.args))})"
    arguments = [plain(argument) for argument in node.args]
    if entry and entry.text:
        return entry.text.format(*arguments)
    return f"{name}({', '.join(arguments)})"


def _factor(node: Expr) -> str:
    return plain(node) if node.is_Pow else _operand(node)


def _operand(node: Expr) -> str:
    """The formula, in brackets unless it binds more tightly than any operator."""
    text = plain(node)
    is_plain_number = node.is_Rational and node >= 0 and "/" not in text
    is_call = node.is_Function and not isinstance(node, power)
    return text if node.is_Symbol or is_plain_number or is_call else f"({text})"
