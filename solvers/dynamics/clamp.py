"""Equilibria from a cell's steady-state current–voltage curve.

With the voltage clamped, the other variables settle, and the voltage's own rate is then a function
of the voltage alone. Its zeros are bracketed on a grid. Two zeros near a fold may lie between the
same two points, so the grid is also made finer wherever the rate dips towards 0.
"""

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.dynamics.autonomous import AutonomousSystem
from solvers.engine.evaluation import coefficients
from solvers.engine.newton import Reach, newton

_RELAXATIONS = 8  # each lets a steady state pass one link further along a chain of variables
_SETTLED = 1e-12  # of a variable's size: a move that only rounding makes
_CLAMPED = Reach(max_iterations=25, max_move=0.9, scale_grows=True)  # no pool jumps past 0

# A resting cell's usual range says nothing of where it can go. So the grid reaches this many usual
# ranges to each side, with a spacing that grows with the distance.
_REACH = 1e5
_MAX_POINTS = 600  # in each lane, which puts them 4% of the distance apart
_MIN_POINTS = 30  # with fewer, the grid would find nothing that Newton's method does not
_MAX_JACOBIAN_ENTRIES = 1_000_000  # over the whole grid, which bounds the time and the memory
# More zeros mean that the rate is periodic, as an angle's is. Only those in the usual range count.
_MAX_ZEROS = 12

_FINER_POINTS = 49  # across three intervals, which makes them 16 times finer
_ROUNDS = 4  # after which two zeros that are still not parted would count as one


def bracketed_equilibria(system: AutonomousSystem) -> tuple[Ints, Floats]:
    """Return the lanes and the states [variable, zero] that lie very near the curve's zeros."""
    size = len(system.model.names)
    points = min(_MAX_JACOBIAN_ENTRIES // (system.lanes * size**2), _MAX_POINTS)
    if points < _MIN_POINTS:
        return np.empty(0, np.int64), np.empty((size, 0))
    low, high = system.model.variables[system.watch].span
    distances = np.sinh(np.linspace(-1, 1, points) * np.arcsinh(_REACH))
    voltages = np.tile((low + high) / 2 + (high - low) * distances, (system.lanes, 1))
    lanes = np.arange(system.lanes)
    guesses = np.repeat(system.start, system.lanes, axis=1)

    # Each row of `voltages` is a grid, with its own lane and its own guess of the other variables.
    for finished_rounds in range(_ROUNDS + 1):
        states, rates = _curve(system, lanes, voltages, guesses)
        is_suspect = _may_hold_zeros(rates)
        if finished_rounds == 0:
            is_suspect[is_suspect.sum(axis=1) > _MAX_ZEROS] &= np.abs(distances[:-1]) < 1
        else:
            is_suspect[is_suspect.sum(axis=1) > _MAX_ZEROS] = False  # only rounding is left
        rows, columns = np.nonzero(is_suspect)
        lanes = lanes[rows]
        guesses = states[:, rows, columns]
        if not rows.size:
            break
        first = voltages[rows, np.maximum(columns - 1, 0)]
        last = voltages[rows, np.minimum(columns + 2, voltages.shape[1] - 1)]
        voltages = np.linspace(first, last, _FINER_POINTS, axis=1)
    return lanes, guesses


def relaxed(system: AutonomousSystem, states: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Move each variable but the voltage to its own steady state, a few times over.

    Return the new states, and for each lane whether all of them have settled.
    """
    is_free = (np.arange(len(states)) != system.watch)[:, None]
    is_nonlinear = np.array([[bool(form.frozen)] for form in system.model.equations.forms.values()])
    widths = system.model.widths[:, None]
    for _ in range(_RELAXATIONS):
        # An empty pool's pump may have no slope, which would leave the pool empty.
        states = np.where(is_free & is_nonlinear & (states == 0), widths, states)
        a, b = coefficients(system.model.equations, states, system.constants, system.t)
        steady = -b / a
        can_settle = (a < 0) & np.isfinite(steady)
        is_moving = is_free & can_settle & (np.abs(steady - states) > _SETTLED * np.abs(steady))
        # A pool with a cooperative pump would overshoot for ever, so it goes half way, in ratio.
        half_way = np.sqrt(states * steady)
        target = np.where(is_nonlinear & (states > 0) & (steady > 0), half_way, steady)
        states = np.where(is_moving, target, states)
        if not is_moving.any():
            break
    return states, np.asarray(((can_settle & ~is_moving) | ~is_free).all(axis=0))


def _curve(
    system: AutonomousSystem, grid_lanes: Ints, voltages: Floats, guesses: Floats
) -> tuple[Floats, Floats]:
    """Return the settled states [variable, grid, point] and the voltage's rates, or NaN for both."""
    watch = system.watch
    clamped = system.select(np.repeat(grid_lanes, voltages.shape[1]))
    states = np.repeat(guesses, voltages.shape[1], axis=1)
    states[watch] = voltages.ravel()
    states, has_settled = relaxed(clamped, states)
    # Relaxing does not keep a conserved sum.
    pending = np.flatnonzero(~has_settled | (len(system.conserved) > 0))

    def linearise(x: Floats, lanes: Ints) -> tuple[Floats, Floats]:
        residuals, jacobians = system.linearised(x, clamped.constants[:, pending[lanes]])
        residuals[watch] = 0
        jacobians[:, watch] = 0
        jacobians[:, :, watch] = 0
        jacobians[:, watch, watch] = 1
        return residuals, jacobians

    if pending.size:
        states[:, pending] = newton(linearise, states[:, pending], system.model.widths, _CLAMPED)
    rates = np.where(np.isfinite(states).all(axis=0), clamped.slopes(states)[watch], np.nan)
    return states.reshape(-1, *voltages.shape), rates.reshape(voltages.shape)


def _may_hold_zeros(rates: Floats) -> NDArray[np.bool_]:
    """Return [grid, interval]: whether the rate changes its sign there, or dips just after."""
    is_known = np.isfinite(rates[:, :-1] + rates[:, 1:])
    changes = is_known & ((rates[:, :-1] > 0) != (rates[:, 1:] > 0))
    before = np.abs(rates[:, :-2])
    middle = np.abs(rates[:, 1:-1])
    after = np.abs(rates[:, 2:])
    # A dip cannot reach 0 between the points if it is further from 0 than it is deep.
    dips = (middle < before) & (middle <= after) & (middle < before + after - 2 * middle)
    changes[:, :-1] |= dips & ~changes[:, 1:]
    return np.asarray(changes)
