"""From the text of a LEMS formula to its syntax tree."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import islice
from typing import Any, Literal

from lark import Lark, Token, Tree, UnexpectedToken

from solvers.core.checks import InputError, quoted
from solvers.functions import FUNCTIONS

MAX_NESTING = 50  # of brackets, signs and powers; keeps walks of the tree within Python's stack
MAX_TOKENS = 5000  # bounds the time that one formula can take

# Operators bind as in jNeuroML. Powers go from left to right, so 2^2^3 is 64. A minus that follows
# an operator is a NEGATION, which binds tightest of all: -3^2 is -9, but 1 * -3^2 is 9.
_GRAMMAR = r"""
?logic: comparison (LOGIC comparison)*
?comparison: sum (COMPARISON sum)?
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: power | SIGN signed         -> unary
?power: base (_POWER exponent)*
?base: atom | NEGATION exponent      -> negation
?exponent: base | SIGN exponent      -> unary
?atom: NUMBER                        -> number
     | NAME                          -> name
     | NAME _OPEN logic _CLOSE       -> call
     | _OPEN logic _CLOSE            -> group
%declare NUMBER NAME LOGIC COMPARISON SIGN NEGATION TIMES _POWER _OPEN _CLOSE
"""
_TOKEN = re.compile(
    r"""
      (?P<NUMBER> (?: \d+ (?: \. (?![a-z]{2,3}\.) \d* )?  # in 1.gt.x the point is the operator's
                    | \. \d+ )
                  (?: [eE] [-+]? \d+ )? )
    | (?P<NAME> [A-Za-z_] \w* )
    | (?P<LOGIC> \. (?: and | or ) \. )
    | (?P<COMPARISON> \. (?: gt | lt | eq | neq? | geq? | leq? ) \. )
    | (?P<SIGN> [-+] )
    | (?P<TIMES> [*/] )
    | (?P<_POWER> \^ )
    | (?P<_OPEN> \( )
    | (?P<_CLOSE> \) )
    | (?P<STRAY> \. [a-z]{2,3} \. | \S )  # no rule takes it, so the parser reports it
    """,
    re.ASCII | re.VERBOSE,
)
_OPERATORS = ("LOGIC", "COMPARISON", "SIGN", "NEGATION", "TIMES", "_POWER")

# LEMS's spellings, each with ours.
_LOGIC = {".and.": "&", ".or.": "|"}
_COMPARISONS = {
    ".gt.": ">",
    ".lt.": "<",
    ".eq.": "==",
    ".neq.": "!=",
    ".ne.": "!=",
    ".geq.": ">=",
    ".ge.": ">=",
    ".leq.": "<=",
    ".le.": "<=",
}
_FUNCTIONS = {spelling: name for name, entry in FUNCTIONS.items() for spelling in entry.lems}
_FUNCTIONS["H"] = "H"  # LEMS's step, which is ½ at 0; `values.py` builds it from sign


@dataclass(frozen=True)
class Node:
    """A syntax tree. In it a - b is a sum with a negative, and a/b a product with an inverse."""

    form: Literal[
        "number",
        "name",
        "call",
        "sum",
        "product",
        "negative",
        "inverse",
        "power",
        "comparison",
        "logic",
    ]
    text: str = ""  # the number, the name, the function, or the sign of a comparison or of logic
    operands: tuple["Node", ...] = ()
    notice: str = field(default="", compare=False)  # if other programs read it otherwise


# A file's formulas are parsed as they are read, so that a fault is reported with its line. The
# standard's stay text until a cell uses them, so that importing this package parses nothing.
Expression = Node | str


def tree_of(expression: Expression) -> Node:
    return _parse_standard(expression) if isinstance(expression, str) else expression


def parse_formula(text: str) -> Node:
    """Return the syntax tree, or raise an InputError whose message is the end of a sentence."""
    parser = _lark().parse_interactive()
    previous = Token("", "")
    try:
        for token in _tokens(text):
            parser.feed_token(token)
            if token.type == "_OPEN" and previous.type == "NAME" and previous not in _FUNCTIONS:
                raise InputError(f"the function {quoted(previous.value)} is not supported.")
            previous = token
        tree = parser.feed_token(Token("$END", ""))
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise InputError("it ends too soon.") from None
        raise InputError(f"{quoted(error.token.value)} is out of place.") from None
    return _node(tree, depth=0)


_parse_standard = cache(parse_formula)


@cache
def _lark() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", start="logic")


def _tokens(text: str) -> list[Token]:
    matches = list(islice(_TOKEN.finditer(text), MAX_TOKENS + 1))
    if len(matches) > MAX_TOKENS:
        raise InputError(f"it passes the limit of {MAX_TOKENS:,} numbers, names and signs.")
    tokens: list[Token] = []
    for match in matches:
        is_negation = match[0] == "-" and tokens and tokens[-1].type in _OPERATORS
        tokens.append(Token("NEGATION" if is_negation else str(match.lastgroup), match[0]))
    return tokens


def _node(tree: Tree[Token], depth: int) -> Node:
    """Return our node for Lark's tree, which lies within `depth` brackets, signs and powers."""
    if depth > MAX_NESTING:
        raise InputError(f"it is nested beyond the limit of {MAX_NESTING} levels.")
    children: list[Any] = tree.children
    match tree.data, children:
        case "number", [digits]:
            return Node("number", digits.value)
        case "name", [name]:
            return Node("name", name.value)
        case "group", [inner]:
            return _node(inner, depth + 1)
        case "call", [name, argument]:
            return Node("call", _FUNCTIONS[name], (_node(argument, depth + 1),))
        case "unary" | "negation", [sign, operand]:
            return _after(sign, _node(operand, depth + 1))
        case "power", [base, *exponents]:
            node = _node(base, depth)
            for level, exponent in enumerate(exponents, start=depth + 1):
                node = Node("power", "", (node, _node(exponent, level)))
            return replace(node, notice=_power_notice(base, exponents))
    # In the other rules, operands and operators take turns.
    operands = [_node(child, depth) for child in children[::2]]
    return _chain(tree.data, operands, operators=children[1::2])


def _power_notice(base: Tree[Token], exponents: Sequence[Tree[Token]]) -> str:
    """Return the end of a sentence on how programs differ over this power, or "" if they agree."""
    if base.data == "negation":
        return (
            "a formula such as a * -x^2 is read as a * (-x)^2, as in jNeuroML. Other programs read "
            "a * -(x^2). Add brackets."
        )
    if len(exponents) > 1:
        return (
            "a formula such as a^b^c is read as (a^b)^c, as in jNeuroML. Other programs read "
            "a^(b^c). Add brackets."
        )
    return ""


def _chain(rule: str, operands: Sequence[Node], operators: Sequence[str]) -> Node:
    """Return the node for operands with an operator between each two."""
    if rule == "comparison":
        return Node("comparison", _COMPARISONS[operators[0]], tuple(operands))
    if rule == "logic":
        if len(set(operators)) > 1:
            raise InputError("simulators differ on how .and. and .or. bind. Add brackets.")
        return Node("logic", _LOGIC[operators[0]], tuple(operands))
    first, *others = operands
    return Node("sum" if rule == "sum" else "product", "", (first, *map(_after, operators, others)))


def _after(operator: str, operand: Node) -> Node:
    """Return the term or factor that an operand makes when it follows +, -, * or /."""
    if operator == "-":
        return Node("negative", "", (operand,))
    if operator == "/":
        return Node("inverse", "", (operand,))
    return operand
