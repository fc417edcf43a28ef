"""Run coupled cells through time, one to a lane.

Each thread owns a range of cells and writes to no others. Sums are always taken in the order of
the cells, so the number of threads does not change one bit of the result.
"""

from functools import partial
from typing import NamedTuple

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.coupling.barrier import wait
from solvers.engine.coupling.links import Links, gather, kick
from solvers.engine.coupling.tiling import END, FETCHES, FIRST, GATHERS_FROM, KEEPS, LAST, Passes
from solvers.engine.fusing.fusion import Fused, take_quiet_steps
from solvers.engine.jit import compiled, inlined
from solvers.engine.packs import load, store
from solvers.engine.stepping.monitor import FAILED, LOGGED, Monitor, observe
from solvers.engine.stepping.program import EVERY_STEP, FIRST_STEP, Program
from solvers.engine.stepping.step import take_step

TILE = 64
_BEGIN, _END, _STOP = range(3)


class Wiring(NamedTuple):
    sums: Links
    sum_rows: Ints  # for each matrix: the variable that is summed, and the store's row for the sum
    kicks: Links
    kick_rows: Ints


class Exchange(NamedTuple):
    """What the threads share at the end of each step."""

    barrier: Ints
    spiking: Ints  # [thread, spike]: each thread's log of cells
    marks: Ints  # [odd or even step, thread, mark]: where its spikes lie, and whether to stop
    recorded: Ints
    traces: Floats  # [recorded cell, step]


@partial(compiled, allocates=False)  # counting references would cost more than stepping
def advance(
    program: Program,
    fused: Fused,
    passes: Passes,
    wiring: Wiring,
    exchange: Exchange,
    cells: Floats,
    monitor: Monitor,
    work: Floats,
    thread: int,
    first: int,
    last: int,
    h: float,
    step: int,
    last_step: int,
) -> tuple[int, int]:
    """Stops early for a failure or a full log. Gives the step reached, and the cost."""
    cost, stop, barrier, counters = 0, False, exchange.barrier, monitor.counters
    while step < last_step and not stop:
        step_kind = EVERY_STEP if step else FIRST_STEP
        step, begin = step + 1, counters[LOGGED]
        is_fused = step_kind <= fused.highest_kind
        if is_fused:
            traces = exchange.traces
            take_quiet_steps(fused, monitor, cells, work, traces, first, last, h, step - 1, step)
            cost += fused.cost
        for number in range(0 if is_fused else len(passes.table)):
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
                spent = take_step(program, plan[FIRST], plan[LAST], work, lanes, h, step_kind)
                _keep(passes.moves[plan[KEEPS] : plan[END]], cells, tile, lanes, work)
                if number == len(passes.table) - 1:
                    observe(monitor, cells, tile, min(tile + lanes, last), step, h)
            cost += spent
        for k, cell in enumerate(exchange.recorded):
            if first <= cell < last:
                exchange.traces[k, step] = cells[monitor.watch, cell]

        marks = exchange.marks[step % 2]
        is_full = counters[LOGGED] + last - first > len(monitor.log_lanes)
        marks[thread, _BEGIN], marks[thread, _END] = begin, counters[LOGGED]
        marks[thread, _STOP] = is_full or counters[FAILED] > 0
        wait(barrier)
        for other in range(len(marks)):
            spiking = exchange.spiking[other, marks[other, _BEGIN] : marks[other, _END]]
            for k in range(len(wiring.kick_rows)):
                kick(wiring.kicks, k, spiking, cells[wiring.kick_rows[k]], first, last)
            stop |= marks[other, _STOP] > 0
    return step, cost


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
