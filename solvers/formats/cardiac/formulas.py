"""From Myokit's expression trees to SymPy. No text is evaluated."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from sympy import Add, Expr, Function, Mul, S

from solvers.core import deadline
from solvers.core.checks import InputError
from solvers.formats.cardiac.parsed import Quantity
from solvers.formats.cardiac.units import UNIT_NAME_KEY
from solvers.formats.exact import decimal, raised, tamed
from solvers.functions import FUNCTIONS
from solvers.symbolic.functions import TIME, choose, exp, ln

floor = Function("flr")
both = Function("&")
_abs = Function("abs")
_sign = Function("sign")


def formula_of(quantity: Quantity, known: Mapping[Any, Expr]) -> Expr:
    """The quantity's formula. `known` has one for each name and derivative that it uses."""
    is_mathml = UNIT_NAME_KEY in quantity.meta  # which only the reader of CellML sets
    try:
        return _Translator(known, is_mathml).formula(quantity.rhs(), guards=[])
    except ZeroDivisionError:
        fault = "divides by zero"
    except OverflowError:
        fault = "has a number that is not finite"
    except NotImplementedError as error:
        fault = f"uses {error}, which is not supported"
    raise InputError(f"The formula of {quantity.qname()} {fault}. Change it.")


class _Translator:
    """Myokit reads MathML's rem and quotient as its own % and //, which round the quotient down.

    MathML's round it towards 0. Where the two agree we keep Myokit's form, because that is the
    one in which a train of pulses is recognised.
    """

    def __init__(self, known: Mapping[Any, Expr], is_mathml: bool) -> None:
        self._known = known
        self._is_mathml = is_mathml

    def formula(self, node: Any, guards: list[Any]) -> Expr:
        """`guards` are Myokit's conditions that hold wherever the node's value matters."""
        deadline.check()
        kind = type(node).__name__
        if kind == "Number":
            return decimal(node.eval())
        if kind in ("Name", "Derivative"):
            return self._known[node]
        if kind not in _OPERATIONS:
            raise NotImplementedError(kind)
        parts = [
            self.formula(part, guards + _guards_of(node, position))
            for position, part in enumerate(node)
        ]
        if self._is_mathml and kind in _TOWARDS_ZERO:
            dividend, divisor = parts
            if not self._is_never_negative(dividend, divisor, guards):
                return _TOWARDS_ZERO[kind](dividend, divisor)
        return _OPERATIONS[kind](*parts)

    def _is_never_negative(self, dividend: Expr, divisor: Expr, guards: list[Any]) -> bool:
        """Whether the quotient is certain not to be negative."""
        if not (divisor.is_Number and divisor > 0):
            return False
        coefficient, rest = dividend.as_coeff_Mul()
        if coefficient >= 0 and rest in (S.One, TIME):
            return True
        return any(dividend == self._margin(guard) for guard in guards)

    def _margin(self, condition: Any) -> Expr | None:
        """For a condition such as a ≥ b, the a − b that it keeps from being negative."""
        kind = type(condition).__name__
        if kind not in ("More", "MoreEqual", "Less", "LessEqual"):
            return None
        left, right = (self.formula(side, guards=[]) for side in condition)
        return left - right if kind.startswith("More") else right - left


def _guards_of(node: Any, position: int) -> list[Any]:
    """The conditions without which the node's operand at this position has no effect."""
    kind = type(node).__name__
    if kind == "And":
        return _conjuncts(node[1 - position])
    if kind in ("If", "Piecewise") and position % 2 == 1:  # a value, which follows its condition
        return _conjuncts(node[position - 1])
    return []


def _conjuncts(condition: Any) -> list[Any]:
    if type(condition).__name__ == "And":
        return _conjuncts(condition[0]) + _conjuncts(condition[1])
    return [condition]


def _divided(above: Expr, below: Expr) -> Expr:
    if below == 0:
        raise ZeroDivisionError
    return above / below


def _power(base: Expr, exponent: Expr) -> Expr:
    """Files from CellML spell roots and exponentials as powers too."""
    if base.is_Number and exponent.is_Number and (base >= 0 or exponent.is_Integer):
        return decimal(float(base) ** float(exponent))
    if exponent == S.Half:
        return Function("sqrt")(base)
    if base == decimal(math.e):
        return exp(exponent)
    return tamed(raised(base, exponent))


def _logarithm(x: Expr, base: Expr | None = None) -> Expr:
    return ln(x) if base is None else ln(x) / ln(base)


def _piecewise(*parts: Expr) -> Expr:
    """The parts are conditions and values in turn, and last the value where none holds."""
    formula = parts[-1]
    for position in reversed(range(0, len(parts) - 1, 2)):
        formula = choose(parts[position], parts[position + 1], formula)
    return formula


def _truncated_quotient(x: Expr, y: Expr) -> Expr:
    ratio = _divided(x, y)
    return _sign(ratio) * floor(_abs(ratio))


def _truncated_remainder(x: Expr, y: Expr) -> Expr:
    if y == 0:
        raise ZeroDivisionError
    return _sign(x) * Function("mod")(_abs(x), _abs(y))


# By the class of Myokit's expression.
_OPERATIONS: dict[str, Callable[..., Expr]] = {
    **{entry.myokit: Function(name) for name, entry in FUNCTIONS.items() if entry.myokit},
    "PrefixPlus": lambda x: x,
    "PrefixMinus": lambda x: Mul(-1, x),
    "Plus": Add,
    "Minus": lambda x, y: x - y,
    "Multiply": Mul,
    "Divide": _divided,
    "Quotient": lambda x, y: floor(_divided(x, y)),
    "Remainder": lambda x, y: x - y * floor(_divided(x, y)),
    "Power": _power,
    "Log": _logarithm,
    "Piecewise": _piecewise,
    "Not": lambda x: Function("==")(x, S.Zero),
}
_TOWARDS_ZERO = {"Quotient": _truncated_quotient, "Remainder": _truncated_remainder}
