"""Step a model with a method."""

from functools import lru_cache
from typing import NamedTuple, Unpack

import numpy as np

from solvers import health
from solvers.arrays import Floats
from solvers.checks import InputError
from solvers.engine.batch import Batch
from solvers.engine.monitor import Bounds, monitor_for
from solvers.families import Method
from solvers.methods import get_method, require_applicable
from solvers.model import Model
from solvers.problem import Options, Problem, checked_step, pose, step_count
from solvers.run import Run

MOST_TRACE_BYTES = 2 * 10**9


def simulate(model: str | Model, method: str | Method, h: float, **options: Unpack[Options]) -> Run:
    """Run a model with a fixed step h, and keep every step.

    Options: duration, parameters and initial (dicts by name), stimulus, and the spike threshold.
    A bad argument raises ValueError. A blow-up does not: the run ends there, as "unstable".
    """
    return solve(pose(model, options), get_method(method), checked_step(h))


def solve(problem: Problem, method: Method, h: float) -> Run:
    model, steps = problem.model, step_count(problem.duration, h)
    if (size := 8 * (len(model.variables) + 1) * steps) > MOST_TRACE_BYTES:
        raise InputError(
            f"This run is too long for memory: its {steps:.3g} steps would take {size / 1e9:.3g} "
            f"GB, and the limit is {MOST_TRACE_BYTES / 1e9:g} GB. Use a larger step h or a shorter "
            "duration, or sweep(), which keeps no trace.",
            "h",
        )
    lane = _single_lane(problem)
    batch = launch(problem, method, h, lane, log_size=256)
    states = np.empty((len(model.variables), steps + 1))
    states[:, :1] = lane.start
    batch.advance(steps, states)

    kept = batch.steps + int(np.isfinite(states[:, batch.steps]).all())
    if kept <= steps:
        states = states[:, :kept].copy()
    t = np.arange(kept, dtype=float)
    t *= h
    verdict = health.diagnose(model, batch.monitor.records[0], h)
    return Run(problem, h, t, states, batch.spikes[1], *verdict, batch.evaluations)


class Lanes(NamedTuple):
    """What differs between the runs of a batch. Each array's last axis is the lane."""

    start: Floats
    constants: Floats
    amplitudes: Floats
    proper: Bounds
    stable: Bounds


def lanes_for(problem: Problem, start: Floats, constants: Floats, amplitudes: Floats) -> Lanes:
    inputs = np.outer(problem.stimulus.shape_range if problem.stimulus else (0, 0), amplitudes)
    bounds = health.bounds(problem.model, start, constants, inputs)
    return Lanes(start, constants, amplitudes, *bounds)


@lru_cache(maxsize=16)
def _single_lane(problem: Problem) -> Lanes:
    constants = np.array(problem.constants)[:, None]
    return lanes_for(problem, problem.starts(), constants, np.array([problem.amplitude]))


def launch(problem: Problem, method: Method, h: float, lanes: Lanes, log_size: int = 0) -> Batch:
    model, (start, constants, amplitudes, proper, stable) = problem.model, lanes
    require_applicable(method, model)
    watch = model.index(model.watch)
    monitor = monitor_for(start, proper, stable, watch, problem.threshold, problem.rearm, log_size)
    return Batch(model, method, h, start, constants, problem.stimulus, amplitudes, monitor)
