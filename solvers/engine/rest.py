"""Where a run starts: as stated, or at its resting equilibrium, for many lanes at once."""

from functools import lru_cache

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.evaluation import coefficients, jacobians, slopes
from solvers.system.model import Model
from solvers.system.problem import Problem

_RELAXATIONS = (0, 100, 2000)  # steps before each try of Newton's method
_LONG_STEP = 5  # times the model's own
_NEWTON_STEPS, _LONGEST_MOVE = 30, 0.25
_NUDGE, _CONVERGED, _ACCEPTED = 1e-6, 1e-13, 1e-9  # like the move, of a variable's usual range


def start_of(problem: Problem, constants: Floats | None = None) -> Floats:
    """[variable, lane], for lanes of constants or for the problem's own."""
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
    """The stable equilibrium of each lane with no stimulus, if it should start there and has one."""
    stated = np.array([[variable.start] for variable in model.variables], dtype=float)
    states = np.repeat(stated, constants.shape[1], axis=1)
    pending = np.arange(constants.shape[1])
    with np.errstate(all="ignore"):
        # Newton's method settles nearly every lane; the others are first let relax.
        for relaxation_steps in _RELAXATIONS if model.experiment.starts_at_rest else ():
            guesses = _relaxed(model, states[:, pending], constants[:, pending], relaxation_steps)
            found, at_rest = _newton(model, guesses, constants[:, pending])
            states[:, pending[at_rest]] = found[:, at_rest]
            pending = pending[~at_rest]
            if not pending.size:
                break
    return states


def _relaxed(model: Model, states: Floats, constants: Floats, steps: int) -> Floats:
    """Long backward Euler steps, which damp oscillations and keep equilibria."""
    h = _LONG_STEP * model.step
    for _ in range(steps):
        a, b = coefficients(model.equations, states, constants)
        states, before = (states + h * b) / (1 - h * a), states
        if not (np.abs(states - before) > _NUDGE).any():
            break
    return states


def _newton(model: Model, states: Floats, constants: Floats) -> tuple[Floats, np.ndarray]:
    for _ in range(_NEWTON_STEPS):
        matrices = jacobians(model, states, constants)
        usable = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
        usable[usable] = np.linalg.det(matrices[usable]) != 0
        matrices[~usable] = np.eye(len(states))
        change = np.linalg.solve(matrices, slopes(model.equations, states, constants).T[..., None])[
            ..., 0
        ].T
        size = np.abs(change / model.widths[:, None]).max(axis=0)
        states = states - change / np.maximum(1, size / _LONGEST_MOVE)
        if not (usable & (size > _CONVERGED)).any():
            break
    stable = np.linalg.eigvals(matrices).real.max(axis=1) < 0
    return states, usable & (size < _ACCEPTED) & stable
