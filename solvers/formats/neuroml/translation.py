"""From the names and formulas of a cell's components to SymPy. No text is evaluated."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from sympy import Expr, Function, Mul, S, Symbol

from solvers.core import deadline
from solvers.core.checks import quoted
from solvers.formats.exact import decimal
from solvers.formats.neuroml import values
from solvers.formats.neuroml.component_types import Case, Cases, Derived, Formula, Selection
from solvers.formats.neuroml.components import Component
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.expressions import Node, tree_of
from solvers.formats.neuroml.names import CellNames, is_ionic_current
from solvers.formats.neuroml.units import MILLISECOND, ZERO_CELSIUS, display_unit
from solvers.formats.neuroml.values import Value
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import TIME
from solvers.system.model import Parameter

# These two limit a formula with all its derived variables written out.
MAX_FORMULA_SIZE = 200_000  # each derived variable in a chain can double it
MAX_FORMULA_DEPTH = 100  # keeps walks of the formula within Python's stack
_MAX_INLINE_SIZE = 150  # a larger derived variable gets its own line, to keep equations readable
_DEFAULT_CELSIUS = 6.3  # as in NEURON
_CELSIUS_DECIMALS = 10  # drops the rounding error of subtracting 273.15
_POSITIVE_RANGE = 1e6  # a parameter that must stay above 0 can be made this many times smaller

_NOT_NEGATIVE = ("conductance", "conductanceDensity", "permeability", "concentration", "time")
_POSITIVE = ("capacitance", "specificCapacitance", "area")
_OPPOSITE_SIGNS = ({"<", ">="}, {">", "<="}, {"==", "!="})
# The derived variables that stand on their own line of the equations.
_OWN_LINE = {
    *("alpha", "beta", "inf", "tau", "rateScale", "rf", "rr"),  # of gates
    *("erev", "iDensity", "i", "I"),  # of currents
    "shellVolume",
}

Scope = Mapping[str, Value]  # the states that have just been assigned, with their new values


class State(NamedTuple):
    """Where a variable of the equations comes from."""

    component: Component
    dimension: str


class Translator:
    """Works each name out when it is first asked for, so that what is unused costs nothing.

    On the way it collects the model's `states`, `parameters` and `definitions`.
    """

    def __init__(
        self, cell: Component, documents: Documents, kelvins: float | None, notes: list[str]
    ) -> None:
        self.names = CellNames(cell)
        self.states: dict[Symbol, State] = {}
        self.parameters: dict[Symbol, Parameter] = {}
        self.definitions = Definitions()
        self.known: dict[tuple[Component, str], Value] = {}  # each name that has been worked out
        self._in_progress: set[tuple[Component, str]] = set()
        self._documents = documents
        self._kelvins = kelvins
        self.notes = notes
        self._temperature: Value | None = None

    def state(self, component: Component, name: str, dimension: str = "") -> Symbol:
        """Return the symbol of a state, which from now on is a variable of the equations."""
        if (component, name) not in self.known:
            symbol = Symbol(self.names.claim_for(component, name))
            dimension = dimension or component.dynamics.states[name]
            self.states[symbol] = State(component, dimension)
            self.known[component, name] = Value(symbol, display_unit(dimension).scale)
        return self.known[component, name].formula

    def exposure(self, component: Component, name: str) -> Value:
        """Return the value that a component shows to others under this name."""
        value = self._own_value(component, component.dynamics.exposed.get(name, name))
        if value is None:
            raise component.element.error(f"{component.element} does not provide {quoted(name)}.")
        return value

    def translate(
        self, formula: Formula, component: Component, scope: Scope | None = None
    ) -> Value:
        """Return the value of one of a component's formulas."""
        deadline.check()
        scope = scope or {}
        with reporting_arithmetic_errors(component):
            if isinstance(formula, Selection):
                value = self._selection(formula, component)
            elif isinstance(formula, Cases):
                value = self._cases(formula, component, scope)
            else:
                value = self._tree(tree_of(formula), component, scope)
        bulk = self.definitions.tree_size(value.formula)
        if bulk.size > MAX_FORMULA_SIZE or bulk.depth > MAX_FORMULA_DEPTH:
            raise component.element.error(
                f"Written out in full, a formula of {component.element} passes the limit of "
                f"{MAX_FORMULA_SIZE:,} parts, or of {MAX_FORMULA_DEPTH} levels. Simplify it."
            )
        return value

    def varies(self, formula: Expr) -> bool:
        """Return whether a formula depends on time or on a state."""
        return any(x == TIME or x in self.states for x in self.definitions.leaves(formula))

    def definitions_used_by(self, formulas: list[Expr]) -> dict[Symbol, Expr]:
        used = set(self.definitions.nodes(formulas))
        return {x: formula for x, formula in self.definitions.formulas.items() if x in used}

    def _tree(self, node: Node, component: Component, scope: Scope) -> Value:
        if node.form == "number":
            return Value(decimal(float(node.text)))
        if node.form == "name":
            return scope[node.text] if node.text in scope else self._look_up(component, node.text)
        if node.notice:
            self.notes.append(f"In {component.element}, {node.notice}")
        operands = [self.translate(operand, component, scope) for operand in node.operands]
        return _operation(node, operands)

    def _cases(self, formula: Cases, component: Component, scope: Scope) -> Value:
        """Return the choice between the first case and the rest, leaving out what cannot hold."""
        if not formula.cases:
            if formula.otherwise is None:
                return Value(S.Zero)
            return self.translate(formula.otherwise, component, scope)
        first, *others = formula.cases
        rest = Cases(tuple(others), formula.otherwise)
        if len(others) == 1 and formula.otherwise is None and _are_opposite(first, others[0]):
            rest = Cases((), otherwise=others[0].value)
        condition = self.translate(first.condition, component, scope)
        if condition.formula == 0:
            return self._cases(rest, component, scope)
        value = self.translate(first.value, component, scope)
        if condition.formula.is_Number:
            return value
        return values.chosen(condition, value, self._cases(rest, component, scope))

    def _selection(self, selection: Selection, component: Component) -> Value:
        *steps, name = selection.path.split("/")
        found = [self.exposure(inner, name) for inner in component.select(steps)]
        if selection.reduction == "add":
            return values.total(found)
        if selection.reduction == "multiply":
            return values.product(found)
        if selection.reduction:
            fault = f"reduces by {quoted(selection.reduction)}"
        elif len(found) != 1:
            fault = f"has {len(found)}"
        else:
            return found[0]
        element = component.element
        raise element.error(f"{element} needs one {quoted('/'.join(steps))}, and {fault}.")

    def _look_up(self, component: Component, name: str) -> Value:
        """Return what a name means: in the component, else around it, else in the files."""
        value = self._own_value(component, name)
        if value is not None:
            return value
        if name == "t":
            return Value(TIME, MILLISECOND)
        is_required = name in component.type.requirements
        if is_required:
            for outer in component.ancestors():
                value = self._own_value(outer, outer.dynamics.exposed.get(name, name))
                if value is not None:
                    return value
            if name == "temperature":
                return self._network_temperature()
        if name in self._documents.constants:
            constant = self._documents.constants[name]
            return self._documents.units.quantity(constant.need("value"), "*", constant)
        fault = "nothing around it provides" if is_required else "it does not declare"
        raise component.element.error(f"{component.element} uses {quoted(name)}, which {fault}.")

    def _own_value(self, component: Component, name: str) -> Value | None:
        """Return the value of a name that the component itself declares, or else None."""
        key = (component, name)
        if key in self.known:
            return self.known[key]
        if key in self._in_progress:
            element = component.element
            raise element.error(f"In {element}, {quoted(name)} depends on itself.")
        self._in_progress.add(key)
        value = self._work_out(component, name)
        self._in_progress.remove(key)
        if value is not None:
            self.known[key] = value
        return value

    def _work_out(self, component: Component, name: str) -> Value | None:
        its_type = component.type
        if name in component.dynamics.states:  # those that change are known from the outset
            return self._unchanging_state(component, name)
        if name in component.dynamics.derived:
            return self._derived(component, name, component.dynamics.derived[name])
        if name in its_type.derived_parameters:
            return self._derived(component, name, its_type.derived_parameters[name])
        if name in its_type.constants:
            return self._documents.units.quantity(its_type.constants[name], "*", component.element)
        if name in its_type.parameters:
            return self._parameter(component, name)
        return None

    def _unchanging_state(self, component: Component, name: str) -> Value:
        """Return its start if that is one constant formula, and else make it a variable."""
        starts = [start.formula for start in component.dynamics.on_start if start.variable == name]
        if not starts:
            return Value(S.Zero)
        start = self.translate(starts[0], component)
        if len(starts) == 1 and not self.varies(start.formula):
            return start
        self.state(component, name)
        return self.known[component, name]

    def _derived(self, component: Component, name: str, derived: Derived) -> Value:
        """Return a derived variable's formula, or the symbol of a new definition that holds it."""
        value = self.translate(derived.formula, component)
        scale = value.scale if derived.dimension == "*" else display_unit(derived.dimension).scale
        formula = value.counted_in(scale)
        is_large = self.definitions.tree_size(formula).size > _MAX_INLINE_SIZE
        has_own_line = _has_own_line(component, name) or (is_large and not component.is_a("cell"))
        if formula.is_Atom or not has_own_line:
            return Value(formula, scale)
        symbol = Symbol(self.names.claim_for(component, name))
        # LEMS counts an inward current as positive, but readers expect g (V − E).
        if is_ionic_current(component) and name in ("iDensity", "i"):
            self.definitions.define(symbol, _negated_in_bracket(formula))
            return Value(-symbol, scale)
        self.definitions.define(symbol, formula)
        return Value(symbol, scale)

    def _parameter(self, component: Component, name: str) -> Value:
        """Return a parameter's number, or the symbol of a new parameter of the model."""
        element = component.element
        dimension = component.type.parameters[name]
        text = element.get(name) or component.type.defaults.get(name) or element.need(name)
        value = self._documents.units.quantity(text, dimension, element)
        number = float(value.formula)
        if dimension in _POSITIVE and number <= 0:
            raise element.error(f"The {dimension} of {element} must be greater than 0.")
        if not _is_adjustable(component, name, number):
            return value
        symbol = Symbol(self.names.claim_for(component, name))
        unit = display_unit(dimension).label
        self.parameters[symbol] = Parameter(symbol.name, number, unit, _lowest(dimension, number))
        return Value(symbol, value.scale)

    def _network_temperature(self) -> Value:
        """Return the temperature in K, in terms of the parameter `celsius`."""
        if self._temperature is not None:
            return self._temperature
        if self._kelvins is None:
            celsius = _DEFAULT_CELSIUS
            self.notes.append(
                "The cell depends on temperature, and no network gives one. The parameter "
                f"celsius is set to {celsius} °C, as in NEURON."
            )
        else:
            celsius = round(self._kelvins - float(ZERO_CELSIUS), _CELSIUS_DECIMALS)
        symbol = Symbol(self.names.claim("celsius"))
        lowest = min(-float(ZERO_CELSIUS), celsius)
        self.parameters[symbol] = Parameter(symbol.name, celsius, "°C", lowest)
        self._temperature = Value(symbol + ZERO_CELSIUS)
        return self._temperature


@contextmanager
def reporting_arithmetic_errors(component: Component) -> Iterator[None]:
    """Turn a division by zero or an overflow into a message that names the component."""
    element = component.element
    try:
        yield
    except ZeroDivisionError:
        raise element.error(f"A formula of {element} divides by zero.") from None
    except OverflowError:
        message = f"A formula of {element} gives a number that is too large to compute with."
        raise element.error(message) from None


def _operation(node: Node, operands: list[Value]) -> Value:
    """Return the result of a node's operator or function."""
    match node.form:
        case "sum":
            return values.total(operands)
        case "product":
            return values.product(operands)
        case "negative":
            return values.negated(*operands)
        case "inverse":
            return values.inverted(*operands)
        case "power":
            return values.raised(*operands)
        case "comparison":
            return values.compared(node.text, *operands)
        case "call":
            return values.called(node.text, *operands)
        case _:  # .and. or .or.
            result = operands[0].formula
            for operand in operands[1:]:
                result = Function(node.text)(result, operand.formula)
            return Value(result)


def _are_opposite(one: Case, other: Case) -> bool:
    """Return whether their conditions are such as x < y and x ≥ y."""
    first = tree_of(one.condition)
    second = tree_of(other.condition)
    return first.operands == second.operands and {first.text, second.text} in _OPPOSITE_SIGNS


def _has_own_line(component: Component, name: str) -> bool:
    """Return whether a reader of the equations expects to see this derived variable by name."""
    if component.is_a("baseVoltageDepRate", "baseVoltageDepVariable", "baseVoltageDepTime"):
        return False  # it shows as its gate's alpha, beta, inf or tau
    if name in _OWN_LINE:
        return True
    is_point_cell = not component.parent and not component.is_a("cell")
    return is_point_cell and not name.startswith("_")


def _is_adjustable(component: Component, name: str, number: float) -> bool:
    """Return whether a component's parameter becomes one of the model, with a slider."""
    # Within a channel everything is a number, so that rates can share their exponentials.
    if any(c.is_a("baseIonChannel") for c in (component, *component.ancestors())):
        return False
    if name == "vShift":
        return number != 0
    return name not in ("weight", "active")


def _lowest(dimension: str, number: float) -> float:
    """Return the lowest value that a user may give to a parameter that the file sets to this."""
    if dimension in _POSITIVE:
        return number / _POSITIVE_RANGE
    if dimension in _NOT_NEGATIVE and number >= 0:
        return 0
    return -math.inf


def _negated_in_bracket(product: Expr) -> Expr:
    """Return its negative, with the sign taken into its first bracket if it has one."""
    factors = list(Mul.make_args(product))
    place = next((i for i, factor in enumerate(factors) if factor.is_Add), 0)
    factors[place] = -factors[place]
    return Mul(*factors)
