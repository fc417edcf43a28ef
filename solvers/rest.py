"""A neuron's resting equilibrium, for many parameter sets at once."""

import numpy as np

from solvers.arrays import Floats
from solvers.engine.field import coefficients, slopes
from solvers.model import Model


def resting_states(model: Model, constants: Floats) -> Floats:
    """The stable equilibrium of each lane with no stimulus, or else the model's stated start."""
    stated = np.array([[variable.start] for variable in model.variables], dtype=float)
    states = np.repeat(stated, constants.shape[1], axis=1)
    pending = np.arange(constants.shape[1])
    with np.errstate(all="ignore"):
        # Newton's method settles nearly every lane; the others are first let relax.
        for relaxation_steps in (0, 100, 2000):
            guesses = _relaxed(model, states[:, pending], constants[:, pending], relaxation_steps)
            found, at_rest = _newton(model, guesses, constants[:, pending])
            states[:, pending[at_rest]] = found[:, at_rest]
            pending = pending[~at_rest]
            if not pending.size:
                break
    return states


def _relaxed(model: Model, states: Floats, constants: Floats, steps: int) -> Floats:
    """Long backward Euler steps, which damp oscillations and keep equilibria."""
    h = 5 * model.step
    for _ in range(steps):
        a, b = coefficients(model, states, constants)
        states, before = (states + h * b) / (1 - h * a), states
        if not (np.abs(states - before) > 1e-6).any():
            break
    return states


def _newton(model: Model, states: Floats, constants: Floats) -> tuple[Floats, np.ndarray]:
    scales = np.array([[v.span[1] - v.span[0]] for v in model.variables])
    for _ in range(30):
        jacobians = _jacobians(model, states, constants, scales[:, 0])
        usable = np.asarray(np.isfinite(jacobians).all(axis=(1, 2)))
        usable[usable] = np.linalg.det(jacobians[usable]) != 0
        jacobians[~usable] = np.eye(len(states))
        change = np.linalg.solve(jacobians, slopes(model, states, constants).T[..., None])[..., 0].T
        size = np.abs(change / scales).max(axis=0)
        states = states - change / np.maximum(1, size / 0.25)
        if not (usable & (size > 1e-13)).any():
            break
    stable = np.linalg.eigvals(jacobians).real.max(axis=1) < 0
    return states, usable & (size < 1e-9) & stable


def _jacobians(model: Model, states: Floats, constants: Floats, scales: Floats) -> Floats:
    """[lane, equation, variable], by central differences."""
    size, lanes = states.shape
    deltas = 1e-6 * scales
    offsets = np.hstack([np.diag(deltas), -np.diag(deltas)])
    probes = (states[:, :, None] + offsets[:, None, :]).reshape(size, -1)
    values = slopes(model, probes, np.repeat(constants, 2 * size, axis=1))
    ahead, behind = np.moveaxis(values.reshape(size, lanes, 2, size), 2, 0)
    jacobians: Floats = np.moveaxis((ahead - behind) / (2 * deltas), 1, 0).copy()
    return jacobians
