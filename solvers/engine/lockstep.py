"""Run coupled cells through time, one to a lane.

Each thread owns a range of cells and writes to no others. Sums are always taken in the order of
the cells, so the number of threads does not change one bit of the result.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats, Ints
from solvers.engine.barrier import wait
from solvers.engine.jit import compiled, inlined
from solvers.engine.links import Links, gather, kick
from solvers.engine.packs import any_outside, load, store
from solvers.engine.program import EVERY_STEP, FIRST_STEP, Program
from solvers.engine.stepping import take_step
from solvers.engine.tiling import END, FETCHES, FIRST, GATHERS_FROM, KEEPS, LAST, Passes
from solvers.engine.vectormath import WIDTH

TILE = 64
LOW, HIGH, BEFORE, LAST_SPIKE = range(4)
_BEGIN, _END, _STOP = range(3)


class Wiring(NamedTuple):
    sums: Links
    sum_rows: Ints  # for each matrix: the variable that is summed, and the store's row for the sum
    kicks: Links
    kick_rows: Ints


class Lookout(NamedTuple):
    """As the monitor of a batch, with one set of bounds for all cells and a refractory time."""

    watch: int
    threshold: float
    rearm: float
    refractory: float
    proper: Floats  # [low or high, variable]
    stable: Floats
    memory: Floats  # [row, cell]: the watched variable's quiet band, its last value, its last spike
    records: NDArray[np.void]  # one of the monitor's RECORDs for each thread
    culprits: Ints  # [thread, stray or failed]: the cell
    log_cells: Ints  # [thread, spike]
    log_times: Floats
    marks: Ints  # [odd or even step, thread, mark]: where its spikes lie, and whether to stop
    recorded: Ints
    traces: Floats  # [recorded cell, step]


@partial(compiled, allocates=False)  # counting references would cost more than stepping
def advance(
    program: Program,
    passes: Passes,
    wiring: Wiring,
    lookout: Lookout,
    cells: Floats,
    work: Floats,
    barrier: Ints,
    thread: int,
    first: int,
    last: int,
    h: float,
    step: int,
    last_step: int,
) -> tuple[int, int, int]:
    """Stops early for a failure or a full log. Gives the step, its cost, and the spikes logged."""
    cost = logged = 0
    stop = False
    while step < last_step and not stop:
        novelty = EVERY_STEP if step else FIRST_STEP
        step, begin = step + 1, logged
        for number in range(len(passes.table)):
            plan = passes.table[number]
            if plan[GATHERS_FROM] >= 0:
                wait(barrier)
                for k in range(len(wiring.sum_rows)):
                    source = cells[plan[GATHERS_FROM] + wiring.sum_rows[k, 0]]
                    gather(wiring.sums, k, source, cells[wiring.sum_rows[k, 1]], first, last)
                wait(barrier)
            for tile in range(first, last, work.shape[1]):
                lanes = min(work.shape[1], cells.shape[1] - tile)
                _fetch(passes.moves[plan[FETCHES] : plan[KEEPS]], cells, tile, lanes, work)
                spent = take_step(program, plan[FIRST], plan[LAST], work, lanes, h, novelty)
                _keep(passes.moves[plan[KEEPS] : plan[END]], cells, tile, lanes, work)
                if number == len(passes.table) - 1:
                    end = min(tile + lanes, last)
                    logged = _observe(lookout, cells, tile, end, thread, step, h, logged)
            cost += spent
        for k, cell in enumerate(lookout.recorded):
            if first <= cell < last:
                lookout.traces[k, step] = cells[lookout.watch, cell]

        marks = lookout.marks[step % 2]
        record: Any = lookout.records[thread]
        is_full = logged + last - first > lookout.log_cells.shape[1]
        marks[thread, _BEGIN], marks[thread, _END] = begin, logged
        marks[thread, _STOP] = is_full or record.failure_step > 0
        wait(barrier)
        for other in range(len(marks)):
            spiking = lookout.log_cells[other, marks[other, _BEGIN] : marks[other, _END]]
            for k in range(len(wiring.kick_rows)):
                kick(wiring.kicks, k, spiking, cells[wiring.kick_rows[k]], first, last)
            stop |= marks[other, _STOP] > 0
    return step, cost, logged


@inlined
def _fetch(moves: Ints, cells: Floats, tile: int, lanes: int, work: Floats) -> None:
    for k in range(len(moves)):
        work_row, row = moves[k, 0], moves[k, 1]
        for lane in range(0, lanes, WIDTH):
            store(work, work_row, lane, load(cells, row, tile + lane))


@inlined
def _keep(moves: Ints, cells: Floats, tile: int, lanes: int, work: Floats) -> None:
    for k in range(len(moves)):
        work_row, row = moves[k, 0], moves[k, 1]
        for lane in range(0, lanes, WIDTH):
            store(cells, row, tile + lane, load(work, work_row, lane))


@inlined
def _observe(
    lookout: Lookout,
    cells: Floats,
    first: int,
    last: int,
    thread: int,
    step: int,
    h: float,
    logged: int,
) -> int:
    record: Any = lookout.records[thread]
    bounds, memory = lookout.stable if record.stray_step else lookout.proper, lookout.memory
    astray = False
    for i in range(bounds.shape[1]):
        low, high = bounds[0, i], bounds[1, i]
        for pack in range(first, last, WIDTH):
            astray |= any_outside(load(cells, i, pack), low, high)
    if astray:
        _blame(lookout, cells, first, last, thread, step)
    for pack in range(first, last, WIDTH):
        now = load(cells, lookout.watch, pack)
        if any_outside(now, load(memory, LOW, pack), load(memory, HIGH, pack)):
            for cell in range(pack, min(pack + WIDTH, last)):
                time = _spike_time(lookout, cell, cells[lookout.watch, cell], step, h)
                if time >= 0:
                    lookout.log_cells[thread, logged] = cell
                    lookout.log_times[thread, logged] = time
                    logged += 1
        store(memory, BEFORE, pack, now)
    return logged


@inlined
def _spike_time(lookout: Lookout, cell: int, now: float, step: int, h: float) -> float:
    """−1 if the cell has not just fired."""
    memory = lookout.memory
    if now < memory[LOW, cell]:
        memory[LOW, cell], memory[HIGH, cell] = -np.inf, lookout.threshold
    elif now >= memory[HIGH, cell]:
        memory[LOW, cell], memory[HIGH, cell] = lookout.rearm, np.inf
        time = h * (step - (now - lookout.threshold) / (now - memory[BEFORE, cell]))
        if time - memory[LAST_SPIKE, cell] >= lookout.refractory:
            memory[LAST_SPIKE, cell] = time
            return time
    return -1.0


@inlined
def _blame(lookout: Lookout, cells: Floats, first: int, last: int, thread: int, step: int) -> None:
    record: Any = lookout.records[thread]
    for cell in range(first, last):
        for i in range(lookout.stable.shape[1]):
            x = cells[i, cell]
            if not record.failure_step and not lookout.stable[0, i] <= x < lookout.stable[1, i]:
                record.failure_step, record.failure_variable, record.failure_value = step, i, x
                lookout.culprits[thread, 1] = cell
            if not record.stray_step and not lookout.proper[0, i] <= x < lookout.proper[1, i]:
                record.stray_step, record.stray_variable = step, i
                lookout.culprits[thread, 0] = cell
