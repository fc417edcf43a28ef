"""From the text of a formula to its syntax tree."""

import re
from collections.abc import Iterator
from functools import cache

from lark import Lark, Token, UnexpectedInput

from solvers.core import deadline
from solvers.core.checks import InputError
from solvers.formats.ode.digits import UNSIGNED, read_as
from solvers.formats.ode.faults import explained
from solvers.formats.ode.statements import FUNCTIONS, Node, Statement, Statements

# The precedence is XPPAUT's: | binds like +, & like *, and a comparison like ^. All go from left
# to right, so 2^3^2 is 64. XPPAUT itself wants brackets round a sign that follows an operator.
_GRAMMAR = r"""
formula: sum
?sum: product ((SIGN | OR) product)*
?product: signed (TIMES signed)*
?signed: tight | (SIGN | NOT) signed                  -> unary
?tight: atom (TIGHT operand)*
?operand: atom | SIGN operand                         -> unary
?atom: NUMBER                                         -> number
     | INDEX                                          -> index
     | NAME                                           -> name
     | NAME _OPEN sum (_COMMA sum)* _CLOSE            -> call
     | _OPEN sum _CLOSE                               -> group
     | _IF _OPEN sum _CLOSE _THEN _OPEN sum _CLOSE _ELSE _OPEN sum _CLOSE -> choice
     | SUM _OPEN sum _COMMA sum _CLOSE _OF _OPEN sum _CLOSE               -> series
%declare NUMBER INDEX NAME SIGN OR TIMES TIGHT NOT SUM _OF _IF _THEN _ELSE _OPEN _CLOSE _COMMA
"""
_TOKEN = re.compile(
    rf"(?P<NUMBER>{UNSIGNED}(?![a-z_.]))|(?P<INDEX>i')|(?P<NAME>[a-z_][a-z0-9_]*)|(?P<SIGN>[-+])"
    r"|(?P<TIGHT>\^|\*\*|[<>]=?|[=!]=)|(?P<TIMES>[*/&])|(?P<OR>\|)|(?P<_OPEN>\()|(?P<_CLOSE>\))"
    r"|(?P<_COMMA>,)|(?P<SPACE> +)",
    re.I | re.A,
)
_WORDS = {"if": "_IF", "then": "_THEN", "else": "_ELSE", "not": "NOT", "sum": "SUM", "of": "_OF"}
_PLAIN_NAME = re.compile(r"[a-z_][a-z0-9_]*")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", start="formula")


class Parser:
    """XPPAUT drops the spaces of a formula, and then takes the longest name that fits. So a name
    may be 2B, or even a-b."""

    def __init__(self, found: Statements) -> None:
        self._found = found
        self._odd: dict[str, set[str]] = {}  # by their first character
        for key in found.named:
            if not _PLAIN_NAME.fullmatch(key):
                self._odd.setdefault(key[0], set()).add(key)

    def tree(self, statement: Statement) -> Node:
        assert statement.span
        parser, position = _parser().parse_interactive(), statement.span[1]
        try:
            for token in self._tokens(statement, *statement.span):
                parser.feed_token(token)
            tree: Node = parser.feed_token(Token("$END", "", position)).children[0]
        except UnexpectedInput as error:
            raise _fault(statement, error.pos_in_stream or 0) from None
        return tree

    def _tokens(self, statement: Statement, begin: int, end: int) -> Iterator[Token]:
        whole, is_exact = statement.line.text, self._found.is_exact
        places = [i for i in range(begin, end) if not (is_exact and whole[i].isspace())]
        text, at, last = "".join(whole[i] for i in places), 0, "_OPEN"
        while at < len(text):
            if not at % 16:
                deadline.check()
            kind, word = self._next(text, at, statement)
            is_bare_sign = kind == "SIGN" and last not in ("NUMBER", "NAME", "INDEX", "_CLOSE")
            if not kind or (
                is_exact and is_bare_sign and (word == "+" or last not in ("_OPEN", "_COMMA"))
            ):
                raise _fault(statement, places[at])
            written = whole[places[at] : places[at + len(word) - 1] + 1]
            if written != word and kind in ("NAME", "NUMBER"):
                self._found.notices.add(statement.line, read_as(written, f"`{word[:60]}`"))
            if kind != "SPACE":
                yield Token(kind, word, places[at])
            at, last = at + len(word), kind

    def _next(self, text: str, at: int, statement: Statement) -> tuple[str, str]:
        match, named = _TOKEN.match(text, at), self._found.named
        kind, word = (match.lastgroup or "", match[0]) if match else ("", "")
        if odd := self._odd.get(text[at].lower()):
            shortest = 0 if kind == "NUMBER" else len(word)
            for size in range(10, shortest, -1):
                if (name := text[at : at + size]).lower() in odd:
                    return "NAME", name
        if kind != "NAME" or (key := word.lower()) in named or key in statement.arguments:
            return kind, word
        if self._found.is_exact and key.startswith("not") and key not in FUNCTIONS:
            return "NOT", word[:3]
        return _WORDS.get(key, kind), word


def _fault(statement: Statement, position: int) -> InputError:
    assert statement.span
    begin, end = statement.span
    text = " " * begin + statement.line.text[begin:end].rstrip()
    return statement.line.error(*explained(text, min(position, len(text)), is_formula=True))
