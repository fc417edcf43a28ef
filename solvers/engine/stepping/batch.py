"""Step lanes that share a problem, a method and a step, and do not act on one another."""

from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.work import Work
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.fusing.fusion import UNFUSED, Fused, fused_for, take_quiet_steps
from solvers.engine.fusing.loop import Layout
from solvers.engine.jit import compiled, inlined
from solvers.engine.packs import load, multiply_add, store
from solvers.engine.rows import Rows, aligned
from solvers.engine.stepping.driver import Stepped, step_through
from solvers.engine.stepping.instructions import EVERY_STEP, FIRST_STEP, NEW_INPUT, Program
from solvers.engine.stepping.monitor import FAILED, LOGGED, Monitor, observe
from solvers.engine.stepping.program import assemble
from solvers.engine.stepping.resets import (
    MAX_EVENTS_PER_STEP,
    Events,
    any_event_fires,
    apply_events,
    events_of,
    remember_start,
)
from solvers.engine.stepping.step import ONE_PACK, START, fill_row, take_step
from solvers.engine.stepping.traffic import carried_rows
from solvers.methods.families import Method
from solvers.system.forcing import noise_path
from solvers.system.problem import Problem

_MAX_STEPS_PER_CALL = 8192  # it bounds the stimulus's memory and the wait for Ctrl-C
_NO_NOISE = np.empty((0, 0))
_NO_ROW = -1

# The rows of `Forcing.levels`. The input is base + amplitude · shape.
_BASE = 0
_AMPLITUDE = 1


class Forcing(NamedTuple):
    """Where the stimulus and the time enter the work array."""

    input_row: int  # or _NO_ROW, if there is no stimulus
    time_row: int  # or _NO_ROW, if nothing depends on time. The noises lie just before it.
    levels: Floats  # [_BASE or _AMPLITUDE, lane]
    last_shape: Floats  # one number: the stimulus's shape in the step before
    time_at: float  # the fraction of a step at which the time is read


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
    """Step until the end, or until every lane has failed. The traces are those of the first lane.

    A fused step keeps only those rows of `work` up to date that the next step needs.
    """
    model = problem.model
    lanes = len(amplitudes)
    last_step = traces.shape[1] - 1
    program = assemble(model, method)
    forcing = _forcing_of(problem, work, amplitudes)
    events = events_of(problem, work) if model.equations.events else None
    noise = noise_path(problem, h)
    traces[:, 0] = work[: len(traces), 0]
    fused = UNFUSED
    if may_fuse and events is None:
        own_rows = carried_rows(model, method) + _varying_constants(problem, work, forcing)
        layout = Layout(
            own_rows=tuple((row, row) for row in own_rows),
            is_one_pack=work.shape[1] == WIDTH,
            shares_bounds=False,
            traces=len(traces),
            sums=len(monitor.sum_bounds.low),
        )
        fused = fused_for(model, method, layout, lanes, last_step)

    def advance(step: int) -> tuple[int, int]:
        count = min(_MAX_STEPS_PER_CALL, last_step - step)
        stimulus = problem.stimulus
        shapes = problem.sampling.shapes(stimulus, h, step, count) if stimulus else np.zeros(count)
        noises = noise.step_means(h, step, count) if noise else _NO_NOISE
        return _advance(
            program, fused, work, forcing, monitor, h, step, shapes, traces, events, noises
        )

    return step_through(advance, [monitor], traces, h, max_failures=lanes)


def _forcing_of(problem: Problem, work: Floats, amplitudes: Floats) -> Forcing:
    model = problem.model
    rows = Rows(model.equations)
    levels = aligned(2, len(amplitudes))
    input_row = _NO_ROW
    if problem.stimulus and model.input_index is not None:
        input_row = rows.constants + model.input_index
        levels[_BASE] = work[input_row]
        levels[_AMPLITUDE] = amplitudes[-1]  # the padding copies the last lane
        levels[_AMPLITUDE, : len(amplitudes)] = amplitudes
    time_row = _NO_ROW
    if model.equations.depends_on_time or model.equations.noises:
        time_row = rows.time
    last_shape = np.full(1, np.nan)
    return Forcing(input_row, time_row, levels, last_shape, float(problem.sampling.time_at))


def _varying_constants(problem: Problem, work: Floats, forcing: Forcing) -> tuple[int, ...]:
    """Return the rows of the constants that differ from pack to pack, or may come to."""
    if work.shape[1] == WIDTH:
        return ()
    rows = Rows(problem.model.equations)
    bits = work[rows.constants : rows.time].view(np.int64)
    differences = (bits != bits[:, :1]).any(axis=1)
    return tuple(
        row
        for row, differs in enumerate(differences, rows.constants)
        if differs or row == forcing.input_row
    )


@partial(compiled, allocates=False)
def _advance(
    program: Program,
    fused: Fused,
    work: Floats,
    forcing: Forcing,
    monitor: Monitor,
    h: float,
    step: int,
    shapes: Floats,  # of the stimulus, in each step
    traces: Floats,
    events: Events | None,
    noises: Floats,  # [noise, step]
) -> tuple[int, int]:
    """Take a step for each shape, and return the step reached and the cost.

    It stops early if the log of spikes is full or all lanes have failed. Numba compiles it apart
    for `events` of None, so models without events pay nothing for them.
    """
    lanes = len(monitor.records)
    length = len(program.instructions)
    log_size = len(monitor.log_times)
    spikes_per_step = lanes if events is None else lanes * MAX_EVENTS_PER_STEP
    first_step = step
    steady_until = step
    starts_afresh = step == 0 or events is not None
    cost = 0
    while step < first_step + len(shapes):
        n = step - first_step
        step_kind = FIRST_STEP if starts_afresh else EVERY_STEP
        starts_afresh = False
        for k in range(len(noises)):
            fill_row(work, forcing.time_row - len(noises) + k, noises[k, n])
        if forcing.input_row >= 0 and shapes[n] != forcing.last_shape[0]:
            _set_input(forcing, work, shapes[n])
            step_kind = max(step_kind, NEW_INPUT)
        if events is not None:
            remember_start(events, work, lanes, step * h, step == 0)
        if forcing.time_row >= 0:
            fill_row(work, forcing.time_row, max(step + forcing.time_at, 0.0) * h)

        if step_kind <= fused.highest_kind:
            if step >= steady_until:
                steady_until = step + _steady_steps(forcing, shapes, n)
            reached = take_quiet_steps(
                fused, monitor, work, work, traces, START, lanes, h, step, steady_until
            )
            cost += fused.cost * (reached - step)
            step = reached
        else:
            # Told that there is one pack, the compiler drops the loops that a lone neuron pays for.
            if work.shape[1] == WIDTH:
                cost += take_step(program, START, length, work, ONE_PACK, h, step_kind)
            else:
                cost += take_step(program, START, length, work, work.shape[1], h, step_kind)
            step += 1
            if events is not None and any_event_fires(events, work, lanes, step * h):
                starts_afresh, spent = apply_events(events, program, monitor, work, h, step * h)
                cost += spent
            observe(monitor, work, START, lanes, step, h)
            for i in range(len(traces)):
                traces[i, step] = work[i, 0]

        log_is_full = log_size > 0 and monitor.counters[LOGGED] + spikes_per_step > log_size
        if log_is_full or monitor.counters[FAILED] == lanes:
            break
    return step, cost


@inlined
def _set_input(forcing: Forcing, work: Floats, shape: float) -> None:
    forcing.last_shape[0] = shape
    for lane in range(0, work.shape[1], WIDTH):
        base = load(forcing.levels, _BASE, lane)
        amplitude = load(forcing.levels, _AMPLITUDE, lane)
        store(work, forcing.input_row, lane, multiply_add(amplitude, shape, base))


@inlined
def _steady_steps(forcing: Forcing, shapes: Floats, n: int) -> int:
    """Count the steps from number n on in which nothing changes from outside."""
    end = n + 1
    while forcing.time_row < 0 and end < len(shapes) and shapes[end] == shapes[n]:
        end += 1
    return end - n
