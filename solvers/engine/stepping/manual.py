"""Steps taken by hand, with no monitor and no stimulus, to study a method as a map."""

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.jit import compiled
from solvers.engine.stepping.instructions import EVERY_STEP, Program
from solvers.engine.stepping.step import take_step

# The rows of the notes that are kept on the watched variable.
LOWEST = 0
HIGHEST = 1
_LEVEL = 2
CROSSINGS = 3  # of the level, upwards
_NOTE_ROWS = 4


def take_steps(
    program: Program, work: Floats, h: float, kind: int, steps: int, watch: int, levels: Floats
) -> Floats:
    """Take steps, the first of this kind. Returns notes[row, lane] for the lanes with a level."""
    notes = np.zeros((_NOTE_ROWS, len(levels)))
    notes[LOWEST] = np.inf
    notes[HIGHEST] = -np.inf
    notes[_LEVEL] = levels
    _repeat(program, 0, len(program.instructions), work, h, kind, steps, watch, notes)
    return notes


def take_stage(program: Program, work: Floats, h: float, kind: int, stage: int) -> None:
    """Take one stage of a step of this kind."""
    edges = [0, *program.stage_ends.tolist()]
    no_notes = np.zeros((_NOTE_ROWS, 0))
    _repeat(program, edges[stage], edges[stage + 1], work, h, kind, 1, 0, no_notes)


@compiled
def _repeat(
    program: Program,
    first: int,
    last: int,
    work: Floats,
    h: float,
    kind: int,
    steps: int,
    watch: int,
    notes: Floats,
) -> None:
    """Follow the instructions from `first` up to `last` so many times, and update the notes."""
    before = work[watch].copy()
    for step in range(steps):
        step_kind = kind if step == 0 else EVERY_STEP
        take_step(program, first, last, work, work.shape[1], h, step_kind)
        for lane in range(notes.shape[1]):
            now = work[watch, lane]
            notes[LOWEST, lane] = min(notes[LOWEST, lane], now)
            notes[HIGHEST, lane] = max(notes[HIGHEST, lane], now)
            if before[lane] < notes[_LEVEL, lane] <= now:
                notes[CROSSINGS, lane] += 1
            before[lane] = now
