"""A parsed file's equations, in ms and mV."""

import math
from typing import Any

from sympy import Add, Expr, S, Symbol

from solvers.core.checks import InputError
from solvers.formats.cardiac.formulas import decimal, formula_of
from solvers.formats.cardiac.library import myokit
from solvers.formats.cardiac.names import INPUT, short_names
from solvers.formats.cardiac.pacing import Pacing
from solvers.formats.cardiac.parsed import Parsed, Quantity
from solvers.formats.cardiac.units import shown
from solvers.symbolic.functions import TIME
from solvers.system.equations import Equations
from solvers.system.model import Parameter, Variable

MOST_PARAMETERS = 1000


class Translation:
    """The formulas stay in the file's units. Names are converted on the way in, and rates out."""

    def __init__(self, parsed: Parsed, pacing: Pacing, voltage: Quantity) -> None:
        self._parsed, self._pacing, self._voltage = parsed, pacing, voltage
        self.clock = shown(parsed.model.time())
        self._needed = parsed.needed_by(parsed.states, [pacing.carrier])
        if lacking := sorted(x.qname() for x in {*self._needed} & {*parsed.undefined}):
            raise InputError(f"{lacking[0]} has no value and no formula. Give it one.")
        plain = {x for x in self._needed if not x.is_state() and x is not pacing.carrier}
        numbers = {x for x in plain if not x.rhs().references() and not x.is_bound()}
        self._numbers = [x for x in parsed.model.variables(deep=True) if x in numbers]
        if len(numbers) > MOST_PARAMETERS:
            raise InputError(
                f"The model passes the limit of {MOST_PARAMETERS:,} parameters. Leave some out."
            )
        others = [x for x in self._needed if not x.is_state() and x not in numbers]
        first = [x for x in parsed.states if x is voltage]
        rest = [x for x in parsed.states if x is not voltage]
        self._states = [*first, *rest]  # the voltage leads, as in the built-in neurons
        self.names = short_names([first, rest, self._numbers, others])

    def variables(self) -> tuple[Variable, ...]:
        starts = self._parsed.starts
        return tuple(
            Variable(self.names[x], _converted(x, starts[x]), (-1, 1), shown(x).unit)
            for x in self._states
        )

    def parameters(self) -> tuple[Parameter, ...]:
        values = self._parsed.constants
        return tuple(
            Parameter(self.names[x], _converted(x, values[x]), shown(x).unit) for x in self._numbers
        )

    def input(self) -> Parameter | None:
        """A cell without pacing gets a current per capacitance, which adds to its voltage's rate."""
        if (carrier := self._pacing.carrier) is not None:
            return Parameter(INPUT, 0.0, shown(carrier).unit)
        if self._voltage is None:
            return None
        has_units = (shown(self._voltage).unit, self.clock.unit) == ("mV", "ms")
        return Parameter(INPUT, 0.0, "A/F" * has_units)

    def equations(self) -> Equations:
        parsed, name_of = self._parsed, myokit().Name
        known = {name_of(x): self._in_own_unit(x) for x in (*parsed.states, *self._numbers)}
        known[parsed.model.time().lhs()] = TIME / decimal(self.clock.factor)
        definitions = dict[Symbol, Expr]()
        derived = {r.var() for x in self._needed for r in x.rhs().references() if r.is_derivative()}
        for quantity in (x for x in self._needed if x.lhs() not in known):
            formula = self._formula(quantity, known)
            is_rate = quantity.is_state()
            if quantity in derived or not (is_rate or formula.is_Symbol or formula == 0):
                symbol = Symbol(self.names[quantity] + "'" * is_rate)
                definitions[symbol], formula = formula, symbol
            known[quantity.lhs()] = formula
        rates = {self.names[x]: known[x.lhs()] * self._rate_factor(x) for x in self._states}
        constants = {p.name: p.value for p in (*self.parameters(), self.input()) if p}
        return Equations(rates, constants, definitions)

    def _formula(self, quantity: Quantity, known: dict[Any, Expr]) -> Expr:
        pacing, current = self._pacing, Symbol(INPUT)
        if quantity is pacing.carrier:
            t = known[self._parsed.model.time().lhs()]
            lifted = pacing.sign * current / decimal(shown(quantity).factor)
            return Add(lifted, *(pulses.formula(t) for pulses in pacing.others))
        if quantity.binding() == "pace":
            return S.Zero
        formula = formula_of(quantity, known)
        if quantity is self._voltage and pacing.carrier is None:
            return formula + current / self._rate_factor(quantity)
        return formula

    def _in_own_unit(self, quantity: Quantity) -> Expr:
        return Symbol(self.names[quantity]) / decimal(shown(quantity).factor)

    def _rate_factor(self, state: Quantity) -> Expr:
        return decimal(shown(state).factor) / decimal(self.clock.factor)


def _converted(quantity: Quantity, value: float) -> float:
    if not math.isfinite(value * (factor := shown(quantity).factor)):
        raise InputError(f"The value of {quantity.qname()} is not finite. Give it a number.")
    return float(decimal(value) * decimal(factor))
