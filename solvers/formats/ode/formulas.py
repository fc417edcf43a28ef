"""From syntax trees to SymPy. Only our own operations are applied; no text is evaluated."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from lark import Token
from sympy import Add, Expr, Mul, S

from solvers.core import deadline
from solvers.formats.ode.arithmetic import applied, decimal, raised, tamed
from solvers.formats.ode.digits import leading_number
from solvers.formats.ode.names import DEEPEST, MOST_PARTS, too_deep
from solvers.formats.ode.numeric import TINY_DIVISOR
from solvers.formats.ode.statements import Node, Statement, Statements
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import COMPARISONS, choose

MOST_WRITTEN_OUT = 200_000  # parts of one formula, with all named quantities written out

Scope = Mapping[str, Expr]


class Builder(ABC):
    """The operators, `if` and `sum`. A subclass says what names stand for."""

    def __init__(self, found: Statements) -> None:
        self.found, self.definitions = found, Definitions()
        self.one_offs = 0  # counts the parts that differ each time that they are written out
        self._index: int | None = None
        self._parts = 0
        self._tame: set[Expr] = set()

    @abstractmethod
    def name(self, key: str, statement: Statement) -> Expr: ...

    @abstractmethod
    def call(self, key: str, arguments: list[Expr], statement: Statement) -> Expr: ...

    @abstractmethod
    def shifted(self, key: str, offset: int, statement: Statement) -> Expr: ...

    @abstractmethod
    def whole_number(self, formula: Expr, statement: Statement) -> int: ...

    @abstractmethod
    def starts_at_zero(self, divisor: Expr, dividend: list[Expr]) -> bool: ...

    def body(self, statement: Statement, scope: Scope) -> Expr:
        assert statement.tree is not None
        return self._value(statement.tree, statement, scope)

    def spend(self, parts: int, statement: Statement, is_forecast: bool = False) -> None:
        if self._parts + parts > MOST_PARTS:
            raise statement.refusal(
                f"With its sums written out, the model passes the limit of {MOST_PARTS:,} parts "
                "here. Use fewer terms, or give a repeated sum a name."
            )
        self._parts += 0 if is_forecast else parts

    def _value(self, node: Node, statement: Statement, scope: Scope) -> Expr:
        self.spend(1, statement)
        tokens = [child for child in node.children if isinstance(child, Token)]
        if node.data == "number":
            return decimal(leading_number(statement.line, tokens[0].start_pos or 0, str(tokens[0])))
        if node.data == "name":
            return scope[key] if (key := tokens[0].lower()) in scope else self.name(key, statement)
        if node.data == "index":
            if self._index is None:
                raise statement.error("i' has a value only inside sum(…)of(…).", tokens[0])
            self.one_offs += 1
            return S(self._index)
        deadline.check()
        branches = [child for child in node.children if not isinstance(child, Token)]
        try:
            return self.checked(self._joined(node, tokens, branches, statement, scope), statement)
        except ZeroDivisionError:
            message = "This divides by zero. Change the divisor."
            raise statement.refusal(message, tokens[0] if tokens else None) from None
        except OverflowError:
            message = "This gives a number that is too large to compute with. Make it smaller."
            raise statement.refusal(message, tokens[0] if tokens else None) from None

    def _joined(
        self, node: Node, tokens: list[Token], branches: list[Node], at: Statement, scope: Scope
    ) -> Expr:
        if node.data == "series":
            return self._series(branches, at, scope)
        if node.data == "call" and tokens[0].lower() == "shift":
            return self._shift(branches[0], branches[1], at, scope)
        first = self._value(branches[0], at, scope)
        if node.data == "choice" and first.is_Number:  # the other branch may make no sense
            return self._value(branches[1 if first else 2], at, scope)
        parts = [first, *(self._value(branch, at, scope) for branch in branches[1:])]
        if node.data == "call":
            return self.call(tokens[0].lower(), parts, at)
        if node.data == "group":
            return first
        if node.data == "choice":
            return choose(*parts)
        self._note_surprises(node, tokens, branches, at)
        if node.data == "unary":
            sign = {"+": 1, "-": -1}.get(tokens[0])
            return sign * first if sign else applied("==", first, S.Zero)
        return self._chain(parts, tokens, at)

    def _series(self, branches: list[Node], statement: Statement, scope: Scope) -> Expr:
        if self._index is not None:
            raise statement.refusal("A sum cannot hold another, as there is only one index i'.")
        low, high = (
            self.whole_number(self._value(end, statement, scope), statement) for end in branches[:2]
        )
        size = sum(1 for _ in branches[2].iter_subtrees())
        self.spend(max(high - low + 1, 0) * size, statement, is_forecast=True)
        terms = []
        for index in range(low, high + 1):
            self._index = index
            terms.append(self._value(branches[2], statement, scope))
        self._index = None
        return Add(*terms)

    def outside_sums(self, statement: Statement) -> Expr:
        """The formula of a quantity that is first needed in the middle of another."""
        index, self._index = self._index, None
        formula = self.body(statement, {})
        self._index = index
        return formula

    def _shift(self, root: Node, offset: Node, statement: Statement, scope: Scope) -> Expr:
        key = str(root.children[0]).lower() if root.data == "name" else ""
        if key in scope or key not in self.found.named:
            raise statement.error("shift must begin with the name of a variable or a parameter.")
        distance = self.whole_number(self._value(offset, statement, scope), statement)
        return self.shifted(key, distance, statement)

    def _chain(self, parts: list[Expr], operators: list[Token], statement: Statement) -> Expr:
        """From left to right. A run of terms or factors is joined at once, which is far quicker."""
        join = Add if operators[0] in ("+", "-", "|") else Mul
        run = parts[:1]
        for operator, right in zip(map(str, operators), parts[1:], strict=True):
            if operator == "/":
                run.append(1 / self._divisor(right, run, statement))
            elif operator in ("+", "-", "*"):
                run.append(-right if operator == "-" else right)
            else:
                left = self.checked(join(*run), statement)
                is_power = operator in ("^", "**")
                run = [raised(left, right) if is_power else applied(operator, left, right)]
        return join(*run)

    def _divisor(self, divisor: Expr, dividend: list[Expr], statement: Statement) -> Expr:
        """In XPPAUT 0/0 is 0, which lets a model start with nothing in a ratio."""
        if self.found.is_exact and (divisor == 0 or self.starts_at_zero(divisor, dividend)):
            text = f"a divisor is 0 at the start, where XPPAUT divides by {TINY_DIVISOR:g}."
            self.found.notices.add(statement.line, text, minor=divisor != 0)
            tiny = decimal(TINY_DIVISOR)
            return tiny if divisor == 0 else choose(divisor, divisor, tiny)
        if divisor == 0:
            raise ZeroDivisionError
        return divisor

    def checked(self, formula: Expr, statement: Statement) -> Expr:
        size, depth = self.definitions.bulk(formula)
        if depth > DEEPEST:
            raise too_deep(statement)
        if size > MOST_WRITTEN_OUT:
            raise statement.refusal(
                f"Written out in full, this formula passes the limit of {MOST_WRITTEN_OUT:,} "
                "parts. Use fewer levels of functions and named quantities."
            )
        terms = Add.make_args(formula)
        small = tuple(term if term in self._tame else tamed(term) for term in terms)
        self._tame.update(small)
        return formula if small == terms else Add(*small)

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
        text = f"as in XPPAUT, {rule}. Add brackets if you mean otherwise."
        self.found.notices.add(statement.line, text, token.start_pos or 0)
