"""Where a run sits on a rate's 0/0. We take the limit there, and other simulators do not."""

import math

import numpy as np
from sympy import Symbol

from solvers.core.arrays import Floats
from solvers.engine.evaluation import Formulas
from solvers.engine.rest import start_of
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import TIME
from solvers.symbolic.samples import Sample
from solvers.system.forcing import constants_at
from solvers.system.problem import Problem

_NUDGE_EXPONENT = -6  # of a variable's range: it clears a rate's 0/0, and does not show in a trace
_SAMPLES = 10_000  # in time, so that even a brief step of a clamp holds some
_ROUNDING = 1e-12  # of a divisor's largest value


def zero_over_zero(problem: Problem) -> str:
    """Return a sentence on how to avoid such a point, or nothing if the run meets none."""
    if _is_clamped_on_one(problem):
        return "A rate is 0/0 at a level of the clamp, so move that level by 0.0001 mV."
    return _at_the_start(problem)


def _is_clamped_on_one(problem: Problem) -> bool:
    """Return whether a divisor that no variable affects, such as 1 − exp(V), is 0 for a while."""
    equations = problem.model.equations
    definitions = Definitions(equations.definitions)
    variables = set(map(Symbol, equations.names))
    divisors = [
        node.base
        for node in definitions.nodes(equations.rates.values())
        if node.is_Pow and node.exp < 0 and definitions.leaves(node).isdisjoint(variables)
    ]
    divisors = [divisor for divisor in divisors if definitions.cost([divisor]).calls]
    if not divisors:
        return False
    t = np.linspace(0, problem.duration, _SAMPLES)
    values = Formulas(equations, divisors)(t, start_of(problem), constants_at(problem, t))
    return bool((np.abs(values) <= _ROUNDING * np.abs(values).max(axis=1, keepdims=True)).any())


def _at_the_start(problem: Problem) -> str:
    model = problem.model
    watch = model.index(model.watch)
    start = start_of(problem)[:, 0]
    nudged = start.copy()
    nudged[watch] += 10.0 ** (round(math.log10(model.widths[watch])) + _NUDGE_EXPONENT)
    if _undefined_rates(problem, start) <= _undefined_rates(problem, nudged):
        return ""
    value = f"{nudged[watch]:.10g} {model.watched.unit}".rstrip()
    return f"A rate is 0/0 where {model.watch} starts, so start it at {value}."


def _undefined_rates(problem: Problem, state: Floats) -> int:
    equations = problem.model.equations
    names = [*equations.names, *(constant.name for constant in problem.model.constants), TIME.name]
    values = [*state.tolist(), *problem.constants, 0.0]
    point = dict(zip(map(Symbol, names), values, strict=True))
    sample = Sample(Definitions(equations.definitions), point)
    return sum(math.isnan(sample(rate)) for rate in equations.rates.values())
