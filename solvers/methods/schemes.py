"""A method laid over one model: which variables move together, and by which a and b."""

import math
from functools import lru_cache
from typing import NamedTuple

from sympy import Rational, Symbol

from solvers.methods.families import Grouping, Method, Stage
from solvers.symbolic.derivatives import tangent_form
from solvers.symbolic.linearity import LinearForm
from solvers.system.model import Model

_USUAL_RANGE, _NUDGE_DIGITS = 150, 3  # of a voltage in mV, which NEURON nudges by 0.001


class Scheme(NamedTuple):
    method: Method  # whose stages these are
    groups: tuple[tuple[int, ...], ...]  # a stage names them by number
    stages: list[Stage]
    forms: list[LinearForm]  # for each variable


@lru_cache(maxsize=128)
def scheme_for(model: Model, method: Method) -> Scheme:
    is_usual = model.conditionally_linear and model.blocks[0] == (model.index(model.watch),)
    if method.otherwise and not is_usual:
        method = method.otherwise
    elif method.reduces_to and is_reduced(method, model):
        method = method.reduces_to
    groups, forms = _groups(model, method.grouping), model.equations.finite_forms
    if method.is_tangent:
        watch, forms = model.index(model.watch), list(forms)
        nudge = Rational(10) ** (
            round(math.log10(model.widths[watch] / _USUAL_RANGE)) - _NUDGE_DIGITS
        )
        definitions = model.equations.regular.definitions
        forms[watch] = tangent_form(forms[watch], Symbol(model.watch), nudge, definitions)
    return Scheme(method, groups, method.stages(len(groups)), forms)


def is_reduced(method: Method, model: Model) -> bool:
    """Whether on this model it is just the method that it extends."""
    if not method.reduces_to or not model.conditionally_linear:
        return False
    has_gaps = model.watch in model.equations.gathered.values()
    return not has_gaps and _groups(model, method.grouping) == model.blocks


def _groups(model: Model, grouping: Grouping) -> tuple[tuple[int, ...], ...]:
    everything = range(len(model.names))
    match grouping:
        case Grouping.BLOCKS:
            return model.blocks
        case Grouping.WHOLE:
            first = set(everything)
        case Grouping.GATES:
            first = {i for i in everything if not model.variables[i].gate}
        case Grouping.WATCHED:
            first = {model.index(model.watch)}
    return tuple(
        filter(None, (tuple(sorted(first)), tuple(i for i in everything if i not in first)))
    )
