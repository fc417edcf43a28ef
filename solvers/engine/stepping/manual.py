"""Steps taken by hand, with no monitor and no stimulus: to study a method as a map."""

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.jit import compiled
from solvers.engine.stepping.program import EVERY_STEP, Program
from solvers.engine.stepping.step import take_step

LOWEST, HIGHEST, LEVEL, CROSSINGS = range(4)  # what is noted of the watched row, for each lane


def take_steps(
    program: Program, work: Floats, h: float, kind: int, steps: int, watch: int, levels: Floats
) -> Floats:
    """The first step is of this kind. Crossings are upward ones, of each lane's level."""
    notes = np.zeros((CROSSINGS + 1, len(levels)))
    notes[LOWEST], notes[HIGHEST], notes[LEVEL] = np.inf, -np.inf, levels
    _repeat(program, 0, len(program.instructions), work, h, kind, steps, watch, notes)
    return notes


def take_stage(program: Program, work: Floats, h: float, kind: int, stage: int) -> None:
    first, last = np.append(0, program.stage_ends)[stage : stage + 2].tolist()
    _repeat(program, first, last, work, h, kind, 1, 0, np.zeros((CROSSINGS + 1, 0)))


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
    before = work[watch].copy()
    for step in range(steps):
        take_step(program, first, last, work, work.shape[1], h, EVERY_STEP if step else kind)
        for lane in range(notes.shape[1]):
            now = work[watch, lane]
            notes[LOWEST, lane] = min(notes[LOWEST, lane], now)
            notes[HIGHEST, lane] = max(notes[HIGHEST, lane], now)
            notes[CROSSINGS, lane] += before[lane] < notes[LEVEL, lane] <= now
            before[lane] = now
