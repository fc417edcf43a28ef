"""Which equation a method solves where noise multiplies the state, worked out from its stages.

With ΔW the integral of the noise over a step, any method moves x by g ΔW + θ g g′ ΔW² + …, and ΔW²
adds up as time does. So θ = 0 solves Itô's equation, and θ = ½ Stratonovich's. Each term of g g′ has
its own θ: how far the step has moved the term's source, on average, when it reads it.
"""

import numpy as np

from solvers.core.arrays import Floats
from solvers.methods.families import Method, Slot
from solvers.methods.schemes import Scheme, scheme_for
from solvers.system.model import Model
from solvers.system.problem import Problem
from solvers.system.senses import NoiseTerm, Sense, noise_terms, senses_differ, vanishes

_ITO_WEIGHT = 0.0
_STRATONOVICH_WEIGHT = 0.5
_WEIGHT_DIGITS = 9  # the fractions of a method of order 4 add up only to rounding
# A step of this share of the noise's interval has θ ten times nearer to ½ than a whole one has.
_WELL_BELOW = 0.1
_ROUNDING = 1e-9


def sense_of(problem: Problem, method: Method, h: float) -> Sense | None:
    """Return the equation that these steps solve, or None if the two senses are the same.

    Steps well below the noise's interval follow its path as the true solution does.
    """
    if not senses_differ(problem):
        return None
    model = problem.model
    weights = np.array([_weight(model, method, term) for term in noise_terms(model.equations)])
    step_in_intervals = h / model.equations.noises[0].interval
    is_well_below = step_in_intervals <= _WELL_BELOW + _ROUNDING
    if is_well_below or vanishes(problem, list(weights - _STRATONOVICH_WEIGHT)):
        return Sense.STRATONOVICH
    if step_in_intervals >= 1 - _ROUNDING and vanishes(problem, list(weights - _ITO_WEIGHT)):
        return Sense.ITO
    return Sense.NEITHER


def _weight(model: Model, method: Method, term: NoiseTerm) -> float:
    """Return the θ of one term."""
    names = {model.names[term.variable], model.names[term.source]}
    for partition in method.partitions or ():
        members = {model.names[model.index(name)] for name in partition}
        if names & members and names - members:  # it sees the source as it was before the step
            return _ITO_WEIGHT
    scheme = scheme_for(model, method)
    is_own = term.variable == term.source
    is_tangent = scheme.method.is_tangent and model.names[term.variable] == model.watch
    is_linear = term.is_linear or (is_own and is_tangent) or scheme.stages[0].is_coupled
    return round(_follow_step(scheme, term, is_linear), _WEIGHT_DIGITS)


def _follow_step(scheme: Scheme, term: NoiseTerm, is_linear: bool) -> float:
    """Return the θ that the stages give a term. A linear one is moved by a stability function."""
    group_of = {i: number for number, group in enumerate(scheme.groups) for i in group}
    # Both are [slot, group]. What a slot keeps of earlier steps is independent of this step's noise.
    moved: Floats = np.zeros((len(Slot), len(scheme.groups)))  # the factor of g ΔW
    weights = np.zeros_like(moved)  # the factor of g g′ ΔW²
    for stage in scheme.stages:
        for copy in stage.copies:
            for table in (moved, weights):
                column = table[:, copy.group]
                away = column[copy.origin] - column[copy.away_from]
                column[copy.target] = column[copy.origin] + copy.by * away
        before = moved.copy()
        for group, function in stage.moves:
            if is_linear:
                slope_at = stage.read if stage.slope_at_read else stage.origin
                seen = before[slope_at, group] + stage.fraction * function.second_coefficient
            else:
                seen = before[stage.read, group_of[term.source]]
            moved[stage.target, group] = before[stage.origin, group] + stage.fraction
            weights[stage.target, group] = weights[stage.origin, group] + stage.fraction * seen
    return float(weights[Slot.STATE, group_of[term.variable]])
