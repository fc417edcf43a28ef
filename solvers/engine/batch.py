"""Run a batch of lanes through time."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.engine.jit import compiled
from solvers.engine.monitor import ALIVE, LOGGED, Monitor, observe
from solvers.engine.packs import broadcast, load, multiply_add, store
from solvers.engine.program import EVERY_STEP, FIRST_STEP, NEW_INPUT, Program, assemble
from solvers.engine.rows import aligned
from solvers.engine.stepping import take_step
from solvers.engine.vectormath import WIDTH
from solvers.families import Method
from solvers.model import Model
from solvers.stimuli import Stimulus

CHUNK = 8192  # steps per call: it bounds the stimulus's memory and the wait for Ctrl-C


class Drive(NamedTuple):
    """What changes from outside between steps. A row of −1 is not driven."""

    input_row: int
    time_row: int
    levels: Floats  # per lane: the input's own value, and the stimulus's amplitude
    shape: Floats  # the stimulus's shape in the step before


class Batch:
    """Lanes that share a model, a method, a step and the shape of their stimulus."""

    def __init__(
        self,
        model: Model,
        method: Method,
        h: float,
        state: Floats,
        constants: Floats,
        stimulus: Stimulus | None,
        amplitudes: Floats,
        monitor: Monitor,
    ) -> None:
        self._model, self._h, self._stimulus, self.monitor = model, h, stimulus, monitor
        self._program = assemble(model, method)
        rows, lanes = model.rows, state.shape[1]
        self.work = rows.filled(state, constants)
        levels, input_row = aligned(2, lanes), -1
        if stimulus and model.input:
            input_row = rows.constants + model.constants.index(model.input)
            levels[0], levels[1] = self.work[input_row], amplitudes[-1]
            levels[1, :lanes] = amplitudes
        time_row = rows.time if model.depends_on_time else -1
        self._drive = Drive(input_row, time_row, levels, np.full(1, np.nan))
        self.steps = self._cost = 0
        self._spike_lanes: list[Ints] = [np.empty(0, np.int64)]
        self._spike_times: list[Floats] = [np.empty(0)]

    @property
    def evaluations(self) -> int:
        """Of all a and b, per lane. Evaluating one block counts by its share of the variables."""
        return -(-self._cost // len(self._model.variables))

    @property
    def spikes(self) -> tuple[Ints, Floats]:
        """The lane and the time of each logged spike."""
        return np.concatenate(self._spike_lanes), np.concatenate(self._spike_times)

    def advance(self, last_step: int, trace: Floats | None = None) -> None:
        """Step on until `last_step`, or until every lane has failed.

        trace[variable, n] receives the first lane's state after step n.
        """
        monitor = self.monitor
        trace = np.empty((0, 0)) if trace is None else trace
        while self.steps < last_step and monitor.counters[ALIVE]:
            count = min(CHUNK, last_step - self.steps)
            shapes = np.zeros(count)
            if self._stimulus:
                shapes = self._stimulus.step_means(self._h, self.steps, count)
            self.steps, cost = _advance(
                self._program, self.work, self._drive, monitor, self._h, self.steps, shapes, trace
            )
            self._cost += cost
            if logged := monitor.counters[LOGGED]:
                self._spike_lanes.append(monitor.log_lanes[:logged].copy())
                self._spike_times.append(monitor.log_times[:logged].copy())
                monitor.counters[LOGGED] = 0


@compiled
def _advance(
    program: Program,
    work: Floats,
    drive: Drive,
    monitor: Monitor,
    h: float,
    step: int,
    shapes: Floats,
    trace: Floats,
) -> tuple[int, int]:
    cost, log_size, lines = 0, len(monitor.log_times), len(program.instructions)
    for n in range(len(shapes)):
        novelty = EVERY_STEP if step else FIRST_STEP
        if drive.input_row >= 0 and shapes[n] != drive.shape[0]:
            drive.shape[0], novelty = shapes[n], max(novelty, NEW_INPUT)
            for lane in range(0, work.shape[1], WIDTH):
                base, amplitude = load(drive.levels, 0, lane), load(drive.levels, 1, lane)
                store(work, drive.input_row, lane, multiply_add(amplitude, shapes[n], base))
        if drive.time_row >= 0:
            for lane in range(0, work.shape[1], WIDTH):
                store(work, drive.time_row, lane, broadcast((step + 0.5) * h))

        # Told that there is one pack, the compiler drops the loops that a lone neuron pays for.
        if work.shape[1] == WIDTH:
            cost += take_step(program, 0, lines, work, WIDTH, h, novelty)
        else:
            cost += take_step(program, 0, lines, work, work.shape[1], h, novelty)
        step += 1
        observe(monitor, work, step, h)
        for i in range(len(trace)):
            trace[i, step] = work[i, 0]
        log_is_full = log_size and monitor.counters[LOGGED] + len(monitor.records) > log_size
        if log_is_full or not monitor.counters[ALIVE]:
            break
    return step, cost
