"""Lay a circuit out for the engine, and step it a piece at a time."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from solvers import health
from solvers.arrays import Floats, Ints
from solvers.engine import lockstep
from solvers.engine.barrier import barrier_for, break_barrier
from solvers.engine.lockstep import TILE, Lookout, Wiring
from solvers.engine.monitor import RECORD
from solvers.engine.program import assemble
from solvers.engine.rows import aligned
from solvers.engine.tiling import passes_of
from solvers.families import Method
from solvers.networks.circuit import Circuit

_PIECE = 5_000_000  # steps of a cell or a synapse in one call: the wait for progress or Ctrl-C
_LOG = 32_768  # spikes


class Stepper:
    def __init__(
        self, circuit: Circuit, method: Method, h: float, steps: int, recorded: Ints, threads: int
    ) -> None:
        model, size, layout = circuit.model, circuit.size, circuit.model.rows
        self._circuit, self._h, self._last_step = circuit, h, steps
        own = tuple(i for i, values in enumerate(circuit.constants) if values.ndim)
        self._program, self._passes = assemble(model, method), passes_of(model, method, own)
        row_of = self._passes.rows.tolist().index

        self._cells = cells = aligned(len(self._passes.rows), size)
        cells[: layout.variables, :size] = circuit.start
        for i in own:
            cells[row_of(layout.constants + i), :size] = circuit.constants[i]
        cells[:, size:] = cells[:, size - 1 : size]
        sum_rows = [(x, row_of(layout.constants + sum_)) for x, sum_ in circuit.sum_places]
        self._wiring = Wiring(
            circuit.sums,
            np.array(sum_rows, dtype=np.int64).reshape(-1, 2),
            circuit.kicks,
            np.array([model.index(name) for name in model.kicked], dtype=np.int64),
        )

        tiles = -(-size // TILE)
        threads = min(threads, tiles)
        edges = [min(TILE * (tiles * k // threads), size) for k in range(threads + 1)]
        self._shares = list(pairwise(edges))
        shared = np.array([[values.flat[0]] for values in circuit.constants])
        first_tile = circuit.start[:, :TILE]
        self._works = [layout.filled(first_tile, shared) for _ in self._shares]
        self._lookout = self._lookout_for(recorded)
        self.steps = self._cost = 0
        self._spikes: list[tuple[Ints, Floats]] = []

    def _lookout_for(self, recorded: Ints) -> Lookout:
        circuit, model, threads = self._circuit, self._circuit.model, len(self._shares)
        watch, size = model.index(model.watch), circuit.size
        memory, is_armed = aligned(4, size), circuit.start[watch] < model.threshold
        memory[[lockstep.LOW, lockstep.LAST_SPIKE]], memory[lockstep.HIGH] = -np.inf, np.inf
        memory[lockstep.HIGH, :size][is_armed] = model.threshold
        memory[lockstep.LOW, :size][~is_armed] = model.rearm
        memory[lockstep.BEFORE, :size] = circuit.start[watch]
        traces = np.empty((len(recorded), self._last_step + 1))
        traces[:, 0] = circuit.start[watch, recorded]
        log_size = _LOG + max(last - first for first, last in self._shares)
        return Lookout(
            watch,
            float(model.threshold),
            float(model.rearm),
            circuit.refractory,
            circuit.proper,
            circuit.stable,
            memory,
            np.zeros(threads, RECORD),
            np.zeros((threads, 2), np.int64),
            np.empty((threads, log_size), np.int64),
            np.empty((threads, log_size)),
            np.zeros((2, threads, 3), np.int64),
            recorded,
            traces,
        )

    def pieces(self) -> Iterator[float]:
        """Steps to the end, or to a failure. Yields the fraction done."""
        lookout, threads = self._lookout, len(self._shares)
        piece = max(1, _PIECE // (self._cells.shape[1] + len(self._wiring.sums.weights) // 8))
        barrier = barrier_for(threads)

        def share(thread: int) -> tuple[int, int, int]:
            return lockstep.advance(
                self._program,
                self._passes,
                self._wiring,
                lookout,
                self._cells,
                self._works[thread],
                barrier,
                thread,
                *self._shares[thread],
                self._h,
                self.steps,
                min(self.steps + piece, self._last_step),
            )

        with ThreadPoolExecutor(threads) as pool:
            try:
                while self.steps < self._last_step and not lookout.records["failure_step"].any():
                    results = list(pool.map(share, range(threads))) if threads > 1 else [share(0)]
                    self.steps, self._cost = results[0][0], self._cost + results[0][1]
                    self._spikes += [
                        (lookout.log_cells[k, :count].copy(), lookout.log_times[k, :count].copy())
                        for k, (_, _, count) in enumerate(results)
                    ]
                    yield self.steps / self._last_step
            finally:
                break_barrier(barrier)

    @property
    def evaluations(self) -> int:
        return -(-self._cost // len(self._circuit.model.variables))

    @property
    def spikes(self) -> tuple[Ints, Floats]:
        """Cells and times, in no order."""
        cells, times = zip(*self._spikes, strict=True)
        return np.concatenate(cells), np.concatenate(times)

    @property
    def traces(self) -> Floats:
        traces = self._lookout.traces
        return traces[:, : self.steps + int(np.isfinite(traces[:, self.steps]).all())]

    @property
    def verdict(self) -> health.Health:
        """Of the first cell to fail, or else of the first to stray."""
        records = self._lookout.records
        has_failed = bool(records["failure_step"].any())
        steps = records["failure_step" if has_failed else "stray_step"]
        thread = np.where(steps, steps, np.inf).argmin()
        place = f" in cell {self._lookout.culprits[thread, int(has_failed)]}"
        return health.diagnose(self._circuit.model, records[thread], self._h, place)
