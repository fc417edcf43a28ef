"""The states in which nothing moves, by Newton's method from many starts."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats
from solvers.dynamics.held import Held, held, unstimulated
from solvers.engine.evaluation import coefficients, jacobians
from solvers.models import get_model
from solvers.system.model import Model
from solvers.system.problem import Options
from solvers.truth.events import event_formulas

_FEWEST_SEEDS, _MOST_SEEDS, _MOST_ENTRIES = 3, 48, 1_000_000  # the last in all their Jacobians
_CLAMPED_SHARE, _RELAXATIONS = 0.7, 8
_NEWTON_STEPS, _LONGEST_MOVE = 50, 0.3  # like the next three, of a variable's scale
_CONVERGED, _ACCEPTED, _SAME = 1e-13, 1e-9, 1e-6
NEUTRAL = 1e-9  # of an eigenvalue's size: a real part that rounding could explain


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The eigenvalues come least stable first. Those of conserved sums, which are 0, are left out."""

    state: dict[str, float]
    eigenvalues: NDArray[np.complex128]
    stable: bool


def equilibria(model: str | Model, **options: Unpack[Options]) -> list[Equilibrium]:
    """The equilibria that can be found, in rising order of the watched variable.

    Options are those of `simulate`. A stimulus that you give is held at its amplitude; the
    model's usual one is left out. Conserved sums keep the values that they have at the start.
    """
    return equilibria_of(held(unstimulated(get_model(model), options)))[0]


def equilibria_of(system: Held) -> list[list[Equilibrium]]:
    """For each lane."""
    model = system.model
    count = _MOST_ENTRIES // (system.lanes * len(model.names) ** 2)
    count = min(max(count, _FEWEST_SEEDS), _MOST_SEEDS)
    owners = np.repeat(np.arange(system.lanes), count)
    with np.errstate(all="ignore"):
        states = _newton(system.only(owners), _seeds(system.only(owners), count))
        states[:, _past_threshold(system.only(owners), states)] = np.nan
    return [
        [_described(system.only([lane]), x) for x in _distinct(model, states[:, owners == lane])]
        for lane in range(system.lanes)
    ]


def _past_threshold(system: Held, states: Floats) -> NDArray[np.bool_]:
    """Where the cell would be reset on its way, as a leaky one is that fires steadily."""
    model, t = system.model, np.full(system.lanes, system.t)
    if model.has_threshold:
        return np.zeros(system.lanes, bool)
    events, levels = model.equations.events, event_formulas(model.equations)[0]
    ways = np.array([[e.direction] for e in events]) * np.array(model.spiking_events)[:, None]
    # A condition that is already past 0 at the start may be a timer, which no state avoids.
    is_ahead = ways * levels(t, system.start, system.constants) < 0
    is_ahead |= np.array([[event.is_level] for event in events])
    return np.asarray((is_ahead & (ways * levels(t, states, system.constants) > 0)).any(axis=0))


def _seeds(system: Held, count: int) -> Floats:
    """Most lie on a cell's steady-state curve: the voltage is clamped, and the rest relaxes."""
    model, watch = system.model, system.model.index(system.model.watch)
    low, high = np.array([variable.span for variable in model.variables]).T
    reach = np.array([0 if variable.gate else 0.5 for variable in model.variables]) * model.widths
    seeds = np.random.default_rng(0).uniform(low - reach, high + reach, (count, len(low))).T
    clamped = int(_CLAMPED_SHARE * count)
    seeds[:, : clamped + 1] = system.start
    seeds[watch, :clamped] = np.linspace((low - reach)[watch], (high + reach)[watch], clamped)
    states = np.tile(seeds, system.lanes // count)
    may_relax = np.outer(np.arange(len(low)) != watch, np.arange(system.lanes) % count < clamped)
    for _ in range(_RELAXATIONS):
        a, b = coefficients(model.equations, states, system.constants, system.t)
        states = np.where(may_relax & (a < 0) & np.isfinite(b / a), -b / a, states)
    return states


def _newton(system: Held, states: Floats) -> Floats:
    """NaN where it fails. Conserved sums are tied to their starts, or no solution would be single."""
    model, widths = system.model, system.model.widths[:, None]
    sums = np.linalg.qr((system.conserved * model.widths).T)[0]
    tie = widths * (sums @ sums.T) / widths.T / model.step
    found, pending = np.full_like(states, np.nan), np.arange(system.lanes)
    for _ in range(_NEWTON_STEPS):
        part = system.only(pending)
        residuals = part.slopes(states) - tie @ (states - system.start)
        change = _solved(jacobians(model, states, part.constants, system.t) - tie, residuals)
        size = np.abs(change / np.maximum(widths, np.abs(states))).max(axis=0)
        states = states - change / np.maximum(1, size / _LONGEST_MOVE)
        found[:, pending] = np.where(size < _ACCEPTED, states, np.nan)
        if not (goes_on := size > _CONVERGED).any():
            break
        states, pending = states[:, goes_on], pending[goes_on]
    return found


def _solved(matrices: Floats, residuals: Floats) -> Floats:
    with suppress(np.linalg.LinAlgError):
        return np.asarray(np.linalg.solve(matrices, residuals.T[..., None])[..., 0].T, float)
    is_singular = np.linalg.slogdet(matrices).sign == 0
    matrices[is_singular] = np.eye(len(residuals))
    return np.where(
        is_singular, np.nan, np.linalg.solve(matrices, residuals.T[..., None])[..., 0].T
    )


def _distinct(model: Model, states: Floats) -> list[Floats]:
    """Roots at which a gate is outside its range belong to the algebra, and not to the cell."""
    gates = states[[variable.gate for variable in model.variables]]
    states = states[
        :, np.isfinite(states).all(axis=0) & ((gates > -_SAME) & (gates < 2)).all(axis=0)
    ]
    kept = []
    while states.size:
        kept.append(states[:, 0])
        scales = np.maximum(model.widths, np.abs(kept[-1]))
        states = states[:, (np.abs(states.T - kept[-1]) > _SAME * scales).any(axis=1)]
    return sorted(kept, key=lambda state: state[model.index(model.watch)])


def _described(system: Held, state: Floats) -> Equilibrium:
    matrix = jacobians(system.model, state[:, None], system.constants, system.t)[0]
    values = np.linalg.eigvals(np.nan_to_num(matrix)).astype(complex)
    values = np.sort(values[np.argsort(np.abs(values))[len(system.conserved) :]])[::-1]
    named = dict(zip(system.model.names, (state + 0.0).tolist(), strict=True))
    return Equilibrium(named, values, bool((values.real < -NEUTRAL * np.abs(values)).all()))
