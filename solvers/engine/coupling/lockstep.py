"""Run coupled cells through time, one to a lane.

Each thread owns a range of cells, from `first` up to `last`, and writes to no others. Sums are
always taken in the order of the cells, so the number of threads changes no bit of the result.
"""

from functools import partial
from typing import Any, NamedTuple

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.coupling.barrier import wait
from solvers.engine.coupling.links import SUM_RESULT, SUM_SOURCE, Links, gather, kick
from solvers.engine.coupling.tiling import NO_GATHER, Passes
from solvers.engine.fusing.fusion import Fused, take_quiet_steps
from solvers.engine.jit import compiled, inlined
from solvers.engine.packs import load, store
from solvers.engine.stepping.instructions import EVERY_STEP, FIRST_STEP, Program
from solvers.engine.stepping.monitor import FAILED, LOGGED, Monitor, observe
from solvers.engine.stepping.step import take_step

TILE = 64  # cells: few enough for their work array to stay in the nearest cache

# The marks that a thread leaves for the others after each step.
_BEGIN = 0  # where the step's spikes begin in its log
_END = 1  # where they end
_STOP = 2  # whether it needs all threads to stop


class Wiring(NamedTuple):
    """How the cells act on one another. All rows are those of the store."""

    sums: Links
    sum_rows: Ints  # [matrix, SUM_SOURCE or SUM_RESULT]
    kicks: Links
    kick_rows: Ints  # for each matrix, the variable that is kicked


class Exchange(NamedTuple):
    """What the threads share at the end of each step."""

    barrier: Ints
    spiking: Ints  # [thread, spike]: each thread's log of cells
    marks: Ints  # [step % 2, thread, mark]: a slower thread may still read those of the step before
    recorded: Ints  # the cells that have a trace
    traces: Floats  # [recorded cell, step]


@partial(compiled, allocates=False)
def advance(
    program: Program,
    fused: Fused,
    passes: Passes,
    wiring: Wiring,
    exchange: Exchange,
    cells: Floats,  # the store: see `tiling`
    monitor: Monitor,
    work: Floats,  # for one tile
    thread: int,
    first: int,
    last: int,
    h: float,
    step: int,
    last_step: int,
) -> tuple[int, int]:
    """Step one thread's cells, and return the step reached and the cost for one cell.

    All threads stop before `last_step` if a cell fails or a log of spikes is full.
    """
    counters = monitor.counters
    cost = 0
    must_stop = False
    while step < last_step and not must_stop:
        step_kind = FIRST_STEP if step == 0 else EVERY_STEP
        step += 1
        logged_before = counters[LOGGED]
        if step_kind <= fused.highest_kind:
            traces = exchange.traces
            take_quiet_steps(fused, monitor, cells, work, traces, first, last, h, step - 1, step)
            cost += fused.cost
        else:
            for number in range(len(passes.table)):
                plan: Any = passes.table[number]
                if plan.gathers_from != NO_GATHER:
                    _gather_sums(wiring, exchange.barrier, cells, plan.gathers_from, first, last)
                for tile in range(first, last, work.shape[1]):
                    lanes = min(work.shape[1], cells.shape[1] - tile)
                    _fetch(passes, plan, cells, tile, lanes, work)
                    spent = take_step(program, plan.first, plan.last, work, lanes, h, step_kind)
                    _keep(passes, plan, cells, tile, lanes, work)
                    if number == len(passes.table) - 1:
                        observe(monitor, cells, tile, min(tile + lanes, last), step, h)
                cost += spent
        for k, cell in enumerate(exchange.recorded):
            if first <= cell < last:
                exchange.traces[k, step] = cells[monitor.watch, cell]

        marks = exchange.marks[step % 2]
        log_is_full = counters[LOGGED] + last - first > len(monitor.log_lanes)
        marks[thread, _BEGIN] = logged_before
        marks[thread, _END] = counters[LOGGED]
        marks[thread, _STOP] = 1 if log_is_full or counters[FAILED] > 0 else 0
        wait(exchange.barrier)
        for other in range(len(marks)):
            spiking = exchange.spiking[other, marks[other, _BEGIN] : marks[other, _END]]
            for k in range(len(wiring.kick_rows)):
                kick(wiring.kicks, k, spiking, cells[wiring.kick_rows[k]], first, last)
            if marks[other, _STOP]:
                must_stop = True
    return step, cost


@inlined
def _gather_sums(
    wiring: Wiring, barrier: Ints, cells: Floats, state_row: int, first: int, last: int
) -> None:
    """Take this thread's sums over cells, while no thread changes the state."""
    wait(barrier)
    for k in range(len(wiring.sum_rows)):
        source = cells[state_row + wiring.sum_rows[k, SUM_SOURCE]]
        result = cells[wiring.sum_rows[k, SUM_RESULT]]
        gather(wiring.sums, k, source, result, first, last)
    wait(barrier)


@inlined
def _fetch(passes: Passes, plan: Any, cells: Floats, tile: int, lanes: int, work: Floats) -> None:
    """Copy what a pass reads of a tile from the store to the work array."""
    for k in range(plan.fetches, plan.keeps):
        work_row = passes.copied_work_rows[k]
        store_row = passes.copied_store_rows[k]
        for lane in range(0, lanes, WIDTH):
            store(work, work_row, lane, load(cells, store_row, tile + lane))


@inlined
def _keep(passes: Passes, plan: Any, cells: Floats, tile: int, lanes: int, work: Floats) -> None:
    """Copy what later passes need of a tile from the work array to the store."""
    for k in range(plan.keeps, plan.end):
        work_row = passes.copied_work_rows[k]
        store_row = passes.copied_store_rows[k]
        for lane in range(0, lanes, WIDTH):
            store(cells, store_row, tile + lane, load(work, work_row, lane))
