"""Run one model: with a method, or to its true solution."""

from functools import lru_cache
from typing import NamedTuple, Unpack

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.work import Work, finish
from solvers.engine.rest import start_of
from solvers.engine.stepping.batch import step_lanes
from solvers.engine.stepping.driver import Stepped, require_room
from solvers.engine.stepping.monitor import RECORD, Sums, monitor_for
from solvers.engine.stepping.program import work_for
from solvers.engine.stepping.spikes import detector_for
from solvers.methods.families import Method
from solvers.methods.named import get_method, require_applicable
from solvers.models import get_model
from solvers.runs.bounds import RunBounds, bounds_of, voltage_limits
from solvers.runs.causes import undefined_near
from solvers.runs.invariants import proved_positive, sums_of
from solvers.runs.run import Run, checked, run_reference
from solvers.runs.status import Health, stepped_health
from solvers.system.model import Model
from solvers.system.problem import Options, Problem, checked_problem, checked_step, step_count

# Spikes that the compiled loop can record before Python has to empty its log.
_SPIKE_LOG_SIZE = 256


class Lanes(NamedTuple):
    """What differs between runs that are stepped together. Each array's last axis is the lane."""

    start: Floats
    constants: Floats
    amplitudes: Floats
    bounds: RunBounds
    sums: Sums


def simulate(model: str | Model, method: str | Method, h: float, **options: Unpack[Options]) -> Run:
    """Run a model with a fixed step h, and keep every step.

    Options: duration, parameters and initial (dicts by name), stimulus, the spike threshold,
    resets ("end" or "interpolated") and the seed of the noise.
    A bad argument raises ValueError. A blow-up does not: the run ends there, as "unstable".
    """
    problem = checked_problem(get_model(model), options)
    return finish(run_method(problem, get_method(method), checked_step(h)))


def reference(model: str | Model, **options: Unpack[Options]) -> Run:
    """Return the true solution, with the options and the result type of `simulate`.

    Its samples are close enough to draw and measure, and are not evenly spaced. It is checked
    against a second solution: where the two part, it has a warning, and `trusted_until` says when.
    """
    problem = checked_problem(get_model(model), options)
    truth = finish(run_reference(problem))
    return finish(checked(truth))


def run_method(problem: Problem, method: Method, h: float) -> Work[Run]:
    """Do what `simulate` does, for arguments that have been checked."""
    model = problem.model
    steps = step_count(problem.duration, h)
    require_room(len(model.names), steps, "sweep(), which keeps no trace")
    traces = np.empty((len(model.names), steps + 1))
    found = yield from run_lanes(problem, method, h, _single_lane(problem), traces)
    health = _health(problem, found, h)
    return Run(
        model,
        h,
        found.t,
        found.spike_times,
        health,
        found.evaluations,
        problem,
        found.traces,
        method,
    )


def _health(problem: Problem, found: Stepped, h: float) -> Health:
    """Return a single run's health, with the range that it left, if it left one."""
    model = problem.model
    lane = _single_lane(problem)
    undefined = ""
    if not np.isfinite(found.records["failure_value"][0]):
        undefined = undefined_near(problem, found.t[-1] + h / 2, found.traces[:, -1], h)
    sums = list(lane.sums.weights.reshape(-1, len(model.names)))
    health = stepped_health(model, found.records, h, sums=sums, undefined=undefined)
    if health.variable is None:
        return health
    left = lane.bounds.stable if health.status == "unstable" else lane.bounds.proper
    return health._replace(allowed=(left.low[health.variable, 0], left.high[health.variable, 0]))


def lanes_for(problem: Problem, start: Floats, constants: Floats, amplitudes: Floats) -> Lanes:
    """Return these runs with the bounds and the conserved sums that they will be held to."""
    model = problem.model
    if model.equations.is_smooth:
        shape_range = problem.stimulus.shape_range if problem.stimulus else (0, 0)
        inputs = np.outer(shape_range, amplitudes)
        limits = voltage_limits(model, start, constants, inputs)
        positive = proved_positive(model, start, constants, inputs)
        bounds = bounds_of(model, start, limits, positive)
    else:
        # With resets or noise, the rates prove nothing about where a run can go.
        no_limits = np.full((2, len(amplitudes)), np.nan)
        bounds = bounds_of(model, start, no_limits)
    sums = sums_of(model, start, constants, amplitudes)
    return Lanes(start, constants, amplitudes, bounds, sums)


@lru_cache(maxsize=16)
def _single_lane(problem: Problem) -> Lanes:
    constants = np.array(problem.constants)[:, None]
    return lanes_for(problem, start_of(problem), constants, np.array([problem.amplitude]))


def work_after(problem: Problem, method: Method, h: float, steps: int) -> Work[Floats]:
    """Return the engine's work array as it stands after so many steps of a run."""
    lane = _single_lane(problem)
    require_applicable(method, problem.model)
    work = work_for(problem.model, method, lane.start, lane.constants)
    no_traces = np.empty((0, steps + 1))
    yield from run_lanes(problem, method, h, lane, no_traces, work)
    return work


def run_lanes(
    problem: Problem,
    method: Method,
    h: float,
    lanes: Lanes,
    traces: Floats,
    work: Floats | None = None,
) -> Work[Stepped]:
    """Step all lanes together, and fill `traces`, which has a column for the start and each step.

    If `traces` has no rows, spikes are counted but their times are not kept.
    """
    model = problem.model
    require_applicable(method, model)
    watch = model.index(model.watch)
    detector = detector_for(lanes.start[watch], *problem.crossing)
    records = np.zeros(len(lanes.amplitudes), RECORD)
    log_size = _SPIKE_LOG_SIZE if len(traces) else 0
    proper, stable = lanes.bounds
    monitor = monitor_for(proper, stable, watch, detector, records, log_size, lanes.sums)
    # A fused step does not fill every row of the work array, which a caller may want to read.
    may_fuse = work is None
    if work is None:
        work = work_for(model, method, lanes.start, lanes.constants)
    return step_lanes(problem, method, h, work, lanes.amplitudes, monitor, traces, may_fuse)
