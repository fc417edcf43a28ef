"""Why a run failed, and whether a smaller step could help."""

import numpy as np
from sympy import Symbol

from solvers.core.arrays import Floats
from solvers.engine.evaluation import coefficients, slopes
from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for
from solvers.runs.status import Health
from solvers.symbolic.domains import undefined_part
from solvers.symbolic.functions import TIME
from solvers.symbolic.intervals import Interval
from solvers.system.model import Model
from solvers.system.problem import Problem

_MOST_STEPS = 1e10  # in a run: no sweep takes more
_PROBED_STATES = 500


def undefined_near(problem: Problem, t: float, state: Floats, reach: float) -> str:
    """The formula that is undefined at this state, or on the tangent within a time of `reach`."""
    equations, constants = problem.model.equations, np.array(problem.constants).reshape(-1, 1)
    with np.errstate(all="ignore"):
        speeds = slopes(equations, state[:, None], constants, t)[:, 0]
    is_here = ~np.isfinite(speeds)
    names = [name for name, fails in zip(equations.names, is_here, strict=True) if fails]
    ahead, later = (state, t) if names else (state + reach * speeds, t + reach)
    ends = zip(equations.names, np.minimum(state, ahead), np.maximum(state, ahead), strict=True)
    return undefined_part(
        (equations.regular(equations.rates[name]) for name in names or equations.names),
        {Symbol(name): Interval(low, high) for name, low, high in ends}
        | {TIME: Interval(t, later)},
        {
            Symbol(c): Interval.at(x)
            for c, x in zip(equations.constants, problem.constants, strict=True)
        },
        equations.regular.definitions,
    )


def with_remedy(
    own: Health, method: Method, problem: Problem, true: Health, true_states: Floats
) -> Health:
    """A failed or strayed run's health, with the way out that the true solution shows."""
    if true.status == "unstable":
        return own.advising(f"No step can help: the true solution too {true.brief}.")
    if own.variable is not None and own.allowed:
        values, (low, high) = true_states[own.variable], own.allowed
        if values.min() < low or values.max() > high:
            return own.advising("No step can help: the true solution does so too.")
    if not _damps_any_rate(method, problem.model):
        probes = true_states[:, :: max(1, true_states.shape[1] // _PROBED_STATES)]
        constants = np.array(problem.constants).reshape(-1, 1)
        rates = np.nan_to_num(-coefficients(problem.model.equations, probes, constants)[0]).max(
            axis=1
        )
        if rates.max() * problem.duration > _MOST_STEPS:
            return own.advising(
                f"No step can help: the time constant of {problem.model.names[rates.argmax()]} is "
                "too short for this method. Use an exponential or a semi-implicit one."
            )
    return own


def _damps_any_rate(method: Method, model: Model) -> bool:
    return all(
        stage.fraction > 0
        and not stage.slope_at_read
        and (r.is_exact or len(r.numerator) <= len(r.denominator))
        for stage in scheme_for(model, method).stages
        for _, r in stage.moves
    )
