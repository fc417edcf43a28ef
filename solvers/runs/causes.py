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

# A sweep refuses a run of more steps, so a step that would need more is no remedy.
MAX_STEPS = 10**10
# States searched for the fastest rate. More would catch briefer peaks, and take longer.
_PROBED_STATES = 500


def undefined_near(problem: Problem, t: float, state: Floats, reach: float) -> str:
    """Return a sentence about a formula that is undefined near this state, or "" if none is.

    If every rate is finite at the state itself, the search follows the tangent for a time `reach`.
    """
    equations = problem.model.equations
    constants = np.array(problem.constants).reshape(-1, 1)
    with np.errstate(all="ignore"):
        speeds = slopes(equations, state[:, None], constants, t)[:, 0]
    suspects = [equations.names[i] for i in np.flatnonzero(~np.isfinite(speeds))]
    if suspects:
        end_state = state
        end_time = t
    else:
        suspects = list(equations.names)
        end_state = state + reach * speeds
        end_time = t + reach

    variable_ranges = {
        Symbol(name): Interval(np.minimum(first, last), np.maximum(first, last))
        for name, first, last in zip(equations.names, state, end_state, strict=True)
    }
    variable_ranges[TIME] = Interval(t, end_time)
    constant_ranges = {
        Symbol(name): Interval.at(value)
        for name, value in zip(equations.constants, problem.constants, strict=True)
    }
    rates = (equations.regular(equations.rates[name]) for name in suspects)
    return undefined_part(rates, variable_ranges, constant_ranges, equations.regular.definitions)


def with_true_remedy(
    own: Health, method: Method, problem: Problem, true: Health, true_states: Floats
) -> Health:
    """Return a troubled run's health, with another remedy if a smaller step would not help."""
    if true.is_solver_failure:  # it says nothing about what a smaller step would do
        return own
    if true.status == "unstable":
        return own.with_remedy(f"No step can help: the true solution too {true.brief}.")
    if _leaves_same_range(own, true_states):
        return own.with_remedy("No step can help: the true solution does so too.")
    if not _is_stable_at_any_rate(method, problem.model):
        rates = _fastest_decay_rates(problem, true_states)
        # Such a method needs about one step for each time constant.
        if rates.max() * problem.duration > MAX_STEPS:
            name = problem.model.names[rates.argmax()]
            return own.with_remedy(
                f"No step can help: the time constant of {name} is too short for this method. "
                "Use an exponential or a semi-implicit one."
            )
    return own


def _leaves_same_range(own: Health, true_states: Floats) -> bool:
    """Tell whether the true solution also leaves the range that the run left."""
    if own.variable is None or own.allowed is None:
        return False
    low, high = own.allowed
    values = true_states[own.variable]
    return bool(values.min() < low or values.max() > high)


def _fastest_decay_rates(problem: Problem, states: Floats) -> Floats:
    """Return each variable's largest −a among evenly chosen states."""
    stride = max(1, states.shape[1] // _PROBED_STATES)
    constants = np.array(problem.constants).reshape(-1, 1)
    a, _ = coefficients(problem.model.equations, states[:, ::stride], constants)
    return np.asarray(np.nan_to_num(-a).max(axis=1))


def _is_stable_at_any_rate(method: Method, model: Model) -> bool:
    """Tell whether a step stays bounded however fast a variable decays."""
    for stage in scheme_for(model, method).stages:
        for _, function in stage.moves:
            is_bounded = function.is_exact or len(function.numerator) <= len(function.denominator)
            if stage.fraction <= 0 or stage.slope_at_read or not is_bounded:
                return False
    return True
