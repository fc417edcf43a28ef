"""From Myokit's expression trees to SymPy. No text is evaluated."""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

from sympy import Add, Expr, Function, Mul, Rational, S

from solvers.core import deadline
from solvers.core.checks import InputError
from solvers.formats.cardiac.parsed import Quantity
from solvers.symbolic.functions import choose, exp, ln, power

_HIGHEST_POWER = 64  # SymPy would work out a higher one of a number exactly, however long it took
_MOST_BITS = 256

floor, both = Function("flr"), Function("&")


def decimal(value: float) -> Expr:
    """The number as it was typed, so that terms which should cancel do."""
    if not math.isfinite(value):
        raise OverflowError
    return Rational(repr(float(value)))


def formula_of(quantity: Quantity, known: Mapping[Any, Expr]) -> Expr:
    """`known` has a formula for each of Myokit's names and derivatives that it uses."""
    try:
        return _translated(quantity.rhs(), known)
    except ZeroDivisionError:
        fault = "divides by zero"
    except OverflowError:
        fault = "has a number that is not finite"
    except NotImplementedError as error:
        fault = f"uses {error}, which is not supported"
    raise InputError(f"The formula of {quantity.qname()} {fault}. Change it.")


def _translated(node: Any, known: Mapping[Any, Expr]) -> Expr:
    deadline.check()
    kind = type(node).__name__
    if kind == "Number":
        return decimal(node.eval())
    if kind in ("Name", "Derivative"):
        return known[node]
    if kind not in _OPERATIONS:
        raise NotImplementedError(kind)
    return _OPERATIONS[kind](*(_translated(part, known) for part in node))


def _divided(above: Expr, below: Expr) -> Expr:
    if below == 0:
        raise ZeroDivisionError
    return above / below


def _raised(base: Expr, exponent: Expr) -> Expr:
    if base.is_Number and exponent.is_Number and (base >= 0 or exponent.is_Integer):
        return decimal(float(base) ** float(exponent))
    if exponent == S.Half:
        return Function("sqrt")(base)
    if base == exp(S.One) or base == decimal(math.e):
        return exp(exponent)
    if exponent.is_Integer and abs(exponent) <= _HIGHEST_POWER:
        result = base**exponent
        if all(map(_is_modest, Mul.make_args(result))):
            return result
    return power(base, exponent)


def _is_modest(factor: Expr) -> bool:
    if factor.is_Rational:
        return max(abs(factor.p), factor.q).bit_length() <= _MOST_BITS
    return not factor.is_Pow or bool(abs(factor.exp) <= _HIGHEST_POWER)


def _piecewise(*parts: Expr) -> Expr:
    """Conditions and values in turn, and last the value where none holds."""
    cases = reversed(list(zip(parts[:-1:2], parts[1::2], strict=True)))
    return reduce(lambda otherwise, case: choose(*case, otherwise), cases, parts[-1])


_PLAIN = ("Sqrt", "Sin", "Cos", "Tan", "ASin", "ACos", "ATan", "Exp", "Log10", "Ceil", "Abs")
_OPERATIONS: dict[str, Callable[..., Expr]] = {
    **{kind: Function(kind.lower()) for kind in _PLAIN},
    "PrefixPlus": Add,
    "PrefixMinus": partial(Mul, -1),
    "Plus": Add,
    "Minus": lambda x, y: x - y,
    "Multiply": Mul,
    "Divide": _divided,
    "Quotient": lambda x, y: floor(_divided(x, y)),
    "Remainder": lambda x, y: x - y * floor(_divided(x, y)),
    "Power": _raised,
    "Log": lambda x, base=None: ln(x) if base is None else ln(x) / ln(base),
    "Floor": floor,
    "If": choose,
    "Piecewise": _piecewise,
    "Not": lambda x: Function("==")(x, S.Zero),
    "And": both,
    "Or": Function("|"),
    "Equal": Function("=="),
    "NotEqual": Function("!="),
    "More": Function(">"),
    "Less": Function("<"),
    "MoreEqual": Function(">="),
    "LessEqual": Function("<="),
}
