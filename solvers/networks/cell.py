"""A cell's equations with its synapses written in, as a model like any other."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from sympy import S, Symbol

from solvers.model import Model, Parameter, Variable
from solvers.networks.description import Connections, GapJunctions, GradedSynapses
from solvers.symbolic.functions import exp


def tagged(name: str, number: int) -> str:
    """A name for one set of synapses, which no model can have already."""
    return f"{name}[{number}]"


def wired_cell(cell: Model, synapses: Sequence[Connections]) -> Model:
    """Every number of a synapse is a parameter, so that only their kinds call for compiling."""
    return _wired(cell, tuple(map(type, synapses)))


@lru_cache(maxsize=16)
def _wired(cell: Model, kinds: tuple[type[Connections], ...]) -> Model:
    assert cell.input
    V, current = Symbol(cell.watch), S.Zero
    variables, gathered, kicked = [], {}, []
    for number, kind in enumerate(kinds):
        s, g, total, weight, reversal, rise, decay, threshold, slope = (
            Symbol(tagged(name, number))
            for name in (
                "s",
                "g",
                "sum",
                "total",
                "reversal",
                "rise",
                "decay",
                "threshold",
                "slope",
            )
        )
        if issubclass(kind, GapJunctions):
            gathered[total.name] = V.name
            current += total - weight * V
        elif issubclass(kind, GradedSynapses):
            release = 1 / (1 + exp((threshold - V) / slope))
            rate = release * (1 - s) / rise - s / decay
            variables.append(Variable(s.name, rate, 0, (0, 1), gate=True))
            gathered[total.name] = s.name
            current += total * (reversal - V)
        else:
            variables.append(Variable(g.name, -g / decay, 0, (0, 1)))
            kicked.append(g.name)
            current += g * (reversal - V)

    own = {V, *(Symbol(variable.name) for variable in variables)}
    added = (
        current.free_symbols.union(*(variable.rate.free_symbols for variable in variables)) - own
    )
    swap = {Symbol(cell.input.name): Symbol(cell.input.name) + current}
    return replace(
        cell,
        variables=(*(replace(v, rate=v.rate.xreplace(swap)) for v in cell.variables), *variables),
        definitions={name: formula.xreplace(swap) for name, formula in cell.definitions.items()},
        parameters=(*cell.constants, *(Parameter(name, 0) for name in sorted(map(str, added)))),
        outputs={},
        gathered=gathered,
        kicked=tuple(kicked),
    )
