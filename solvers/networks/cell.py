"""A cell's equations with its synapses written in, as a model like any other."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from sympy import Expr, S, Symbol

from solvers.networks.description import Connections, GapJunctions, GradedSynapses
from solvers.symbolic.functions import exp
from solvers.system.equations import Equations
from solvers.system.model import Model, Parameter, Variable

NUMBERS = ("reversal", "rise", "decay", "threshold", "slope")  # that a set of synapses may have


def tagged(name: str, number: int) -> str:
    """A name for one set of synapses, which no model can have already."""
    return f"{name}[{number}]"


def wired_cell(cell: Model, synapses: Sequence[Connections]) -> Model:
    """Every number of a synapse is a parameter, so that only their kinds call for compiling."""
    return _wired(cell, tuple(map(type, synapses)))


@lru_cache(maxsize=16)
def _wired(cell: Model, kinds: tuple[type[Connections], ...]) -> Model:
    assert cell.experiment.input
    V, current, own = Symbol(cell.watch), S.Zero, cell.equations
    added, gathered, kicked = dict[Variable, Expr](), {}, []
    for number, kind in enumerate(kinds):
        s, g, total, weight, reversal, rise, decay, threshold, slope = (
            Symbol(tagged(name, number)) for name in ("s", "g", "sum", "total", *NUMBERS)
        )
        if issubclass(kind, GapJunctions):
            gathered[total.name] = V.name
            current += total - weight * V
        elif issubclass(kind, GradedSynapses):
            release = 1 / (1 + exp((threshold - V) / slope))
            added[Variable(s.name, 0, (0, 1), gate=True)] = release * (1 - s) / rise - s / decay
            gathered[total.name] = s.name
            current += total * (reversal - V)
        else:
            added[Variable(g.name, 0, (0, 1))] = -g / decay
            kicked.append(g.name)
            current += g * (reversal - V)

    swap = {(name := Symbol(cell.experiment.input.name)): name + current}
    rates = {x: rate.xreplace(swap) for x, rate in own.rates.items()}
    rates |= {variable.name: rate for variable, rate in added.items()}
    used = {symbol.name for part in (current, *added.values()) for symbol in part.free_symbols}
    constants = (*cell.constants, *(Parameter(name, 0) for name in sorted(used - set(rates))))
    definitions = {name: formula.xreplace(swap) for name, formula in own.definitions.items()}
    values = {constant.name: constant.value for constant in constants}
    equations = Equations(rates, values, definitions, {}, gathered, tuple(kicked))
    return replace(
        cell, equations=equations, variables=(*cell.variables, *added), parameters=constants
    )
