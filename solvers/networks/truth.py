"""A small network's true solution: SciPy's LSODA, restarted at each spike that has an effect."""

import math
import warnings
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import ODEintWarning, odeint
from scipy.optimize import brentq

from solvers.arrays import Floats, Ints
from solvers.engine.jit import compiled, entry_point
from solvers.engine.links import Links, gather
from solvers.engine.packs import call_kernel
from solvers.health import Health, moment
from solvers.networks.circuit import Circuit
from solvers.networks.run import NetworkRun, in_order
from solvers.truth import TOLERANCE

_SPACING = 0.01  # ms between samples
_WINDOW, _WINDOW_WITH_KICKS = 10_000, 300  # samples in one call

warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)


def solve_exactly(circuit: Circuit, duration: float, recorded: Ints) -> NetworkRun:
    model, solver, spikes = circuit.model, _Solver(circuit), _Spikes(circuit)
    watch, window = model.index(model.watch), _WINDOW_WITH_KICKS if model.kicked else _WINDOW
    now, state = 0.0, circuit.start
    times, traces = [np.zeros(1)], [state[None, watch, recorded]]
    verdict = Health("ok", f"Solved by LSODA to a tolerance of {TOLERANCE:g}.", None)
    while now < duration:
        end = min(now + window * _SPACING, duration)
        t = np.linspace(now, end, max(math.ceil((end - now) / _SPACING), 2) + 1)
        if (x := solver.integrated(t, state)) is None:
            message = f"The true solution cannot be followed past {moment(model, now)}."
            verdict = Health("unstable", f"{message} Check the weights and the drive.", now)
            break
        if event := spikes.find(t, x, solver):
            t, x = event
        now, state = float(t[-1]), x[-1]
        times.append(t[1:])
        traces.append(x[1:, watch][:, recorded])
    spike_times, cells = in_order(
        np.array(spikes.cells, dtype=np.int64), np.array(spikes.times), duration
    )
    voltages = dict(zip(recorded.tolist(), np.concatenate(traces).T.copy(), strict=True))
    t = np.concatenate(times)
    return NetworkRun(
        "LSODA",
        None,
        circuit.size,
        duration,
        spike_times,
        cells,
        t,
        voltages,
        *verdict,
        solver.evaluations,
    )


class _Solver:
    def __init__(self, circuit: Circuit) -> None:
        model, rows = circuit.model, circuit.model.rows
        constants = np.array([np.broadcast_to(c, circuit.size) for c in circuit.constants])
        places = [(x, rows.constants + total) for x, total in circuit.sum_places]
        # Bare arrays: Numba takes longer to unpack a tuple than to evaluate a small network.
        self._arguments = (
            rows.filled(circuit.start, constants),
            model.kernel.addresses,
            np.array([(rows.a, rows.b), *places], dtype=np.int64),
            *circuit.sums,
        )
        self._function = entry_point(_slopes, 0.0, circuit.start.ravel(), *self._arguments)
        spans = [variable.span[1] - variable.span[0] for variable in model.variables]
        self._scales = np.repeat(spans, circuit.size)
        self.evaluations = 0

    def slopes(self, state: Floats) -> Floats:
        return self._function(0.0, state.flatten(), *self._arguments).reshape(state.shape)

    def integrated(self, t: Floats, state: Floats) -> Floats | None:
        """[time, variable, cell]"""
        if t[-1] - t[0] < 1e-12 * max(t[-1], 1):  # LSODA refuses so short a way
            return np.repeat(state[None], len(t), axis=0)
        x, report = odeint(
            self._function,
            state.ravel(),
            t,
            self._arguments,
            tfirst=True,
            rtol=TOLERANCE,
            atol=TOLERANCE * 1e-2 * self._scales,
            mxstep=5000,
            full_output=True,
        )
        if not ((report["tcur"] >= t[1:] * (1 - 1e-12)).all() and np.isfinite(x).all()):
            return None
        self.evaluations += int(report["nfe"][-1])
        return x.reshape(len(t), *state.shape)


class _Spikes:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit, model = circuit, circuit.model
        self._watch = model.index(model.watch)
        self._armed = circuit.start[self._watch] < model.threshold
        self._last = np.full(circuit.size, -np.inf)
        self.cells: list[int] = []
        self.times: list[float] = []

    def find(self, t: Floats, x: Floats, solver: _Solver) -> tuple[Floats, Floats] | None:
        """Note the spikes. If one kicks, give the samples up to it, since the rest are void."""
        model, voltages = self._circuit.model, x[:, self._watch]
        above, below = voltages >= model.threshold, voltages < model.rearm
        rises, falls = above[1:] & ~above[:-1], below[1:] & ~below[:-1]
        # A cell that fired along with another may be past the threshold at the restart.
        rises[0] |= above[0] & self._armed
        for i in np.flatnonzero((rises | falls).any(axis=1)):
            self._armed |= falls[i]
            crossings = [
                (self._crossing(t[i : i + 2], x[i : i + 2], cell, solver), cell)
                for cell in np.flatnonzero(rises[i] & self._armed).tolist()
            ]
            for time, cell in sorted(crossings):
                self._armed[cell] = False
                if time - self._last[cell] < self._circuit.refractory:
                    continue
                self._last[cell] = time
                self.cells.append(cell)
                self.times.append(time)
                if model.kicked:
                    reached = solver.integrated(np.array([t[i], time]), x[i])
                    state = self._kicked((x[i : i + 1] if reached is None else reached)[-1], cell)
                    return np.append(t[: i + 1], time), np.concatenate([x[: i + 1], [state]])
        return None

    def _crossing(self, t: Floats, x: Floats, cell: int, solver: _Solver) -> float:
        """Of the cubic that matches two samples' values and slopes."""
        length = t[1] - t[0]
        before, after = x[:, self._watch, cell] - self._circuit.model.threshold
        if before >= 0:
            return float(t[0])
        first, last = (length * solver.slopes(state)[self._watch, cell] for state in x)
        rise = after - before
        cubic = Polynomial([before, first, 3 * rise - 2 * first - last, first + last - 2 * rise])
        return float(t[0] + length * (brentq(cubic, 0, 1) if cubic(1) > 0 else 1))

    def _kicked(self, state: Floats, cell: int) -> Floats:
        state, model = state.copy(), self._circuit.model
        starts, partners, weights = self._circuit.kicks
        for number, name in enumerate(model.kicked):
            own = slice(*starts[number, cell : cell + 2])
            state[model.index(name), partners[own]] += weights[own]
        return state


@partial(compiled, release_gil=False)
def _slopes(
    t: float,
    x: Floats,
    work: Floats,
    addresses: Ints,
    rows: Ints,
    starts: np.ndarray,
    partners: np.ndarray,
    weights: Floats,
) -> Floats:
    size, a_row, b_row = starts.shape[1] - 1, rows[0, 0], rows[0, 1]
    for k in range(len(x)):
        work[k // size, k % size] = x[k]
    for k in range(1, len(rows)):
        gather(Links(starts, partners, weights), k - 1, work[rows[k, 0]], work[rows[k, 1]], 0, size)
    for address in addresses:
        call_kernel(address, work, 0)
    result = np.empty(len(x))
    for k in range(len(x)):
        result[k] = work[a_row + k // size, k % size] * x[k] + work[b_row + k // size, k % size]
    return result
