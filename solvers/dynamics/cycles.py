"""Find the oscillations that last, along a row of values of one quantity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.core.work import Work
from solvers.dynamics.flows import Flow
from solvers.dynamics.held import Held

_STRETCHES = (1, 1, 2, 4, 8, 16, 32)  # in windows, each of which holds a few usual cycles
_PATIENT = 4  # stretches that are sat out where a cycle may be the ghost of one nearby
_STILL = 1e-5  # of the watched variable's usual range
_REPEATS, _FADING = 1e-3, 0.97  # of a cycle's size, from one stretch to the next


@dataclass
class Cycles:
    """NaN in the lanes that have none."""

    states: Floats  # somewhere on each
    low: Floats
    high: Floats

    @property
    def found(self) -> Ints:
        return np.isfinite(self.low).astype(int)

    def take(self, lanes: Ints, other: "Cycles") -> None:
        self.states[:, lanes], self.low[lanes], self.high[lanes] = vars(other).values()


def settled(
    flow: Flow, system: Held, states: Floats, window: float, is_patient: bool = False
) -> Work[Cycles]:
    """Follow each lane in ever longer stretches, until it rests or repeats itself."""
    model, pending = system.model, np.arange(system.lanes)
    result, low, high = _none(states), *np.full((2, system.lanes), np.nan)
    for number, length in enumerate(_STRETCHES):
        yield 0.0
        now = flow.follow(system.only(pending), states, length * window, (low + high) / 2)
        size = now.high - now.low
        moves = size > _STILL * model.widths[model.index(model.watch)]
        lasts = abs(now.low - low) + abs(now.high - high) < _REPEATS * size
        lasts &= number >= _PATIENT or not is_patient
        if length == _STRETCHES[-1]:
            lasts = size > _FADING * (high - low)
        lasts &= moves & (now.crossings >= 2)
        result.take(pending[lasts], Cycles(now.states[:, lasts], now.low[lasts], now.high[lasts]))
        if not (goes_on := moves & ~lasts).any():
            break
        pending, states = pending[goes_on], now.states[:, goes_on]
        low, high = now.low[goes_on], now.high[goes_on]
    return result


def lasting_cycles(flow: Flow, system: Held, starts: list[Floats], window: float) -> Work[Cycles]:
    """From each kind of start, and then from each cycle into its neighbours on both sides."""
    cycles = _none(starts[0])

    def attempt(lanes: Ints, states: Floats, is_patient: bool = False) -> Work[None]:
        for part in (
            np.array_split(np.arange(len(lanes)), flow.shares(len(lanes))) if len(lanes) else ()
        ):
            chosen = system.only(lanes[part])
            cycles.take(
                lanes[part], (yield from settled(flow, chosen, states[:, part], window, is_patient))
            )

    for states in starts:
        lanes = np.flatnonzero(~cycles.found.astype(bool) & np.isfinite(states).all(axis=0))
        yield from attempt(lanes, states[:, lanes])
    for side in (-1, 1):
        tried = np.zeros(system.lanes, bool)
        while (lanes := np.flatnonzero(_borders(cycles, side) & ~tried)).size:
            tried[lanes] = True
            yield from attempt(lanes + side, cycles.states[:, lanes])
    tried = np.zeros(system.lanes, bool)
    while (lanes := np.flatnonzero((_borders(cycles, -1) | _borders(cycles, 1)) & ~tried)).size:
        tried[lanes] = True
        yield from attempt(lanes, cycles.states[:, lanes], is_patient=True)
    return cycles


def _borders(cycles: Cycles, side: int) -> NDArray[np.bool_]:
    """Whether each lane has a cycle, and its neighbour on this side has none."""
    return cycles.found > np.roll(np.pad(cycles.found, 1, constant_values=1), -side)[1:-1]


def _none(states: Floats) -> Cycles:
    return Cycles(np.full_like(states, np.nan), *np.full((2, states.shape[1]), np.nan))
