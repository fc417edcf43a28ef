"""A parsed file's equations, in ms and mV."""

import math
from typing import Any

from sympy import Add, Expr, S, Symbol

from solvers.core.checks import InputError
from solvers.formats.cardiac.formulas import formula_of
from solvers.formats.cardiac.library import myokit
from solvers.formats.cardiac.names import INPUT, short_names
from solvers.formats.cardiac.pacing import Pacing
from solvers.formats.cardiac.parsed import Parsed, Quantity
from solvers.formats.cardiac.units import display_unit
from solvers.formats.exact import decimal
from solvers.symbolic.functions import TIME
from solvers.system.equations import Equations
from solvers.system.model import Parameter, Variable

_MAX_PARAMETERS = 1000  # trades the largest cell against the time to compile it


class Translation:
    """The formulas stay in the file's units. Names are converted on the way in, and rates out."""

    def __init__(self, parsed: Parsed, pacing: Pacing, voltage: Quantity) -> None:
        self._parsed = parsed
        self._pacing = pacing
        self._voltage = voltage
        self.time_unit = display_unit(parsed.model.time())
        self._needed = parsed.needed_by(parsed.states, [pacing.carrier])

        undefined = set(self._needed) & set(parsed.undefined)
        if undefined:
            name = min(x.qname() for x in undefined)
            raise InputError(f"{name} has no value and no formula. Give it one.")

        parameters = set(filter(self._is_parameter, self._needed))
        if len(parameters) > _MAX_PARAMETERS:
            raise InputError(
                f"The model passes the limit of {_MAX_PARAMETERS:,} parameters. Leave some out."
            )
        self._parameters = [x for x in parsed.model.variables(deep=True) if x in parameters]

        # The voltage leads, as in the built-in neurons.
        first = [x for x in parsed.states if x is voltage]
        rest = [x for x in parsed.states if x is not voltage]
        self._states = first + rest
        others = [x for x in self._needed if not x.is_state() and x not in parameters]
        self.names = short_names([first, rest, self._parameters, others])

    def _is_parameter(self, quantity: Quantity) -> bool:
        if quantity.is_state() or quantity.is_bound() or quantity is self._pacing.carrier:
            return False
        return not quantity.rhs().references()

    def variables(self) -> tuple[Variable, ...]:
        starts = self._parsed.starts
        return tuple(
            Variable(self.names[x], _converted(x, starts[x]), (-1, 1), display_unit(x).name)
            for x in self._states
        )

    def parameters(self) -> tuple[Parameter, ...]:
        values = self._parsed.constants
        return tuple(
            Parameter(self.names[x], _converted(x, values[x]), display_unit(x).name)
            for x in self._parameters
        )

    def input(self) -> Parameter | None:
        """Return the input. Without pacing it is a current per capacitance, added to dV/dt."""
        if self._pacing.carrier is not None:
            return Parameter(INPUT, 0.0, display_unit(self._pacing.carrier).name)
        if self._voltage is None:
            return None
        has_units = display_unit(self._voltage).name == "mV" and self.time_unit.name == "ms"
        return Parameter(INPUT, 0.0, "A/F" if has_units else "")

    def equations(self) -> Equations:
        # The formula that stands for each of Myokit's names and derivatives.
        known = {
            myokit().Name(x): self._in_own_unit(x)
            for x in (*self._parsed.states, *self._parameters)
        }
        known[self._parsed.model.time().lhs()] = TIME / decimal(self.time_unit.factor)
        used_rates = {
            used.var()
            for x in self._needed
            for used in x.rhs().references()
            if used.is_derivative()
        }
        definitions: dict[Symbol, Expr] = {}
        for quantity in self._needed:
            if quantity.lhs() in known:
                continue
            formula = self._formula(quantity, known)
            if quantity.is_state():
                symbol = Symbol(f"{self.names[quantity]}'")
                is_named = quantity in used_rates
            else:
                symbol = Symbol(self.names[quantity])
                is_named = not formula.is_Symbol and formula != 0
            if is_named:
                definitions[symbol] = formula
            known[quantity.lhs()] = symbol if is_named else formula
        rates = {self.names[x]: known[x.lhs()] * self._rate_factor(x) for x in self._states}
        constants = {p.name: p.value for p in (*self.parameters(), self.input()) if p}
        return Equations(rates, constants, definitions)

    def _formula(self, quantity: Quantity, known: dict[Any, Expr]) -> Expr:
        """Return a quantity's formula, with the input in place of the file's pacing."""
        pacing = self._pacing
        current = Symbol(INPUT)
        if quantity is pacing.carrier:
            t = known[self._parsed.model.time().lhs()]
            lifted = pacing.sign * current / decimal(display_unit(quantity).factor)
            return Add(lifted, *(pulses.formula(t) for pulses in pacing.others))
        if quantity.binding() == "pace":
            return S.Zero
        formula = formula_of(quantity, known)
        if quantity is self._voltage and pacing.carrier is None:
            return formula + current / self._rate_factor(quantity)
        return formula

    def _in_own_unit(self, quantity: Quantity) -> Expr:
        return Symbol(self.names[quantity]) / decimal(display_unit(quantity).factor)

    def _rate_factor(self, state: Quantity) -> Expr:
        return decimal(display_unit(state).factor) / decimal(self.time_unit.factor)


def _converted(quantity: Quantity, value: float) -> float:
    """Return a value of the quantity in its display unit."""
    factor = display_unit(quantity).factor
    if not math.isfinite(value * factor):
        raise InputError(f"The value of {quantity.qname()} is not finite. Give it a number.")
    return float(decimal(value) * decimal(factor))
