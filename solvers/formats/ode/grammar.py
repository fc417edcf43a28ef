"""From the text of a formula to its syntax tree."""

import re
from collections.abc import Iterator
from functools import cache

from lark import Lark, Token, UnexpectedInput

from solvers.core import deadline
from solvers.core.checks import InputError
from solvers.formats.ode.digits import UNSIGNED, read_as
from solvers.formats.ode.faults import formula_fault
from solvers.formats.ode.statements import (
    FUNCTIONS,
    SIGNIFICANT_CHARACTERS,
    Node,
    Statement,
    Statements,
)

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
_ENDS_OF_VALUES = ("NUMBER", "NAME", "INDEX", "_CLOSE")  # kinds of token
_CHARACTERS_PER_CLOCK_READING = 16  # reading the clock at every token would slow the parser
_MAX_QUOTED_LENGTH = 60  # keeps a notice to about one line


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", start="formula")


class Parser:
    """Parses the formulas of one file, whose names it must know.

    XPPAUT drops the spaces of a formula, and then takes the longest name that fits. So a file may
    have odd names, such as 2B or even a-b.
    """

    def __init__(self, found: Statements) -> None:
        self._found = found
        self._odd_names: dict[str, set[str]] = {}  # by their first character
        for key in found.named:
            if not _PLAIN_NAME.fullmatch(key):
                self._odd_names.setdefault(key[0], set()).add(key)

    def tree(self, statement: Statement) -> Node:
        assert statement.span
        begin, end = statement.span
        parser = _parser().parse_interactive()
        try:
            for token in self._tokens(statement, begin, end):
                parser.feed_token(token)
            tree: Node = parser.feed_token(Token("$END", "", end)).children[0]
        except UnexpectedInput as error:
            raise _fault(statement, error.pos_in_stream or 0) from None
        return tree

    def _tokens(self, statement: Statement, begin: int, end: int) -> Iterator[Token]:
        """Yield the tokens of a formula, each with its position in the line."""
        line = statement.line
        is_exact = self._found.is_exact
        positions = [i for i in range(begin, end) if not (is_exact and line.text[i].isspace())]
        text = "".join(line.text[i] for i in positions)
        at = 0
        previous = "_OPEN"  # a formula begins as if after a bracket
        while at < len(text):
            if at % _CHARACTERS_PER_CLOCK_READING == 0:
                deadline.check()
            kind, word = self._token_at(text, at, statement)
            if not kind or (is_exact and kind == "SIGN" and not _allows_sign(previous, word)):
                raise _fault(statement, positions[at])
            written = line.text[positions[at] : positions[at + len(word) - 1] + 1]
            if written != word and kind in ("NAME", "NUMBER"):  # it had spaces in it
                self._found.notices.add(line, read_as(written, f"`{word[:_MAX_QUOTED_LENGTH]}`"))
            if kind != "SPACE":
                yield Token(kind, word, positions[at])
            at += len(word)
            previous = kind

    def _token_at(self, text: str, at: int, statement: Statement) -> tuple[str, str]:
        """Return the kind and the text of the next token. Both are empty if there is none."""
        kind = word = ""
        if match := _TOKEN.match(text, at):
            kind = match.lastgroup or ""
            word = match[0]
        # An odd name wins over any number, and over any other token that is shorter.
        if odd_name := self._odd_name_at(text, at, 0 if kind == "NUMBER" else len(word)):
            return "NAME", odd_name
        key = word.lower()
        if kind != "NAME" or key in self._found.named or key in statement.arguments:
            return kind, word
        if self._found.is_exact and key.startswith("not") and key not in FUNCTIONS:
            return "NOT", word[: len("not")]  # the space after it is gone
        return _WORDS.get(key, kind), word

    def _odd_name_at(self, text: str, at: int, longer_than: int) -> str:
        """Return the longest odd name that begins here, or ""."""
        if names := self._odd_names.get(text[at].lower()):
            for length in range(SIGNIFICANT_CHARACTERS, longer_than, -1):
                name = text[at : at + length]
                if name.lower() in names:
                    return name
        return ""


def _allows_sign(previous: str, sign: str) -> bool:
    """Return whether XPPAUT accepts this + or - after that kind of token."""
    return previous in _ENDS_OF_VALUES or (sign == "-" and previous in ("_OPEN", "_COMMA"))


def _fault(statement: Statement, position: int) -> InputError:
    assert statement.span
    begin, end = statement.span
    text = " " * begin + statement.line.text[begin:end].rstrip()  # the formula, in its columns
    return statement.line.error(*formula_fault(text, min(position, len(text))))
