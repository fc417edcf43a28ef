"""The states in which nothing moves, by Newton's method from the steady-state curve and many guesses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.dynamics.autonomous import AutonomousSystem, autonomous, without_usual_stimulus
from solvers.dynamics.clamp import bracketed_equilibria, relaxed
from solvers.engine.newton import Reach, newton
from solvers.models import get_model
from solvers.system.model import Model
from solvers.system.problem import Options
from solvers.truth.events import event_formulas

# An equilibrium may lie many usual ranges away, so the moves grow with the distance covered.
_FAR = Reach(max_iterations=50, max_move=0.3, scale_grows=True)
_MAX_GUESSES = 48  # for each lane: more would find more equilibria, and take longer
_MIN_GUESSES = 3  # for each lane, however large the model: two clamped ones and the start
_MAX_JACOBIAN_ENTRIES = 1_000_000  # over all guesses, which bounds the time and the memory
_CLAMPED_SHARE = 0.7  # of the guesses; the others are the start, and random states
_GUESS_MARGIN = 0.5  # of a usual range, on each side: equilibria may lie where runs do not go
_SAME_ROOT = 1e-6  # of a variable's scale: well above the error that Newton's method leaves
_MAX_GATE = 2  # not 1, since a fitted steady state may overshoot
NEUTRAL = 1e-9  # of an eigenvalue's size: a real part that rounding could explain


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The eigenvalues come least stable first. Those of conserved sums, which are 0, are left out."""

    state: dict[str, float]
    eigenvalues: NDArray[np.complex128]
    stable: bool


def equilibria(model: str | Model, **options: Unpack[Options]) -> list[Equilibrium]:
    """Return the equilibria that can be found, in rising order of the watched variable.

    Options are those of `simulate`. A stimulus that you give is held at its amplitude; the
    model's usual one is left out. Conserved sums keep the values that they have at the start.
    """
    problem = without_usual_stimulus(get_model(model), options)
    return equilibria_of(autonomous(problem))[0]


def equilibria_of(system: AutonomousSystem) -> list[list[Equilibrium]]:
    """Return the equilibria of each lane, in rising order of the watched variable."""
    affordable = _MAX_JACOBIAN_ENTRIES // (system.lanes * len(system.model.names) ** 2)
    guesses_per_lane = min(max(affordable, _MIN_GUESSES), _MAX_GUESSES)
    lane_of_guess = np.repeat(np.arange(system.lanes), guesses_per_lane)
    with np.errstate(all="ignore"):
        guesses = _guesses(system.select(lane_of_guess), guesses_per_lane)
        lane_of_bracket, bracketed = bracketed_equilibria(system)
        lane_of_guess = np.append(lane_of_guess, lane_of_bracket)
        repeated = system.select(lane_of_guess)
        roots = _roots(repeated, np.hstack([guesses, bracketed]))
        roots[:, _is_past_threshold(repeated, roots)] = np.nan
    found = []
    for lane in range(system.lanes):
        physical = _physical(system.model, roots[:, lane_of_guess == lane])
        states = sorted(_distinct(system.model, physical), key=lambda state: state[system.watch])
        found.append([_equilibrium(system.select([lane]), state) for state in states])
    return found


def resting_equilibrium(found: Sequence[Equilibrium]) -> Equilibrium | None:
    """Return the first stable equilibrium, or else the first, or None if there is none."""
    for equilibrium in found:
        if equilibrium.stable:
            return equilibrium
    return found[0] if found else None


def _guesses(system: AutonomousSystem, count: int) -> Floats:
    """Return a guess for each lane. The lanes come in sets of `count`, each with the same guesses.

    Most lie on a cell's steady-state curve: the voltage is clamped, and the rest relaxes.
    """
    model = system.model
    size = len(model.names)
    low, high = np.array([variable.span for variable in model.variables]).T
    is_gate = [variable.gate for variable in model.variables]
    margin = np.where(is_gate, 0, _GUESS_MARGIN * model.widths)
    low = low - margin
    high = high + margin

    guesses = np.random.default_rng(0).uniform(low, high, (count, size)).T
    clamped = int(_CLAMPED_SHARE * count)
    guesses[:, : clamped + 1] = system.start  # the one after the clamped ones stays as it is
    guesses[system.watch, :clamped] = np.linspace(low[system.watch], high[system.watch], clamped)

    states = np.tile(guesses, system.lanes // count)
    is_clamped_lane = np.arange(system.lanes) % count < clamped
    return np.where(is_clamped_lane, relaxed(system, states)[0], states)


def _roots(system: AutonomousSystem, guesses: Floats) -> Floats:
    """Return the equilibrium that each lane's guess leads to, or NaN."""

    def linearise(states: Floats, lanes: Ints) -> tuple[Floats, Floats]:
        return system.linearised(states, system.constants[:, lanes])

    return newton(linearise, guesses, system.model.widths, _FAR)


def _is_past_threshold(system: AutonomousSystem, states: Floats) -> NDArray[np.bool_]:
    """Return whether the cell would be reset on its way to each state, and so never reach it."""
    model = system.model
    if not model.spikes_are_resets:
        return np.zeros(system.lanes, bool)
    events = model.equations.events
    conditions = event_formulas(model.equations).conditions
    t = np.full(system.lanes, system.t)
    directions = np.where(model.spiking_events, [event.direction for event in events], 0)[:, None]
    # A condition that is already past 0 at the start may be a timer, which no state avoids.
    can_fire = directions * conditions(t, system.start, system.constants) < 0
    can_fire |= np.array([[event.is_level] for event in events])
    is_past = directions * conditions(t, states, system.constants) > 0
    return np.asarray((can_fire & is_past).any(axis=0))


def _physical(model: Model, roots: Floats) -> Floats:
    """Return the roots that are finite and have every gate within its range."""
    gates = roots[[variable.gate for variable in model.variables]]
    has_proper_gates = ((gates > -_SAME_ROOT) & (gates < _MAX_GATE)).all(axis=0)
    return roots[:, np.isfinite(roots).all(axis=0) & has_proper_gates]


def _distinct(model: Model, roots: Floats) -> list[Floats]:
    """Return one of each set of roots that differ only by the error in finding them."""
    kept = []
    while roots.size:
        root = roots[:, 0]
        kept.append(root)
        scales = np.maximum(model.widths, np.abs(root))
        differs = (np.abs(roots.T - root) > _SAME_ROOT * scales).any(axis=1)
        roots = roots[:, differs]
    return kept


def _equilibrium(system: AutonomousSystem, state: Floats) -> Equilibrium:
    jacobian = system.jacobians(state[:, None])[0]
    eigenvalues = np.linalg.eigvals(np.nan_to_num(jacobian)).astype(complex)
    by_size = eigenvalues[np.argsort(np.abs(eigenvalues))]
    eigenvalues = np.sort(by_size[len(system.conserved) :])[::-1]
    is_stable = (eigenvalues.real < -NEUTRAL * np.abs(eigenvalues)).all()
    values = (state + 0.0).tolist()  # adding 0 turns −0 into 0
    named = dict(zip(system.model.names, values, strict=True))
    return Equilibrium(named, eigenvalues, bool(is_stable))
