"""From the names and syntax trees of a cell's parts to SymPy. No text is evaluated."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from sympy import Expr, Function, Mul, S, Symbol

from solvers.core import deadline
from solvers.core.checks import quoted
from solvers.formats.neuroml import values
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.expressions import Node
from solvers.formats.neuroml.kinds import Derived
from solvers.formats.neuroml.names import Names, has_sliders, is_current, is_worth_a_name
from solvers.formats.neuroml.parts import Part
from solvers.formats.neuroml.units import ZERO_CELSIUS, shown
from solvers.formats.neuroml.values import Value
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import TIME
from solvers.system.model import Parameter

MOST_WRITTEN_OUT = 200_000  # parts of one formula, with all derived variables written out
DEEPEST = 100
_LARGEST_UNNAMED = 150
_NEURONS_CELSIUS = 6.3
_NOT_NEGATIVE = ("conductance", "conductanceDensity", "permeability", "concentration", "time")
_POSITIVE = ("capacitance", "specificCapacitance", "area")
_OPPOSITES = ({"<", ">="}, {">", "<="}, {"==", "!="})
MILLISECOND = shown("time").scale

Scope = Mapping[str, Value]


class Translation:
    """Works each name out when it is first asked for, so that what is unused costs nothing."""

    def __init__(
        self, cell: Part, documents: Documents, kelvins: float | None, notes: list[str]
    ) -> None:
        self._documents, self._kelvins, self._notes = documents, kelvins, notes
        self.names, self.definitions = Names(cell), Definitions()
        self.parameters: dict[Symbol, Parameter] = {}
        self.states: dict[Symbol, tuple[Part, str]] = {}
        self.known: dict[tuple[Part, str], Value] = {}
        self._begun: set[tuple[Part, str]] = set()
        self._temperature: Value | None = None

    def state(self, part: Part, name: str, dimension: str = "") -> Symbol:
        """Makes it a variable of the equations."""
        if (part, name) not in self.known:
            symbol = Symbol(self.names.of(part, name))
            self.states[symbol] = part, dimension or part.dynamics.states[name]
            self.known[part, name] = Value(symbol, shown(self.states[symbol][1]).scale)
        return self.known[part, name].formula

    def exposed(self, part: Part, name: str) -> Value:
        if (value := self._own(part, part.dynamics.exposed.get(name, name))) is None:
            raise part.element.error(f"{part.element} does not provide {quoted(name)}.")
        return value

    def value(self, node: Node, part: Part, scope: Scope | None = None) -> Value:
        """`scope` holds the states that have just been assigned."""
        deadline.check()
        with arithmetic_of(part):
            result = self._value(node, part, scope or {})
        size, depth = self.definitions.bulk(result.formula)
        if size > MOST_WRITTEN_OUT or depth > DEEPEST:
            raise part.element.error(
                f"Written out in full, a formula of {part.element} passes the limit of "
                f"{MOST_WRITTEN_OUT:,} parts, or of {DEEPEST} levels. Simplify it."
            )
        return result

    def varies(self, formula: Expr) -> bool:
        return any(x == TIME or x in self.states for x in self.definitions.leaves(formula))

    def _value(self, node: Node, part: Part, scope: Scope) -> Value:
        match node.form:
            case "number":
                return Value(values.decimal(float(node.text)))
            case "name":
                return scope[node.text] if node.text in scope else self._named(part, node.text)
            case "select":
                return self._selected(part, node.text, node.parts[0].text)
            case "cases":
                return self._cases(node.parts, part, scope)
        inner = [self.value(branch, part, scope) for branch in node.parts]
        match node.form:
            case "sum":
                return values.total(inner)
            case "product":
                return values.product(inner)
            case "negative":
                return values.negated(*inner)
            case "inverse":
                return values.inverted(*inner)
            case "power":
                return values.raised(*inner)
            case "comparison":
                return values.compared(node.text, *inner)
            case "call":
                return values.called(node.text, *inner)
        result = inner[0].formula
        for other in inner[1:]:
            result = Function(node.text)(result, other.formula)
        return Value(result)

    def _cases(self, nodes: tuple[Node, ...], part: Part, scope: Scope) -> Value:
        """The first that holds, or 0 if none does."""
        if len(nodes) < 2:
            return self.value(nodes[0], part, scope) if nodes else Value(S.Zero)
        test, yes, rest = self.value(nodes[0], part, scope), nodes[1], nodes[2:]
        if len(rest) == 2 and _are_opposite(nodes[0], rest[0]):
            rest = rest[1:]
        if test.formula.is_Number:
            return self._cases((yes,) if test.formula else rest, part, scope)
        return values.chosen(test, self.value(yes, part, scope), self._cases(rest, part, scope))

    def _named(self, part: Part, name: str) -> Value:
        if (value := self._own(part, name)) is not None:
            return value
        if name == "t":
            return Value(TIME, MILLISECOND)
        if name in part.kind.needs:
            for outer in list(part.enclosing())[1:]:
                if (value := self._own(outer, outer.dynamics.exposed.get(name, name))) is not None:
                    return value
            if name == "temperature":
                return self._warmth()
        if constant := self._documents.constants.get(name):
            return self._documents.units.of(constant, "value", "*")
        fault = "nothing around it provides" if name in part.kind.needs else "it does not declare"
        raise part.element.error(f"{part.element} uses {quoted(name)}, which {fault}.")

    def _own(self, part: Part, name: str) -> Value | None:
        if (key := (part, name)) in self.known:
            return self.known[key]
        if key in self._begun:
            raise part.element.error(f"In {part.element}, {quoted(name)} depends on itself.")
        self._begun.add(key)
        value = self._worked_out(part, name)
        self._begun.remove(key)
        if value is not None:
            self.known[key] = value
        return value

    def _worked_out(self, part: Part, name: str) -> Value | None:
        kind, dynamics = part.kind, part.dynamics
        if name in dynamics.states:  # one that never changes, since the others are known
            starts = [formula for x, formula in dynamics.starts if x == name]
            start = self.value(starts[0], part) if starts else Value(S.Zero)
            if len(starts) < 2 and not self.varies(start.formula):
                return start
            self.state(part, name)
            return self.known[part, name]
        if derived := dynamics.derived.get(name) or kind.derived.get(name):
            return self._derived(part, name, derived)
        if name in kind.constants:
            return self._documents.units.quantity(kind.constants[name], "*", part.element)
        return self._parameter(part, name) if name in kind.parameters else None

    def _derived(self, part: Part, name: str, derived: Derived) -> Value:
        value = self.value(derived.formula, part)
        scale = value.scale if derived.dimension == "*" else shown(derived.dimension).scale
        formula = value.counted_in(scale)
        is_large = self.definitions.bulk(formula).size > _LARGEST_UNNAMED and not part.is_a("cell")
        if formula.is_Atom or not (is_worth_a_name(part, name) or is_large):
            return Value(formula, scale)
        symbol = Symbol(self.names.of(part, name))
        # LEMS counts an inward current as positive, but readers expect g (V − E).
        if is_current(part) and name in ("iDensity", "i"):
            self.definitions.define(symbol, _turned(formula))
            return Value(-symbol, scale)
        self.definitions.define(symbol, formula)
        return Value(symbol, scale)

    def _parameter(self, part: Part, name: str) -> Value:
        element, dimension = part.element, part.kind.parameters[name]
        text = element.get(name) or part.kind.defaults.get(name) or element.need(name)
        value = self._documents.units.quantity(text, dimension, element)
        number = float(value.formula)
        if dimension in _POSITIVE and number <= 0:
            raise element.error(f"The {dimension} of {element} must be greater than 0.")
        if not has_sliders(part) or name in ("weight", "active") or (name, number) == ("vShift", 0):
            return value
        low = 0 if dimension in _NOT_NEGATIVE and number >= 0 else -math.inf
        low = number / 1e6 if dimension in _POSITIVE else low
        parameter = Parameter(self.names.of(part, name), number, shown(dimension).label, low)
        return Value(self._declared(parameter), value.scale)

    def _declared(self, parameter: Parameter) -> Symbol:
        self.parameters[Symbol(parameter.name)] = parameter
        return Symbol(parameter.name)

    def _warmth(self) -> Value:
        if self._temperature is None:
            zero, celsius = float(ZERO_CELSIUS), _NEURONS_CELSIUS
            if self._kelvins is None:
                self._notes.append(
                    "The cell depends on temperature, and no network gives one. The parameter "
                    f"celsius is set to {celsius} °C, as in NEURON."
                )
            else:
                celsius = round(self._kelvins - zero, 10)
            parameter = Parameter(self.names.claim("celsius"), celsius, "°C", min(-zero, celsius))
            self._temperature = Value(self._declared(parameter) + ZERO_CELSIUS)
        return self._temperature

    def _selected(self, part: Part, path: str, reduction: str) -> Value:
        *steps, name = path.split("/")
        found = [self.exposed(inner, name) for inner in part.at(steps)]
        if reduction in ("add", "multiply"):
            return values.total(found) if reduction == "add" else values.product(found)
        if reduction or len(found) != 1:
            fault = f"reduces by {quoted(reduction)}" if reduction else f"has {len(found)}"
            raise part.element.error(
                f"{part.element} needs one {quoted('/'.join(steps))}, and {fault}."
            )
        return found[0]


@contextmanager
def arithmetic_of(part: Part) -> Iterator[None]:
    try:
        yield
    except ZeroDivisionError:
        raise part.element.error(f"A formula of {part.element} divides by zero.") from None
    except OverflowError:
        message = f"A formula of {part.element} gives a number that is too large to compute with."
        raise part.element.error(message) from None


def _are_opposite(one: Node, other: Node) -> bool:
    return one.parts == other.parts and {one.text, other.text} in _OPPOSITES


def _turned(product: Expr) -> Expr:
    """Its negative, with the sign taken into a bracket if it has one."""
    factors = list(Mul.make_args(product))
    place = next((i for i, factor in enumerate(factors) if factor.is_Add), 0)
    factors[place] = -factors[place]
    return Mul(*factors)
