"""Which row of the work array holds what."""

from collections.abc import Callable

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.compiling.vectormath import WIDTH
from solvers.methods.families import Slot
from solvers.system.equations import Equations

_CACHE_LINE = 64  # bytes
ABREAST = 2  # packs that a fused step takes together


class Rows:
    """The copies of the state, then a, b, the exact flow's terms, constants and time."""

    def __init__(self, equations: Equations) -> None:
        self.variables = variables = len(equations.names)
        self.a = len(Slot) * variables
        self.b = self.a + variables
        self.terms = self.b + variables  # two for each variable
        self.constants = self.terms + 2 * variables
        self.time = self.constants + len(equations.constants)
        # The last rows: each event's condition, and one event's new values.
        self.for_events = len(equations.events) + max(
            (len(e.assignments) for e in equations.events), default=0
        )

    def slot(self, slot: Slot) -> int:
        return slot * self.variables

    def filled(self, state: Floats, constants: Floats, spare: int = 0) -> Floats:
        """A work array for these lanes, padded to whole packs with copies of the last lane."""
        lanes = state.shape[1]
        work = aligned(self.time + 1 + spare, lanes)
        work[: self.a].reshape(len(Slot), self.variables, work.shape[1])[:, :, :lanes] = state
        work[self.constants : self.time, :lanes] = constants
        work[:, lanes:] = work[:, lanes - 1 : lanes]
        return work

    def for_evaluation(self, state: Floats, constants: Floats, t: Floats | float) -> Floats:
        """A work array in which only what a kernel reads is set. Clearing it would cost more."""
        lanes = state.shape[1]
        work = aligned(self.time + 1, lanes, np.empty)
        work[: self.variables, :lanes], work[self.time, :lanes] = state, t
        work[self.constants : self.time, :lanes] = constants
        work[:, lanes:] = work[:, lanes - 1 : lanes]
        return work


def aligned(rows: int, lanes: int, allocate: Callable[[int], Floats] = np.zeros) -> Floats:
    """Zeros that start on a cache line. A row is one pack, or whole groups of packs abreast."""
    unit = WIDTH if lanes <= WIDTH else WIDTH * ABREAST
    padded = -(-lanes // unit) * unit
    memory = allocate(rows * padded + _CACHE_LINE // 8)
    skip = -memory.__array_interface__["data"][0] % _CACHE_LINE // 8
    return memory[skip : skip + rows * padded].reshape(rows, padded)
