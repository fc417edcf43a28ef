"""The work array, work[row, lane], and which of its rows holds what."""

import math
from collections.abc import Callable

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.compiling.vectormath import WIDTH
from solvers.methods.families import Slot
from solvers.system.equations import Equations

_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 8
INTERLEAVED_PACKS = 2  # that a fused step takes together, so that one works while the other waits

Allocator = Callable[[int], Floats]


class Rows:
    """The first row of each part of the work array. In order, the parts are:

    - a copy of the state for each `Slot`, beginning with the state itself;
    - `a` and `b`, each with a row for each variable;
    - `terms`, where each variable's exact flow keeps its gain and its steady state;
    - `constants`, of which the noises are the last;
    - `time`, a single row;
    - any spare rows, of which the last `for_events` belong to the events.
    """

    def __init__(self, equations: Equations) -> None:
        self.variables = len(equations.names)
        self.a = len(Slot) * self.variables
        self.b = self.a + self.variables
        self.terms = self.b + self.variables
        self.constants = self.terms + 2 * self.variables
        self.time = self.constants + len(equations.constants)
        # There is room for each event's condition, and for the new values of any one event.
        new_values = max((len(event.assignments) for event in equations.events), default=0)
        self.for_events = len(equations.events) + new_values

    def slot(self, slot: Slot) -> int:
        """Return the first row of this copy of the state."""
        return slot * self.variables

    def for_kernel(
        self,
        state: Floats,
        constants: Floats,
        t: Floats | float,
        spare: int = 0,
        allocate: Allocator = np.empty,
    ) -> Floats:
        """Return a work array in which only the state, the constants and the time are set.

        Copies of the last lane pad it to whole packs.
        """
        lanes = state.shape[1]
        work = aligned(self.time + 1 + spare, lanes, allocate)
        work[: self.variables, :lanes] = state
        work[self.constants : self.time, :lanes] = constants
        work[self.time, :lanes] = t
        work[:, lanes:] = work[:, lanes - 1 : lanes]
        return work

    def filled(self, state: Floats, constants: Floats, spare: int = 0) -> Floats:
        """Return a work array for a first step: the state in every slot, and zeros for the rest."""
        work = self.for_kernel(state, constants, 0, spare, np.zeros)
        slots = work[: self.a].reshape(len(Slot), self.variables, work.shape[1])
        slots[1:] = slots[0]
        return work


def aligned(rows: int, lanes: int, allocate: Allocator = np.zeros) -> Floats:
    """Return an array[row, lane] that starts on a cache line, by default of zeros.

    The lanes are rounded up to one pack, or else to whole sets of interleaved packs.
    """
    unit = WIDTH if lanes <= WIDTH else WIDTH * INTERLEAVED_PACKS
    padded_lanes = math.ceil(lanes / unit) * unit
    size = rows * padded_lanes
    memory = allocate(size + _CACHE_LINE_BYTES // _FLOAT_BYTES)
    address, _ = memory.__array_interface__["data"]
    skipped = (-address % _CACHE_LINE_BYTES) // _FLOAT_BYTES
    return memory[skipped : skipped + size].reshape(rows, padded_lanes)
