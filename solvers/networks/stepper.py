"""Lay a circuit out for the engine, and share its cells out among threads."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.work import Work
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.coupling import lockstep
from solvers.engine.coupling.barrier import barrier_for, break_barrier
from solvers.engine.coupling.links import sum_rows
from solvers.engine.coupling.lockstep import Exchange, Wiring
from solvers.engine.coupling.tiling import passes_of
from solvers.engine.fusing.fusion import fused_for
from solvers.engine.fusing.loop import Layout
from solvers.engine.rows import Rows, aligned
from solvers.engine.stepping.driver import Stepped, step_through
from solvers.engine.stepping.monitor import RECORD, Monitor, monitor_for
from solvers.engine.stepping.program import assemble, work_for
from solvers.methods.families import Method
from solvers.networks.circuit import Circuit

_CELL_STEPS_PER_CALL = 5_000_000  # of compiled code, which bounds the wait for progress or Ctrl-C
_SYNAPSES_PER_CELL_STEP = 8  # summing so many takes about as long as one cell's step
_SPIKE_LOG_SIZE = 32_768  # for each thread; a full log only ends a call early


def step_cells(
    circuit: Circuit, method: Method, h: float, steps: int, recorded: Ints, threads: int
) -> Work[Stepped]:
    """Step all cells until the end, or until the first of them fails."""
    model = circuit.model
    program = assemble(model, method)
    passes = passes_of(model, method, _varying_constants(circuit))
    stored_rows = passes.rows.tolist()  # the rows of a work array that are kept for every cell
    store = _store(circuit, stored_rows)
    wiring = _wiring(circuit, stored_rows)
    places = tuple((row, place) for place, row in enumerate(stored_rows))
    layout = Layout(places, circuit.size <= WIDTH, shares_bounds=True, traces=0, sums=0)
    fused = fused_for(model, method, layout, circuit.size, steps)

    # Each thread has a range of cells, and its own copy of whatever it writes to.
    edges = _thread_edges(circuit.size, threads)
    threads = len(edges) - 1
    first_values = np.array([[values.flat[0]] for values in circuit.constants])
    first_tile = circuit.start[:, : lockstep.TILE]
    works = [work_for(model, method, first_tile, first_values) for _ in range(threads)]
    fused_copies = [fused._replace(eventful=fused.eventful.copy()) for _ in range(threads)]
    exchange = _exchange(circuit, edges, recorded, steps)
    monitors = _monitors(circuit, exchange.spiking)

    work_per_step = store.shape[1] + len(circuit.sums.weights) // _SYNAPSES_PER_CELL_STEP
    steps_per_call = max(1, _CELL_STEPS_PER_CALL // work_per_step)

    def advance_thread(step: int, thread: int) -> tuple[int, int]:
        return lockstep.advance(
            program,
            fused_copies[thread],
            passes,
            wiring,
            exchange,
            store,
            monitors[thread],
            works[thread],
            thread,
            edges[thread],
            edges[thread + 1],
            h,
            step,
            min(step + steps_per_call, steps),
        )

    def advance(step: int) -> tuple[int, int]:
        """Return the step reached and the cost, which are the same for every thread."""
        if threads == 1:
            return advance_thread(step, 0)
        return list(pool.map(partial(advance_thread, step), range(threads)))[-1]

    with ThreadPoolExecutor(threads) as pool:
        try:
            return (yield from step_through(advance, monitors, exchange.traces, h, max_failures=1))
        finally:
            break_barrier(exchange.barrier)


def _varying_constants(circuit: Circuit) -> tuple[int, ...]:
    """Return the indices of the constants that have a value for each cell."""
    return tuple(i for i, values in enumerate(circuit.constants) if values.ndim)


def _store(circuit: Circuit, stored_rows: list[int]) -> Floats:
    """Return the array [stored row, cell] at the start, padded with copies of the last cell."""
    rows = Rows(circuit.model.equations)
    size = circuit.size
    store = aligned(len(stored_rows), size)
    for place, row in enumerate(stored_rows):
        if row < rows.a:  # it belongs to one of the copies of the state
            store[place, :size] = circuit.start[row % rows.variables]
    for i in _varying_constants(circuit):
        store[stored_rows.index(rows.constants + i), :size] = circuit.constants[i]
    store[:, size:] = store[:, size - 1 : size]
    return store


def _wiring(circuit: Circuit, stored_rows: list[int]) -> Wiring:
    """Return the links between cells, with the rows of the store that they read and write.

    A sum adds up a variable of other cells. A kick is a jump in a variable when another cell fires.
    """
    model = circuit.model
    sums = [(summed, stored_rows.index(total)) for summed, total in sum_rows(model.equations)]
    kicked = [model.index(name) for name in model.equations.kicked]
    return Wiring(
        circuit.sums,
        np.array(sums, dtype=np.int64).reshape(-1, 2),
        circuit.kicks,
        np.array(kicked, dtype=np.int64),
    )


def _thread_edges(size: int, max_threads: int) -> list[int]:
    """Return each thread's first cell, and then the size. A thread gets whole tiles."""
    tiles = math.ceil(size / lockstep.TILE)
    threads = min(max_threads, tiles)
    first_tiles = [tiles * thread // threads for thread in range(threads)]
    return [*(tile * lockstep.TILE for tile in first_tiles), size]


def _exchange(circuit: Circuit, edges: list[int], recorded: Ints, steps: int) -> Exchange:
    threads = len(edges) - 1
    # Beyond its size, a log has room for all of its thread's cells to fire in one step.
    spike_logs = np.empty((threads, _SPIKE_LOG_SIZE + np.diff(edges).max()), np.int64)
    marks = np.zeros((2, threads, 3), np.int64)  # laid out as `Exchange` says
    traces = np.empty((len(recorded), steps + 1))
    traces[:, 0] = circuit.start[circuit.watch, recorded]
    return Exchange(barrier_for(threads), spike_logs, marks, recorded, traces)


def _monitors(circuit: Circuit, spike_logs: Ints) -> list[Monitor]:
    """Return a monitor for each thread's log. They share the detector and the records."""
    proper, stable = circuit.bounds  # leaving the first is a warning, and the second ends the run
    detector = circuit.detector()
    records = np.zeros(circuit.size, RECORD)
    monitors = []
    for log in spike_logs:
        monitor = monitor_for(proper, stable, circuit.watch, detector, records, len(log))
        monitors.append(monitor._replace(log_lanes=log))
    return monitors
