"""A method laid over one model: which variables move together, and by which a and b."""

import math
from functools import lru_cache
from typing import NamedTuple

from sympy import Rational, Symbol

from solvers.methods.families import Grouping, Method, Stage
from solvers.symbolic.derivatives import tangent_form
from solvers.symbolic.linearity import LinearForm
from solvers.system.model import Model

# NEURON finds the slope of a current by raising the voltage by 0.001 mV.
_NUDGE_EXPONENT = -3
_RANGE_IN_MILLIVOLTS = 150  # about that of a spiking cell, from which a voltage's unit is inferred
_SPAN_MARGIN = 0.25  # by which the usual range of a fraction may be drawn beyond [0, 1]


class Scheme(NamedTuple):
    method: Method  # whose stages these are
    groups: tuple[tuple[int, ...], ...]  # a stage names them by number
    stages: list[Stage]
    forms: list[LinearForm]  # for each variable

    def moved_by(self, stage: Stage) -> list[int]:
        """Return the variables that a stage moves, in order."""
        return sorted(i for group, _ in stage.moves for i in self.groups[group])


@lru_cache(maxsize=128)
def scheme_for(model: Model, method: Method) -> Scheme:
    voltage_is_first_block = model.blocks[0] == (model.index(model.watch),)
    if method.otherwise and not (model.conditionally_linear and voltage_is_first_block):
        method = method.otherwise
    elif method.reduces_to and is_reduced(method, model):
        method = method.reduces_to
    groups = method.groups or _groups(model, method.grouping)
    forms = _tangent_forms(model) if method.is_tangent else model.equations.finite_forms
    return Scheme(method, groups, method.stages(len(groups)), forms)


def _tangent_forms(model: Model) -> list[LinearForm]:
    """Return each variable's a and b, with the voltage's taken from its slope as NEURON does."""
    watch = model.index(model.watch)
    unit_exponent = round(math.log10(model.widths[watch] / _RANGE_IN_MILLIVOLTS))
    nudge = Rational(10) ** (unit_exponent + _NUDGE_EXPONENT)
    definitions = model.equations.regular.definitions
    forms = list(model.equations.finite_forms)
    forms[watch] = tangent_form(forms[watch], Symbol(model.watch), nudge, definitions)
    return forms


def is_reduced(method: Method, model: Model) -> bool:
    """Return whether, on this model, the method is just the one that it extends."""
    if not method.reduces_to or not model.conditionally_linear:
        return False
    has_gaps = model.watch in model.equations.gathered.values()
    return not has_gaps and _groups(model, method.grouping) == model.blocks


def gates_of(model: Model) -> list[int]:
    """Return the positions of the variables that Rush–Larsen moves exactly."""
    written = model.origin.written_gates or ()
    return [
        i
        for i, variable in enumerate(model.variables)
        if variable.gate or variable.name in written or _is_lone_gate(model, i)
    ]


def _is_lone_gate(model: Model, i: int) -> bool:
    """Return whether a fraction relaxes at rates that no variable affects, as a drug's block does."""
    variable = model.variables[i]
    equations = model.equations
    form = equations.forms[variable.name]
    varying = [*model.names, *equations.gathered, *(noise.name for noise in equations.noises)]
    if variable.name == model.watch or not equations.needs[i].isdisjoint(varying):
        return False
    low, high = variable.span
    is_fraction = low >= -_SPAN_MARGIN and high <= 1 + _SPAN_MARGIN
    return is_fraction and form.a != 0 and form.b != 0


def _groups(model: Model, grouping: Grouping) -> tuple[tuple[int, ...], ...]:
    """Return the variables that move together. No group is empty."""
    everything = range(len(model.names))
    match grouping:
        case Grouping.BLOCKS:
            return model.blocks
        case Grouping.WHOLE:
            first = set(everything)
        case Grouping.GATES:
            first = set(everything) - set(gates_of(model))
        case Grouping.WATCHED:
            first = {model.index(model.watch)}
    others = set(everything) - first
    return tuple(tuple(sorted(group)) for group in (first, others) if group)
