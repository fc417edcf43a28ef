"""Lay a circuit out for the engine, and share its cells out among threads."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from solvers.core.arrays import Ints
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
from solvers.engine.stepping.monitor import RECORD, monitor_for
from solvers.engine.stepping.program import assemble, work_for
from solvers.methods.families import Method
from solvers.networks.circuit import Circuit

_STRETCH = 5_000_000  # steps of a cell in one call: the wait for progress or Ctrl-C
_SYNAPSES_PER_CELL = 8  # whose sum takes as long as its step
_LOG = 32_768  # spikes


def step_cells(
    circuit: Circuit, method: Method, h: float, steps: int, recorded: Ints, threads: int
) -> Work[Stepped]:
    """Until the end, or the first failure."""
    model, size, layout = circuit.model, circuit.size, Rows(circuit.model.equations)
    own = tuple(i for i, values in enumerate(circuit.constants) if values.ndim)
    program, passes = assemble(model, method), passes_of(model, method, own)
    row_of = passes.rows.tolist().index

    cells = aligned(len(passes.rows), size)
    copies = passes.rows[passes.rows < layout.a]  # of the state, which come first
    cells[: len(copies), :size] = circuit.start[copies % layout.variables]
    for i in own:
        cells[row_of(layout.constants + i), :size] = circuit.constants[i]
    cells[:, size:] = cells[:, size - 1 : size]
    sums = sum_rows(model.equations)
    sums[:, 1] = list(map(row_of, sums[:, 1]))
    kicks = np.array(list(map(model.index, model.equations.kicked)), dtype=np.int64)
    wiring = Wiring(circuit.sums, sums, circuit.kicks, kicks)

    tiles = -(-size // lockstep.TILE)
    threads = min(threads, tiles)
    edges = [min(lockstep.TILE * (tiles * k // threads), size) for k in range(threads + 1)]
    shared = np.array([[values.flat[0]] for values in circuit.constants])
    works = [
        work_for(model, method, circuit.start[:, : lockstep.TILE], shared) for _ in range(threads)
    ]
    logs = np.empty((threads, _LOG + np.diff(edges).max()), np.int64)
    watching = *circuit.bounds, circuit.watch, circuit.detector(), np.zeros(size, RECORD)
    monitors = [monitor_for(*watching, len(log))._replace(log_lanes=log) for log in logs]
    traces = np.empty((len(recorded), steps + 1))
    traces[:, 0] = circuit.start[circuit.watch, recorded]
    marks = np.zeros((2, threads, 3), np.int64)
    exchange = Exchange(barrier_for(threads), logs, marks, recorded, traces)
    stretch = max(1, _STRETCH // (cells.shape[1] + len(circuit.sums.weights) // _SYNAPSES_PER_CELL))
    places = tuple((row, place) for place, row in enumerate(passes.rows.tolist()))
    plan = Layout(places, size <= WIDTH, shares_bounds=True, traces=0, sums=0)
    found = fused_for(model, method, plan, size, steps)
    fused = [found._replace(eventful=found.eventful.copy()) for _ in range(threads)]

    def share(step: int, k: int) -> tuple[int, int]:
        own_part = monitors[k], works[k], k, edges[k], edges[k + 1]
        until = min(step + stretch, steps)
        return lockstep.advance(
            program, fused[k], passes, wiring, exchange, cells, *own_part, h, step, until
        )

    def advance(step: int) -> tuple[int, int]:
        each = pool.map if threads > 1 else map
        return list(each(partial(share, step), range(threads)))[-1]

    with ThreadPoolExecutor(threads) as pool:
        try:
            return (yield from step_through(advance, monitors, traces, h, most_failures=1))
        finally:
            break_barrier(exchange.barrier)
