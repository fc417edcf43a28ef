"""Run one model: with a method, or to its true solution."""

from functools import lru_cache
from typing import NamedTuple, Unpack

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.work import Work, finish
from solvers.engine.rest import start_of
from solvers.engine.stepping.batch import step_lanes
from solvers.engine.stepping.driver import Stepped, require_room
from solvers.engine.stepping.monitor import RECORD, Bounds, Sums, monitor_for
from solvers.engine.stepping.program import work_for
from solvers.engine.stepping.spikes import detector_for
from solvers.methods.families import Method
from solvers.methods.named import get_method, require_applicable
from solvers.models import get_model
from solvers.runs.bounds import bounds_of, voltage_limits
from solvers.runs.causes import undefined_near
from solvers.runs.invariants import stay_positive, sums_of
from solvers.runs.run import Run, checked, run_reference
from solvers.runs.status import Health, stepped_health
from solvers.system.model import Model
from solvers.system.problem import Options, Problem, checked_problem, checked_step, step_count

_LOG_SIZE = 256  # spikes


def simulate(model: str | Model, method: str | Method, h: float, **options: Unpack[Options]) -> Run:
    """Run a model with a fixed step h, and keep every step.

    Options: duration, parameters and initial (dicts by name), stimulus, the spike threshold,
    resets ("end" or "interpolated") and the seed of the noise.
    A bad argument raises ValueError. A blow-up does not: the run ends there, as "unstable".
    """
    problem = checked_problem(get_model(model), options)
    return finish(run_method(problem, get_method(method), checked_step(h)))


def reference(model: str | Model, **options: Unpack[Options]) -> Run:
    """The true solution, with the options and the result type of `simulate`.

    Its samples are close enough to draw and measure, and are not evenly spaced. It is checked
    against a second solution: where the two part, it has a warning, and `trusted_until` says when.
    """
    return finish(checked(finish(run_reference(checked_problem(get_model(model), options)))))


def run_method(problem: Problem, method: Method, h: float) -> Work[Run]:
    model, steps = problem.model, step_count(problem.duration, h)
    require_room(len(model.names), steps, "sweep(), which keeps no trace")
    traces = np.empty((len(model.names), steps + 1))
    found = yield from run_lanes(problem, method, h, _single_lane(problem), traces)
    health = _health(problem, found, h)
    outcome = model, h, found.t, found.spike_times, health, found.evaluations
    return Run(*outcome, problem, found.traces, method)


def _health(problem: Problem, found: Stepped, h: float) -> Health:
    model, lane, undefined = problem.model, _single_lane(problem), ""
    if not np.isfinite(found.records["failure_value"][0]):
        undefined = undefined_near(problem, found.t[-1] + h / 2, found.traces[:, -1], h)
    sums = list(lane.sums.weights.reshape(-1, len(model.names)))
    health = stepped_health(model, found.records, h, "", sums, undefined)
    if (i := health.variable) is None:
        return health
    low, high = lane.bounds[health.status == "unstable"]
    return health._replace(allowed=(low[i, 0], high[i, 0]))


class Lanes(NamedTuple):
    """What differs between the runs of a batch. Each array's last axis is the lane."""

    start: Floats
    constants: Floats
    amplitudes: Floats
    bounds: tuple[Bounds, Bounds]
    sums: Sums


def lanes_for(problem: Problem, start: Floats, constants: Floats, amplitudes: Floats) -> Lanes:
    model = problem.model
    if model.equations.is_smooth:
        inputs = np.outer(problem.stimulus.shape_range if problem.stimulus else (0, 0), amplitudes)
        limits = voltage_limits(model, start, constants, inputs)
        bounds = bounds_of(model, start, limits, stay_positive(model, start, constants, inputs))
    else:  # the rates then prove nothing of where it can go
        bounds = bounds_of(model, start, np.full((2, len(amplitudes)), np.nan))
    return Lanes(start, constants, amplitudes, bounds, sums_of(model, start, constants, amplitudes))


@lru_cache(maxsize=16)
def _single_lane(problem: Problem) -> Lanes:
    constants = np.array(problem.constants)[:, None]
    return lanes_for(problem, start_of(problem), constants, np.array([problem.amplitude]))


def work_after(problem: Problem, method: Method, h: float, steps: int) -> Work[Floats]:
    """All that the engine holds after so many steps of a run."""
    lane = _single_lane(problem)
    require_applicable(method, problem.model)
    work = work_for(problem.model, method, lane.start, lane.constants)
    yield from run_lanes(problem, method, h, lane, np.empty((0, steps + 1)), work)
    return work


def run_lanes(
    problem: Problem,
    method: Method,
    h: float,
    lanes: Lanes,
    traces: Floats,
    work: Floats | None = None,
) -> Work[Stepped]:
    """With no rows of traces, no spike times are kept either."""
    model, watch = problem.model, problem.model.index(problem.model.watch)
    require_applicable(method, model)
    detector = detector_for(lanes.start[watch], *problem.crossing)
    records, log_size = np.zeros(len(lanes.amplitudes), RECORD), _LOG_SIZE if len(traces) else 0
    monitor = monitor_for(*lanes.bounds, watch, detector, records, log_size, lanes.sums)
    may_fuse = work is None  # a caller that brings its own will read all of its rows
    work = work_for(model, method, lanes.start, lanes.constants) if work is None else work
    return step_lanes(problem, method, h, work, lanes.amplitudes, monitor, traces, may_fuse)
