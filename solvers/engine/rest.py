"""Where a run starts: as stated, or at its resting equilibrium, for many lanes at once."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.engine.evaluation import coefficients, jacobians, slopes
from solvers.engine.newton import Reach, newton
from solvers.system.model import Model
from solvers.system.problem import Problem

# A rest is expected near the guess. A lane that does not find it soon is relaxed and tried again.
_NEARBY = Reach(max_iterations=30, max_move=0.25, scale_grows=False)
# Steps of relaxation before each try of Newton's method. Nearly every lane needs none.
_RELAXATION_STEPS = (0, 100, 2000)
_RELAXATION_STEP_RATIO = 5  # to the model's own step: only the end matters, not the path
_RELAXED_MOVE = 1e-6  # in one step; Newton's method finds the remaining digits


def start_of(problem: Problem, constants: Floats | None = None) -> Floats:
    """Return the starting states [variable, lane], for lanes of constants or the problem's own."""
    if constants is None:
        states = _usual_start(problem.model, problem.constants).copy()
    else:
        states = usual_starts(problem.model, constants)
    for index, value in problem.initial:
        states[index] = value
    return states


@lru_cache(maxsize=64)
def _usual_start(model: Model, constants: tuple[float, ...]) -> Floats:
    return usual_starts(model, np.array(constants)[:, None])


def usual_starts(model: Model, constants: Floats) -> Floats:
    """Return each lane's stable equilibrium with no stimulus, if the model starts at rest.

    Otherwise, and in a lane where none is found, return the start that the model states.
    """
    stated = np.array([[variable.start] for variable in model.variables], dtype=float)
    states = np.repeat(stated, constants.shape[1], axis=1)
    if not model.experiment.starts_at_rest:
        return states
    pending = np.arange(constants.shape[1])
    with np.errstate(all="ignore"):
        for steps in _RELAXATION_STEPS:
            pending_constants = constants[:, pending]
            guesses = _relax(model, states[:, pending], pending_constants, steps)
            found = _equilibria_near(model, guesses, pending_constants)
            is_stable = _is_stable(model, found, pending_constants)
            states[:, pending[is_stable]] = found[:, is_stable]
            pending = pending[~is_stable]
            if not pending.size:
                break
    return states


def _relax(model: Model, states: Floats, constants: Floats, steps: int) -> Floats:
    """Take long backward Euler steps, which damp oscillations and keep equilibria."""
    h = _RELAXATION_STEP_RATIO * model.step
    for _ in range(steps):
        a, b = coefficients(model.equations, states, constants)
        before = states
        states = (before + h * b) / (1 - h * a)
        if not (np.abs(states - before) > _RELAXED_MOVE).any():
            break
    return states


def _equilibria_near(model: Model, guesses: Floats, constants: Floats) -> Floats:
    def linearise(states: Floats, lanes: Ints) -> tuple[Floats, Floats]:
        own = constants[:, lanes]
        return slopes(model.equations, states, own), jacobians(model, states, own)

    return newton(linearise, guesses, model.widths, _NEARBY)


def _is_stable(model: Model, equilibria: Floats, constants: Floats) -> NDArray[np.bool_]:
    """Return whether each lane's equilibrium is stable. One that is NaN is not."""
    matrices = jacobians(model, equilibria, constants)
    is_found = np.isfinite(equilibria).all(axis=0) & np.isfinite(matrices).all(axis=(1, 2))
    is_stable = np.zeros(len(matrices), bool)
    is_stable[is_found] = np.linalg.eigvals(matrices[is_found]).real.max(axis=1) < 0
    return is_stable
