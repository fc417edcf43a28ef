"""From syntax trees to SymPy. Only our own operations are applied; no text is evaluated."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from lark import Token
from sympy import Add, Expr, Function, Mul, Rational, S, Symbol

from solvers.core import deadline
from solvers.formats.ode.grammar import Node
from solvers.formats.ode.names import DEEPEST, in_order, too_deep
from solvers.formats.ode.statements import Statement, Statements, finite
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import COMPARISONS, TIME, choose, exp, power

MOST_WRITTEN_OUT = 200_000  # parts of one formula, with all named quantities written out
_HIGHEST_POWER = 64  # SymPy would work out a higher one of a number exactly, however long it took
_MOST_BITS = 256

Scope = Mapping[str, Expr]


class Translation:
    """A file's formulas. Fixed quantities, and calls on plain names, become definitions."""

    def __init__(self, found: Statements) -> None:
        self._found, self.definitions = found, Definitions()
        self._state = {TIME, *(Symbol(str(s.name)) for s in found.of("equation"))}
        self._globals = {"t": TIME + _decimal(found.times.get("t0", 0)), "pi": _decimal(math.pi)}
        self._calls: dict[tuple[Any, ...], Expr] = {}
        for key, statement in found.named.items():
            is_number = statement.kind == "number"
            self._globals[key] = (
                _decimal(statement.body) if is_number else Symbol(str(statement.name))
            )
        self._formulas = {id(s): self._translated(s) for s in in_order(found) if not s.arguments}

    def formula(self, statement: Statement) -> Expr:
        body = statement.body
        return _decimal(body) if isinstance(body, float) else self._formulas[id(statement)]

    def _translated(self, statement: Statement) -> Expr:
        formula = self._body(statement, {})
        if (
            statement.kind in ("derived", "start")
            and self.definitions.leaves(formula) & self._state
        ):
            fix = "Remove the !." if statement.kind == "derived" else "Give it a number."
            raise statement.error(
                f"'{statement.name}' is worked out once, so it cannot use t or a variable. {fix}"
            )
        if statement.kind in ("fixed", "derived"):
            self._globals[statement.name.lower()] = self._named(str(statement.name), formula)
        return formula

    def _named(self, name: str, formula: Expr) -> Expr:
        if formula.is_Atom:
            return formula
        self.definitions.define(Symbol(name), formula)
        return Symbol(name)

    def _body(self, statement: Statement, scope: Scope) -> Expr:
        assert not isinstance(statement.body, float)
        return self._value(statement.body, statement, scope)

    def _value(self, node: Node, statement: Statement, scope: Scope) -> Expr:
        deadline.check()
        tokens = [child for child in node.children if isinstance(child, Token)]
        branches = [child for child in node.children if not isinstance(child, Token)]
        parts = [self._value(branch, statement, scope) for branch in branches]
        if node.data == "number":
            return _decimal(finite(statement.line, tokens[0]))
        if node.data == "name":
            return scope[key] if (key := tokens[0].lower()) in scope else self._globals[key]
        if node.data == "call":
            return self._checked(self._call(tokens[0].lower(), parts), statement)
        if node.data == "group":
            return parts[0]
        if node.data == "choice":
            return self._checked(choose(*parts), statement)
        self._note_surprises(node, tokens, branches, statement)
        try:
            if node.data == "unary":
                sign = {"+": 1, "-": -1}.get(tokens[0])
                result = sign * parts[0] if sign else Function("==")(parts[0], S.Zero)
                return self._checked(result, statement)
            return self._chain(parts, tokens, statement)
        except ZeroDivisionError:
            raise statement.error("This divides by zero. Change the divisor.", tokens[0]) from None
        except OverflowError:
            message = "This gives a number that is too large to compute with. Make it smaller."
            raise statement.error(message, tokens[0]) from None

    def _call(self, key: str, arguments: list[Expr]) -> Expr:
        if (function := self._found.named.get(key)) is None:
            return Function(key)(*arguments)
        if (call := (key, *arguments)) not in self._calls:
            formula = self._body(function, dict(zip(function.arguments, arguments, strict=True)))
            if all(a.is_Symbol and a.name.isidentifier() for a in arguments):
                name = f"{function.name}({','.join(argument.name for argument in arguments)})"
                formula = self._named(name, formula)
            self._calls[call] = formula
        return self._calls[call]

    def _chain(self, parts: list[Expr], operators: list[Token], statement: Statement) -> Expr:
        """From left to right. A run of terms or factors is joined at once, which is far quicker."""
        join = Add if operators[0] in ("+", "-", "|") else Mul
        run = parts[:1]
        for operator, right in zip(map(str, operators), parts[1:], strict=True):
            if operator in ("+", "-", "*", "/"):
                run.append({"-": _negated, "/": _inverted}.get(operator, Mul)(right))
                continue
            left = self._checked(join(*run), statement)
            is_power = operator in ("^", "**")
            run = [_raised(left, right) if is_power else Function(operator)(left, right)]
        return self._checked(join(*run), statement)

    def _checked(self, formula: Expr, statement: Statement) -> Expr:
        size, depth = self.definitions.bulk(formula)
        if depth > DEEPEST:
            raise too_deep(statement)
        if size > MOST_WRITTEN_OUT:
            raise statement.error(
                f"Written out in full, this formula passes the limit of {MOST_WRITTEN_OUT:,} "
                "parts. Use fewer levels of functions and named quantities."
            )
        terms = Add.make_args(formula)
        tamed = tuple(map(_tamed, terms))
        return formula if tamed == terms else Add(*tamed)

    def _note_surprises(
        self, node: Node, operators: list[Token], branches: list[Node], statement: Statement
    ) -> None:
        """Where XPPAUT's precedence is not that of mathematics."""
        is_arithmetic = node.data != "tight" and any(o in ("+", "-", "*", "/") for o in operators)
        inner = [c for b in branches if b.data == "tight" for c in b.children if c in COMPARISONS]
        if node.data == "tight" and len(operators) > 1:
            token, rule = operators[1], "powers and comparisons go from left to right"
        elif is_arithmetic and inner:
            token, rule = inner[0], "a comparison is made before +, -, * and /"  # type: ignore[assignment]
        else:
            return
        self._found.notes.append(
            f"{statement.line.place(token.start_pos or 0)}: as in XPPAUT, {rule}. Add brackets if "
            "you mean otherwise."
        )


def _decimal(value: Any) -> Expr:
    """The number as it was typed, so that terms which should cancel do."""
    return Rational(*Fraction(repr(float(value))).as_integer_ratio())


def _negated(term: Expr) -> Expr:
    return -term


def _inverted(factor: Expr) -> Expr:
    if factor == 0:
        raise ZeroDivisionError
    return 1 / factor


def _raised(base: Expr, exponent: Expr) -> Expr:
    if base == exp(S.One):
        return exp(exponent)
    if base == 0 and exponent.is_Number and exponent < 0:
        raise ZeroDivisionError
    if exponent.is_Integer and abs(exponent) <= _HIGHEST_POWER:
        return base**exponent
    if base.is_Number and exponent.is_Number and base > 0:
        return _decimal(float(base) ** float(exponent))
    return power(base, exponent)


def _tamed(term: Expr) -> Expr:
    """With its coefficient and its exponents kept small enough for exact arithmetic."""
    factors = []
    for factor in Mul.make_args(term):
        if factor.is_Rational and max(abs(factor.p), factor.q).bit_length() > _MOST_BITS:
            factor = _decimal(factor.p / factor.q)
        elif factor.is_Pow and abs(factor.exp) > _HIGHEST_POWER:
            factor = power(*factor.args)
        factors.append(factor)
    return term if tuple(factors) == Mul.make_args(term) else Mul(*factors)
