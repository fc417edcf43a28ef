"""LEMS's formulas as syntax trees. Operators bind as in jNeuroML."""

import re
from typing import NamedTuple

from solvers.core.checks import InputError, quoted

DEEPEST = 50
MOST_TOKENS = 5000
COMPARISONS = {
    **{".gt.": ">", ".lt.": "<", ".eq.": "==", ".neq.": "!=", ".ne.": "!="},
    **{".geq.": ">=", ".ge.": ">=", ".leq.": "<=", ".le.": "<="},
}
_FUNCTIONS = {
    **{name: name for name in ("exp", "sqrt", "abs", "ceil", "H", "heav", "ln")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"log": "ln", "floor": "flr"},
}
_LOGIC = {".and.": "&", ".or.": "|"}
# In 1.gt.x the first point belongs to the operator.
_NUMBER = r"(?:\d+(?:\.(?![a-z]{2,3}\.)\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_NAME = r"[A-Za-z_]\w*"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\.[a-z]{{2,3}}\.|\S", re.A)


class Node(NamedTuple):
    form: str
    text: str = ""
    parts: tuple["Node", ...] = ()


def tree_of(text: str) -> Node:
    tokens = _TOKEN.findall(text)
    if len(tokens) > MOST_TOKENS:
        raise InputError(f"it passes the limit of {MOST_TOKENS:,} numbers, names and signs.")
    parser = _Parser(tokens)
    tree = parser.logic(0)
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._left = ["", *reversed(tokens)]

    def expect(self, token: str) -> None:
        if self._left[-1] != token:
            raise self._surprise()
        self._left.pop()

    def logic(self, depth: int) -> Node:
        parts, signs = [self._comparison(depth)], set[str]()
        while sign := self._take(*_LOGIC):
            signs.add(_LOGIC[sign])
            parts.append(self._comparison(depth))
        if len(signs) > 1:
            raise InputError("simulators differ on how .and. and .or. bind. Add brackets.")
        return Node("logic", signs.pop(), tuple(parts)) if signs else parts[0]

    def _comparison(self, depth: int) -> Node:
        left = self._sum(depth)
        sign = self._take(*COMPARISONS)
        return Node("comparison", COMPARISONS[sign], (left, self._sum(depth))) if sign else left

    def _sum(self, depth: int) -> Node:
        terms = [self._product(depth)]
        while sign := self._take("+", "-"):
            term = self._product(depth)
            terms.append(term if sign == "+" else Node("negative", "", (term,)))
        return Node("sum", "", tuple(terms)) if len(terms) > 1 else terms[0]

    def _product(self, depth: int) -> Node:
        factors = [self._signed(depth)]
        while sign := self._take("*", "/"):
            factor = self._signed(depth)
            factors.append(factor if sign == "*" else Node("inverse", "", (factor,)))
        return Node("product", "", tuple(factors)) if len(factors) > 1 else factors[0]

    def _signed(self, depth: int, is_exponent: bool = False) -> Node:
        if depth > DEEPEST:
            raise InputError(f"it is nested beyond the limit of {DEEPEST} levels.")
        if sign := self._take("+", "-"):
            inner = self._signed(depth + 1, is_exponent)
            return inner if sign == "+" else Node("negative", "", (inner,))
        result = self._atom(depth)
        while not is_exponent and self._take("^"):  # from left to right
            depth += 1
            result = Node("power", "", (result, self._signed(depth, is_exponent=True)))
        return result

    def _atom(self, depth: int) -> Node:
        if self._take("("):
            inner = self.logic(depth + 1)
            self.expect(")")
            return inner
        if re.fullmatch(_NUMBER, self._left[-1], re.A):
            return Node("number", self._left.pop())
        if not re.fullmatch(_NAME, self._left[-1], re.A):
            raise self._surprise()
        name = self._left.pop()
        if self._left[-1] != "(":
            return Node("name", name)
        if name not in _FUNCTIONS:
            raise InputError(f"the function {quoted(name)} is not supported.")
        return Node("call", _FUNCTIONS[name], (self._atom(depth),))

    def _take(self, *tokens: str) -> str:
        return self._left.pop() if self._left[-1] in tokens else ""

    def _surprise(self) -> InputError:
        token = self._left[-1]
        return InputError(f"{quoted(token)} is out of place." if token else "it ends too soon.")
