"""A cell's equations with its synapses written in, as a model like any other."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from sympy import Expr, S, Symbol

from solvers.networks.description import Connections, GapJunctions, GradedSynapses
from solvers.symbolic.functions import exp
from solvers.system.equations import Equations
from solvers.system.model import Model, Parameter, Variable

# The fields of a set of synapses that become parameters of the cell, where it has them.
SYNAPSE_PARAMETERS = ("reversal", "rise", "decay", "threshold", "slope")


def tagged(name: str, number: int) -> str:
    """Return a name for a quantity of one set of synapses, which no model can have already."""
    return f"{name}[{number}]"


def wired_cell(cell: Model, synapses: Sequence[Connections]) -> Model:
    """Return the cell with the synapses' variables added, and their currents joined to its input.

    Every number of a synapse is a parameter, so that only their kinds call for compiling.
    """
    return _wired(cell, tuple(map(type, synapses)))


class _SynapseTerms(NamedTuple):
    """What one set of synapses adds to a cell's equations."""

    current: Expr
    rates: dict[Variable, Expr]
    gathered: dict[str, str]  # a constant, and the other cells' variable whose weighted sum it is
    kicked: tuple[str, ...]  # the variables that jump when another cell fires


def _synapse_terms(kind: type[Connections], number: int, V: Symbol) -> _SynapseTerms:
    def symbol(name: str) -> Symbol:
        return Symbol(tagged(name, number))

    weighted_sum = symbol("sum")
    if issubclass(kind, GapJunctions):
        current = weighted_sum - symbol("total") * V  # the total is that of the cell's weights
        return _SynapseTerms(current, {}, {weighted_sum.name: V.name}, ())

    driving_force = symbol("reversal") - V
    if issubclass(kind, GradedSynapses):
        s = symbol("s")
        release = 1 / (1 + exp((symbol("threshold") - V) / symbol("slope")))
        rate = release * (1 - s) / symbol("rise") - s / symbol("decay")
        rates = {Variable(s.name, 0, (0, 1), gate=True): rate}
        return _SynapseTerms(weighted_sum * driving_force, rates, {weighted_sum.name: s.name}, ())

    g = symbol("g")
    rates = {Variable(g.name, 0, (0, 1)): -g / symbol("decay")}
    return _SynapseTerms(g * driving_force, rates, {}, (g.name,))


@lru_cache(maxsize=16)
def _wired(cell: Model, kinds: tuple[type[Connections], ...]) -> Model:
    assert cell.experiment.input
    current = S.Zero
    added: dict[Variable, Expr] = {}
    gathered: dict[str, str] = {}
    kicked: tuple[str, ...] = ()
    for number, kind in enumerate(kinds):
        terms = _synapse_terms(kind, number, Symbol(cell.watch))
        current += terms.current
        added |= terms.rates
        gathered |= terms.gathered
        kicked += terms.kicked

    cell_input = Symbol(cell.experiment.input.name)
    with_synapses = {cell_input: cell_input + current}
    own = cell.equations
    rates = {name: rate.xreplace(with_synapses) for name, rate in own.rates.items()}
    rates |= {variable.name: rate for variable, rate in added.items()}
    definitions = {name: value.xreplace(with_synapses) for name, value in own.definitions.items()}

    used = {symbol.name for part in (current, *added.values()) for symbol in part.free_symbols}
    constants = (*cell.constants, *(Parameter(name, 0) for name in sorted(used - set(rates))))
    values = {constant.name: constant.value for constant in constants}
    equations = Equations(rates, values, definitions, {}, gathered, kicked)
    return replace(
        cell, equations=equations, variables=(*cell.variables, *added), parameters=constants
    )
