"""Formulas as small trees, in which every number knows its dimension.

Plain operations: + - * / ^ neg exp log sqrt tanh cosh sin abs floor mod heav, and
`below(a, b, x, y)`, which is x if a < b and else y. `spellings.py` writes the others in plain ones.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple


class Dimension(NamedTuple):
    """The powers of ms, mV, mM and µF."""

    time: float = 0
    voltage: float = 0
    concentration: float = 0
    capacitance: float = 0

    def times(self, other: "Dimension", power: float = 1) -> "Dimension":
        return Dimension(*(a + power * b for a, b in zip(self, other, strict=True)))


NONE = Dimension()
MS = Dimension(time=1)
PER_MS = Dimension(time=-1)
MV = Dimension(voltage=1)
MM = Dimension(concentration=1)
CAPACITANCE = Dimension(capacitance=1)
CONDUCTANCE = CAPACITANCE.times(PER_MS)
CURRENT = CONDUCTANCE.times(MV)


@dataclass(frozen=True)
class Formula:
    """A "number" has a value and a dimension, a "name" has a name, and the rest have arguments."""

    op: str
    args: tuple["Formula", ...] = ()
    name: str = ""
    value: float = 0.0
    dimension: Dimension = NONE

    def __add__(self, other: "Operand") -> "Formula":
        if isinstance(other, Formula) and other.value < 0:
            return call("-", self, -other)
        return call("+", self, other)

    def __sub__(self, other: "Operand") -> "Formula":
        if isinstance(other, Formula) and other.value < 0:
            return call("+", self, -other)
        return call("-", self, other)

    def __mul__(self, other: "Operand") -> "Formula":
        return call("*", self, other)

    def __truediv__(self, other: "Operand") -> "Formula":
        return call("/", self, other)

    def __pow__(self, power: int) -> "Formula":
        return call("^", self, power)

    def __radd__(self, other: float) -> "Formula":
        return call("+", other, self)

    def __rsub__(self, other: float) -> "Formula":
        return call("-", other, self)

    def __rmul__(self, other: float) -> "Formula":
        return call("*", other, self)

    def __rtruediv__(self, other: float) -> "Formula":
        return call("/", other, self)

    def __neg__(self) -> "Formula":
        if self.op == "number":
            return replace(self, value=-self.value)
        if self.op == "neg":
            return self.args[0]
        return call("neg", self)

    def nodes(self) -> Iterator["Formula"]:
        yield self
        for argument in self.args:
            yield from argument.nodes()

    def names(self) -> set[str]:
        return {node.name for node in self.nodes() if node.op == "name"}

    def rewritten(self, rule: Callable[["Formula"], "Formula"]) -> "Formula":
        """The formula after `rule` has been applied to each node, from the leaves up."""
        if not self.args:
            return rule(self)
        return rule(Formula(self.op, tuple(argument.rewritten(rule) for argument in self.args)))

    def substituted(self, formulas: Mapping[str, "Formula"]) -> "Formula":
        return self.rewritten(lambda node: formulas.get(node.name, node))


Operand = Formula | float


def number(value: float, dimension: Dimension = NONE) -> Formula:
    return Formula("number", value=float(value), dimension=dimension)


def named(name: str) -> Formula:
    return Formula("name", name=name)


def call(op: str, *args: Operand) -> Formula:
    return Formula(op, tuple(x if isinstance(x, Formula) else number(x) for x in args))


def mv(value: float) -> Formula:
    return number(value, MV)


def ms(value: float) -> Formula:
    return number(value, MS)


def per_ms(value: float) -> Formula:
    return number(value, PER_MS)


def exp(x: Formula) -> Formula:
    return call("exp", x)


def sigmoid(x: Formula) -> Formula:
    """1 / (1 + exp(-x))."""
    return call("sigmoid", x)


def linoid(u: Formula, k: Formula) -> Formula:
    """u / (1 - exp(-u/k)), which is 0/0 at u = 0."""
    return call("linoid", u, k)


def below(a: Operand, b: Operand, then: Operand, otherwise: Operand) -> Formula:
    return call("below", a, b, then, otherwise)


TIME = named("t")
V = named("v")
PACE = named("pace")  # 1 during a pulse of the cell's `pulses`, and else 0
NOISE = named("xi")  # white noise, which takes a new value after each of the cell's `step`

# The argument whose dimension an operation has. All that are not listed give a pure number.
_LIKE_ARGUMENT = {"+": 0, "-": 0, "neg": 0, "abs": 0, "mod": 0, "linoid": 0, "below": 2}


def dimension_of(formula: Formula, dimensions: Mapping[str, Dimension]) -> Dimension:
    if formula.op == "number":
        return formula.dimension
    if formula.op == "name":
        return dimensions[formula.name]
    parts = [dimension_of(argument, dimensions) for argument in formula.args]
    if formula.op in ("+", "-") and parts[0] != parts[1]:
        raise TypeError(f"The terms of {formula} differ in dimension.")
    if formula.op in _LIKE_ARGUMENT:
        return parts[_LIKE_ARGUMENT[formula.op]]
    match formula.op:
        case "*":
            return parts[0].times(parts[1])
        case "/":
            return parts[0].times(parts[1], -1)
        case "^":
            return NONE.times(parts[0], formula.args[1].value)
        case "ghk":
            return parts[0].times(parts[2])
        case "gate":
            return parts[1]
        case "relax":
            return parts[0].times(parts[2], -1)
    return NONE


_PRECEDENCE = {"+": 1, "-": 1, "neg": 1, "*": 2, "/": 2, "^": 3}
_ATOM = 4


def infix(formula: Formula, forms: Mapping[str, str], numeral: Callable[[Formula], str]) -> str:
    """The formula as text. `forms` has templates, such as "ln({0})", where a language differs."""

    def operand(argument: Formula, least_precedence: int) -> str:
        text = infix(argument, forms, numeral)
        precedence = _PRECEDENCE.get(argument.op, _ATOM)
        if precedence < least_precedence or text.startswith("-"):
            return f"({text})"
        return text

    op = formula.op
    if op == "number":
        return numeral(formula)
    if op == "name":
        return formula.name
    if op in forms:
        return forms[op].format(*(operand(argument, _ATOM) for argument in formula.args))
    if op == "neg":
        return "-" + operand(formula.args[0], _ATOM)
    if op in _PRECEDENCE:
        left, right = formula.args
        return (
            operand(left, _PRECEDENCE[op] + (op == "^")) + op + operand(right, _PRECEDENCE[op] + 1)
        )
    return f"{op}({','.join(infix(argument, forms, numeral) for argument in formula.args)})"


def digits(formula: Formula) -> str:
    """A number as a person would type it."""
    return f"{formula.value + 0.0:.12g}"
