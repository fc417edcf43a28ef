"""Find the oscillations that last, along a row of values of one quantity."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.core.work import Work
from solvers.dynamics.autonomous import AutonomousSystem
from solvers.dynamics.orbits import Evolution

# The length of each round, in windows that hold a few usual cycles. Most lanes settle early.
_ROUND_LENGTHS = (1, 1, 2, 4, 8, 16, 32)
# An orbit lingers where a cycle has just vanished, so a patient search trusts no earlier round.
_PATIENT_ROUNDS = 4
_MIN_SWING = 1e-5  # of the watched variable's usual range: with less, the lane is at rest
_MAX_DRIFT = 1e-3  # of its swing, from one round to the next, for an orbit to be a cycle
_MIN_SWING_KEPT = 0.97  # in the last round, an irregular orbit counts unless it fades faster
_MIN_CROSSINGS = 2  # of its middle, since a drift crosses it once

_LEFT = -1
_RIGHT = 1


@dataclass
class Cycles:
    """Each lane's cycle and the range of the watched variable on it, or NaN if there is none."""

    states: Floats  # [variable, lane]: a point on each cycle
    low: Floats
    high: Floats

    @classmethod
    def none(cls, system: AutonomousSystem) -> Self:
        states = np.full((len(system.model.names), system.lanes), np.nan)
        return cls(states, np.full(system.lanes, np.nan), np.full(system.lanes, np.nan))

    @property
    def found(self) -> NDArray[np.bool_]:
        return np.isfinite(self.low)

    def put(self, lanes: Ints, states: Floats, low: Floats, high: Floats) -> None:
        self.states[:, lanes] = states
        self.low[lanes] = low
        self.high[lanes] = high


def cycles_from(
    evolution: Evolution,
    system: AutonomousSystem,
    states: Floats,
    window: float,
    is_patient: bool = False,
) -> Work[Cycles]:
    """Follow each lane from its state in ever longer rounds, until it rests or repeats itself."""
    cycles = Cycles.none(system)
    pending = np.arange(system.lanes)
    last_low = np.full(system.lanes, np.nan)
    last_high = np.full(system.lanes, np.nan)
    for number, length in enumerate(_ROUND_LENGTHS):
        yield 0.0
        middles = (last_low + last_high) / 2
        orbits = evolution.follow(system.select(pending), states, length * window, middles)
        swing = orbits.high - orbits.low
        if number == len(_ROUND_LENGTHS) - 1:
            lasts = swing > _MIN_SWING_KEPT * (last_high - last_low)
        elif is_patient and number < _PATIENT_ROUNDS:
            lasts = np.zeros(len(pending), bool)
        else:
            drift = abs(orbits.low - last_low) + abs(orbits.high - last_high)
            lasts = drift < _MAX_DRIFT * swing
        moves = swing > _MIN_SWING * system.model.widths[system.watch]
        lasts &= moves & (orbits.crossings >= _MIN_CROSSINGS)
        cycles.put(pending[lasts], orbits.ends[:, lasts], orbits.low[lasts], orbits.high[lasts])

        undecided = moves & ~lasts
        if not undecided.any():
            break
        pending = pending[undecided]
        states = orbits.ends[:, undecided]
        last_low = orbits.low[undecided]
        last_high = orbits.high[undecided]
    return cycles


def lasting_cycles(
    evolution: Evolution, system: AutonomousSystem, starts: list[Floats], window: float
) -> Work[Cycles]:
    """Return the cycles that the starts lead to, continued into the neighbouring lanes.

    Each of `starts` holds a state for every lane, or NaN for a lane that is not to be tried.
    """
    cycles = Cycles.none(system)

    def search(lanes: Ints, states: Floats, is_patient: bool = False) -> Work[None]:
        """Replace what is known of these lanes by what these states lead to."""
        if not lanes.size:
            return
        for batch in np.array_split(np.arange(len(lanes)), evolution.batch_count(len(lanes))):
            part = system.select(lanes[batch])
            found = yield from cycles_from(evolution, part, states[:, batch], window, is_patient)
            cycles.put(lanes[batch], found.states, found.low, found.high)

    for states in starts:
        lanes = np.flatnonzero(~cycles.found & np.isfinite(states).all(axis=0))
        yield from search(lanes, states[:, lanes])

    # Continue each branch of cycles outwards, for as long as the next lane has a cycle too.
    for side in (_LEFT, _RIGHT):
        tried = np.zeros(system.lanes, bool)
        while (lanes := np.flatnonzero(_is_branch_end(cycles, side) & ~tried)).size:
            tried[lanes] = True
            yield from search(lanes + side, cycles.states[:, lanes])

    # Then trim each branch, for as long as its end turns out to be a slow transient.
    tried = np.zeros(system.lanes, bool)
    while True:
        is_end = _is_branch_end(cycles, _LEFT) | _is_branch_end(cycles, _RIGHT)
        lanes = np.flatnonzero(is_end & ~tried)
        if not lanes.size:
            return cycles
        tried[lanes] = True
        yield from search(lanes, cycles.states[:, lanes], is_patient=True)


def _is_branch_end(cycles: Cycles, side: int) -> NDArray[np.bool_]:
    """Return whether each lane has a cycle, and has a neighbour on this side with none."""
    padded = np.pad(cycles.found, 1, constant_values=True)
    neighbour_has_cycle = padded[:-2] if side == _LEFT else padded[2:]
    return cycles.found & ~neighbour_has_cycle
