"""Step lanes that share a problem, a method and a step, and do not act on one another."""

from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.work import Work
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.coupling.tiling import carried_rows
from solvers.engine.fusing.fusion import UNFUSED, Fused, fused_for, take_quiet_steps
from solvers.engine.fusing.loop import Layout
from solvers.engine.jit import compiled, inlined
from solvers.engine.packs import broadcast, load, multiply_add, store
from solvers.engine.rows import Rows, aligned
from solvers.engine.stepping.driver import Stepped, step_through
from solvers.engine.stepping.monitor import FAILED, LOGGED, Monitor, observe
from solvers.engine.stepping.program import EVERY_STEP, FIRST_STEP, NEW_INPUT, Program, assemble
from solvers.engine.stepping.resets import MOST_IN_A_STEP, Events, events_of, react, remember
from solvers.engine.stepping.step import take_step
from solvers.methods.families import Method
from solvers.system.forcing import noise_path
from solvers.system.problem import Problem

CHUNK = 8192  # steps per call: it bounds the stimulus's memory and the wait for Ctrl-C
_SILENCE = np.empty((0, 0))


class Forcing(NamedTuple):
    """What changes from outside between steps. A row of −1 is not driven."""

    input_row: int
    time_row: int
    levels: Floats  # per lane: the input's own value, and the stimulus's amplitude
    shape: Floats  # the stimulus's shape in the step before


def step_lanes(
    problem: Problem,
    method: Method,
    h: float,
    work: Floats,
    amplitudes: Floats,
    monitor: Monitor,
    traces: Floats,
    may_fuse: bool = True,
) -> Work[Stepped]:
    """Until the end, or until every lane has failed. The traces are the first lane's variables.

    A fused step keeps only those rows of `work` up to date that the next step needs.
    """
    model, stimulus, rows = problem.model, problem.stimulus, Rows(problem.model.equations)
    program = assemble(model, method)
    levels, input_row = aligned(2, len(amplitudes)), -1
    if stimulus and model.input_index is not None:
        input_row = rows.constants + model.input_index
        levels[0], levels[1] = work[input_row], amplitudes[-1]
        levels[1, : len(amplitudes)] = amplitudes
    time_row = rows.time if model.equations.depends_on_time or model.equations.noises else -1
    forcing = Forcing(input_row, time_row, levels, np.full(1, np.nan))
    events = events_of(problem, work) if model.equations.events else None
    path = noise_path(problem, h)
    traces[:, 0] = work[: len(traces), 0]
    fused = UNFUSED
    if may_fuse and events is None:
        own = carried_rows(model, method) + _varying_rows(rows, work, input_row)
        is_one_pack, sums = work.shape[1] == WIDTH, len(monitor.sum_bounds.low)
        layout = Layout(tuple(zip(own, own, strict=True)), is_one_pack, False, len(traces), sums)
        fused = fused_for(model, method, layout, len(amplitudes), traces.shape[1] - 1)

    def advance(step: int) -> tuple[int, int]:
        count = min(CHUNK, traces.shape[1] - 1 - step)
        shapes = stimulus.step_means(h, step, count) if stimulus else np.zeros(count)
        noises = path.step_means(h, step, count) if path else _SILENCE
        return _advance(
            program, fused, work, forcing, monitor, h, step, shapes, traces, events, noises
        )

    return step_through(advance, [monitor], traces, h, len(amplitudes))


def _varying_rows(rows: Rows, work: Floats, input_row: int) -> tuple[int, ...]:
    """Those of the constants that differ from pack to pack, or may come to."""
    if work.shape[1] == WIDTH:
        return ()
    bits = work[rows.constants : rows.time].view(np.int64)
    varies = (bits != bits[:, :1]).any(axis=1)
    return tuple(row for row, does in enumerate(varies, rows.constants) if does or row == input_row)


@partial(compiled, allocates=False)
def _advance(
    program: Program,
    fused: Fused,
    work: Floats,
    forcing: Forcing,
    monitor: Monitor,
    h: float,
    step: int,
    shapes: Floats,
    trace: Floats,
    events: Events | None,
    noises: Floats,
) -> tuple[int, int]:
    """It is compiled apart for models with events, so the others pay nothing for them."""
    cost, log_size, lines = 0, len(monitor.log_times), len(program.instructions)
    lanes, is_fresh = len(monitor.records), not step or events is not None
    room = lanes if events is None else lanes * MOST_IN_A_STEP
    first, steady_until = step, step
    while step < first + len(shapes):
        n = step - first
        step_kind, is_fresh = FIRST_STEP if is_fresh else EVERY_STEP, False
        for k in range(len(noises)):
            for lane in range(0, work.shape[1], WIDTH):
                store(work, forcing.time_row - len(noises) + k, lane, broadcast(noises[k, n]))
        if forcing.input_row >= 0 and shapes[n] != forcing.shape[0]:
            forcing.shape[0], step_kind = shapes[n], max(step_kind, NEW_INPUT)
            for lane in range(0, work.shape[1], WIDTH):
                base, amplitude = load(forcing.levels, 0, lane), load(forcing.levels, 1, lane)
                store(work, forcing.input_row, lane, multiply_add(amplitude, shapes[n], base))
        if events is not None:
            remember(events, work, step * h, not step)
        if forcing.time_row >= 0:
            for lane in range(0, work.shape[1], WIDTH):
                store(work, forcing.time_row, lane, broadcast((step + 0.5) * h))

        if step_kind <= fused.highest_kind:
            if step >= steady_until:
                steady_until = step + _steady_steps(forcing, shapes, n)
            reached = take_quiet_steps(
                fused, monitor, work, work, trace, 0, lanes, h, step, steady_until
            )
            cost, step = cost + fused.cost * (reached - step), reached
        else:
            # Told that there is one pack, the compiler drops the loops that a lone neuron pays for.
            if work.shape[1] == WIDTH:
                cost += take_step(program, 0, lines, work, WIDTH, h, step_kind)
            else:
                cost += take_step(program, 0, lines, work, work.shape[1], h, step_kind)
            step += 1
            if events is not None:
                is_fresh, spent = react(events, program, monitor, work, h, step * h)
                cost += spent
            observe(monitor, work, 0, lanes, step, h)
            for i in range(len(trace)):
                trace[i, step] = work[i, 0]
        log_is_full = log_size and monitor.counters[LOGGED] + room > log_size
        if log_is_full or monitor.counters[FAILED] == lanes:
            break
    return step, cost


@inlined
def _steady_steps(forcing: Forcing, shapes: Floats, n: int) -> int:
    """For how many steps from number n nothing changes from outside."""
    end = n + 1
    while forcing.time_row < 0 and end < len(shapes) and shapes[end] == shapes[n]:
        end += 1
    return end - n
