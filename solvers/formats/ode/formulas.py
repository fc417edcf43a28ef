"""From syntax trees to SymPy. Only our own operations are applied; no text is evaluated."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from lark import Token
from sympy import Add, Expr, Mul, S

from solvers.core import deadline
from solvers.formats.exact import decimal, raised, tamed
from solvers.formats.ode.checks import MAX_DEPTH, MAX_PARTS, too_deep
from solvers.formats.ode.digits import leading_number
from solvers.formats.ode.numeric import TINY_DIVISOR, applied
from solvers.formats.ode.statements import Node, Statement, Statements
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import COMPARISONS, choose

# Parts of one formula, with all named quantities written out. Nesting can double them at each level.
_MAX_WRITTEN_OUT = 200_000

# The arguments of the function whose body is being built, by their names.
Scope = Mapping[str, Expr]


class Builder(ABC):
    """Builds the operators, `if` and `sum`. A subclass says what names stand for."""

    def __init__(self, found: Statements) -> None:
        self.found = found
        self.definitions = Definitions()
        # Counts the parts that differ each time that they are written out: i' and random numbers.
        self.one_offs = 0
        self._index: int | None = None  # the value of i', within a sum
        self._parts_built = 0
        self._tame_terms: set[Expr] = set()

    @abstractmethod
    def name(self, key: str, statement: Statement) -> Expr:
        """What a name, in lower case, stands for in this statement."""

    @abstractmethod
    def call(self, key: str, arguments: list[Expr], statement: Statement) -> Expr:
        """The formula for a call of a function, a table or a special sum."""

    @abstractmethod
    def shifted(self, key: str, offset: int, statement: Statement) -> Expr:
        """The quantity that XPPAUT keeps `offset` places after this one."""

    @abstractmethod
    def whole_number(self, formula: Expr, statement: Statement) -> int:
        """The value of a formula that must be known before the run, without its fraction."""

    @abstractmethod
    def starts_at_zero(self, divisor: Expr, dividend: list[Expr]) -> bool:
        """Whether the divisor is 0 at the start, and the quotient has no limit that we can find."""

    @abstractmethod
    def stays_zero(self, divisor: Expr) -> bool:
        """Whether the file's parameters make the divisor 0, whatever the time and the state."""

    def body(self, statement: Statement, scope: Scope) -> Expr:
        """The statement's formula."""
        assert statement.tree is not None
        return self._value(statement.tree, statement, scope)

    def outside_sums(self, statement: Statement) -> Expr:
        """The formula of a quantity that is first needed in the middle of another's sum."""
        index = self._index
        self._index = None
        formula = self.body(statement, {})
        self._index = index
        return formula

    def spend(self, parts: int, statement: Statement) -> None:
        """Counts these parts against the model's limit."""
        self._require_room(parts, statement)
        self._parts_built += parts

    def _require_room(self, parts: int, statement: Statement) -> None:
        if self._parts_built + parts > MAX_PARTS:
            raise statement.refusal(
                f"With its sums written out, the model passes the limit of {MAX_PARTS:,} parts "
                "here. Use fewer terms, or give a repeated sum a name."
            )

    def _value(self, node: Node, statement: Statement, scope: Scope) -> Expr:
        self.spend(1, statement)
        tokens = _tokens(node)
        if node.data == "number":
            return decimal(leading_number(statement.line, tokens[0].start_pos or 0, str(tokens[0])))
        if node.data == "name":
            key = tokens[0].lower()
            return scope[key] if key in scope else self.name(key, statement)
        if node.data == "index":
            if self._index is None:
                raise statement.error("i' has a value only inside sum(…)of(…).", tokens[0])
            self.one_offs += 1
            return S(self._index)
        deadline.check()
        try:
            return self.checked(self._operation(node, statement, scope), statement)
        except ZeroDivisionError:
            message = "This divides by zero. Change the divisor."
        except OverflowError:
            message = "This gives a number that is too large to compute with. Make it smaller."
        raise statement.refusal(message, tokens[0] if tokens else None)

    def _operation(self, node: Node, statement: Statement, scope: Scope) -> Expr:
        tokens = _tokens(node)
        branches = _branches(node)
        if node.data == "series":
            return self._series(branches, statement, scope)
        if node.data == "choice":
            return self._choice(branches, statement, scope)
        if node.data == "call" and tokens[0].lower() == "shift":
            return self._shift(branches[0], branches[1], statement, scope)
        parts = [self._value(branch, statement, scope) for branch in branches]
        if node.data == "call":
            return self.call(tokens[0].lower(), parts, statement)
        if node.data == "group":
            return parts[0]
        self._note_surprises(node, statement)
        if node.data == "unary":
            return _unary(tokens[0], parts[0])
        return self._chain(parts, tokens, statement)

    def _choice(self, branches: list[Node], statement: Statement, scope: Scope) -> Expr:
        test, yes, no = branches
        condition = self._value(test, statement, scope)
        if condition.is_Number:  # the other branch may make no sense
            return self._value(yes if condition else no, statement, scope)
        return choose(
            condition, self._value(yes, statement, scope), self._value(no, statement, scope)
        )

    def _series(self, branches: list[Node], statement: Statement, scope: Scope) -> Expr:
        """Writes out sum(first, last)of(term)."""
        if self._index is not None:
            raise statement.refusal("A sum cannot hold another, as there is only one index i'.")
        first, last, term = branches
        low = self.whole_number(self._value(first, statement, scope), statement)
        high = self.whole_number(self._value(last, statement, scope), statement)
        term_size = sum(1 for _ in term.iter_subtrees())
        self._require_room(max(high - low + 1, 0) * term_size, statement)
        terms = []
        for index in range(low, high + 1):
            self._index = index
            terms.append(self._value(term, statement, scope))
        self._index = None
        return Add(*terms)

    def _shift(self, root: Node, offset: Node, statement: Statement, scope: Scope) -> Expr:
        key = str(root.children[0]).lower() if root.data == "name" else ""
        if key in scope or key not in self.found.named:
            raise statement.error("shift must begin with the name of a variable or a parameter.")
        distance = self.whole_number(self._value(offset, statement, scope), statement)
        return self.shifted(key, distance, statement)

    def _chain(self, parts: list[Expr], operators: list[Token], statement: Statement) -> Expr:
        """Applies operators of one precedence from left to right.

        Terms or factors in a row are collected and joined at once, which is far quicker.
        """
        join = Add if operators[0] in ("+", "-", "|") else Mul
        pending = parts[:1]
        for operator, right in zip(map(str, operators), parts[1:], strict=True):
            if operator in ("+", "*"):
                pending.append(right)
            elif operator == "-":
                pending.append(-right)
            elif operator == "/":
                pending.append(1 / self._divisor(right, pending, statement))
            else:
                left = self.checked(join(*pending), statement)
                is_power = operator in ("^", "**")
                pending = [raised(left, right) if is_power else applied(operator, left, right)]
        return join(*pending)

    def _divisor(self, divisor: Expr, dividend: list[Expr], statement: Statement) -> Expr:
        """What to divide by. In XPPAUT 0/0 is 0, which lets a model start with nothing in a ratio."""
        if not divisor.is_Number and self.stays_zero(divisor):
            text = f"the parameters make a divisor 0, so XPPAUT divides by {TINY_DIVISOR:g}."
            self.found.notices.add(statement.line, text)
            return choose(divisor, divisor, decimal(TINY_DIVISOR))
        if self.found.is_exact and (divisor == 0 or self.starts_at_zero(divisor, dividend)):
            text = f"a divisor is 0 at the start, where XPPAUT divides by {TINY_DIVISOR:g}."
            self.found.notices.add(statement.line, text, minor=divisor != 0)
            tiny = decimal(TINY_DIVISOR)
            return tiny if divisor == 0 else choose(divisor, divisor, tiny)
        if divisor == 0:
            raise ZeroDivisionError
        return divisor

    def checked(self, formula: Expr, statement: Statement) -> Expr:
        """The formula with its numbers tamed. One that is too large or too deep is refused."""
        size, depth = self.definitions.tree_size(formula)
        if depth > MAX_DEPTH:
            raise too_deep(statement)
        if size > _MAX_WRITTEN_OUT:
            raise statement.refusal(
                f"Written out in full, this formula passes the limit of {_MAX_WRITTEN_OUT:,} "
                "parts. Use fewer levels of functions and named quantities."
            )
        terms = Add.make_args(formula)
        tame = tuple(term if term in self._tame_terms else tamed(term) for term in terms)
        self._tame_terms.update(tame)
        return formula if tame == terms else Add(*tame)

    def _note_surprises(self, node: Node, statement: Statement) -> None:
        """Adds a notice where XPPAUT's precedence is not that of mathematics."""
        operators = _tokens(node)
        inner_comparisons = [
            operator
            for branch in _branches(node)
            if branch.data == "tight"
            for operator in _tokens(branch)
            if operator in COMPARISONS
        ]
        if node.data == "tight" and len(operators) > 1:
            token = operators[1]
            rule = "powers and comparisons go from left to right"
        elif inner_comparisons and any(operator in ("+", "-", "*", "/") for operator in operators):
            token = inner_comparisons[0]
            rule = "a comparison is made before +, -, * and /"
        else:
            return
        text = f"as in XPPAUT, {rule}. Add brackets if you mean otherwise."
        self.found.notices.add(statement.line, text, token.start_pos or 0)


def _tokens(node: Node) -> list[Token]:
    return [child for child in node.children if isinstance(child, Token)]


def _branches(node: Node) -> list[Node]:
    return [child for child in node.children if not isinstance(child, Token)]


def _unary(operator: Token, operand: Expr) -> Expr:
    if operator == "+":
        return operand
    if operator == "-":
        return -1 * operand
    return applied("==", operand, S.Zero)  # not
