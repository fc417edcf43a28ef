"""The true solution of one cell's problem: the whole of it, or its states at given times."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import Work, as_part, finish
from solvers.engine.field import Field, TooManyEvaluationsError
from solvers.engine.rest import start_of
from solvers.engine.stepping.spikes import detector_for
from solvers.system.forcing import draws_in, noise_path
from solvers.system.model import Model
from solvers.system.problem import Problem
from solvers.truth.driver import MAX_EVALUATIONS, TOLERANCE, Driver, Solution, within_allowance
from solvers.truth.events import EventFinder
from solvers.truth.integrator import Integrator
from solvers.truth.jumps import pieces_of

# Samples in the model's usual duration, and the fewest in any run: enough to draw and measure.
_USUAL_SAMPLES = 10_000
_MIN_SAMPLES = 2000
# Samples times variables, before refinement. It keeps the traces to 32 MB.
MAX_VALUES = 4_000_000

# The least that SciPy spends, since it starts afresh on each cycle of a stimulus, each piece and
# each draw of the noise. They let a hopeless run be refused before it is tried.
_MIN_EVALUATIONS_PER_CYCLE = 100
_MIN_EVALUATIONS_PER_PIECE = 4
_MIN_EVALUATIONS_PER_DRAW = 10

# A variable that stays below this share of its usual range is blurred by the absolute tolerance.
_SMALL_SHARE = 1e-5
# A variable that stays below this is zero in any unit.
_NEGLIGIBLE_SIZE = 1e-200
# Solving again with smaller scales may cost this many times as much, with a spare for short runs.
_RESCALED_COST_FACTOR = 10
_SPARE_EVALUATIONS = 1000
# Each solution shows sizes some twelve decades below the last, so this covers any real unit.
_MAX_RESCALINGS = 10

# Where equations read the time, SciPy's step is at most this many of the model's. A smaller limit
# would catch briefer pulses and cost more, so the steps in the usual duration are bounded too.
_MAX_STEP_FACTOR = 20
_MIN_STEPS_PER_DURATION = 1000
_MAX_STEPS_PER_DURATION = 50_000

# The solver's pace is reviewed after this much work, in evaluations times variables: under a second.
_WORK_PER_REVIEW = 5_000_000
# The evaluations in that work, at least and at most. A large model's upstroke takes thousands.
_REVIEW_LIMITS = (30_000, 1_000_000)
# It has stalled at a pace that needs more evaluations than both of these, for the model's duration
# and for one of the model's steps. The second spares a burst of spikes in a very long run.
_HOPELESS_PER_DURATION = MAX_EVALUATIONS
_HOPELESS_PER_STEP = 10_000

# About the tightest that LSODA takes.
_TIGHTEST_TOLERANCE = TOLERANCE / 300
# A sample that is this share earlier than a wanted time differs from it only by rounding.
_TIME_ROUNDING = 1e-13


def integrator_for(
    problem: Problem, max_evaluations: int, tolerance: float, scales: Floats | None = None
) -> Integrator:
    """Return an integrator. Its absolute tolerance follows `scales`, or else the usual ranges."""
    model = problem.model
    cycles = problem.stimulus.cycles(problem.duration) if problem.stimulus else 0
    if _MIN_EVALUATIONS_PER_CYCLE * cycles > max_evaluations:
        raise InputError(
            "The stimulus repeats too often to find the true solution. Lengthen its period.",
            "period",
        )
    constants = np.array(problem.constants)[:, None]
    field = Field(model, constants, max_evaluations, problem.amplitude)
    require_pace(field, model, min(problem.duration, model.duration))
    return Integrator(
        field=field,
        widths=model.widths if scales is None else scales,
        tolerance=tolerance,
        longest_step=_longest_step(problem),
        may_jump=model.equations.depends_on_time,
        noise=noise_path(problem),
        may_run_away=bool(model.equations.events),
    )


def require_pace(field: Field, model: Model, duration: float, cells: int = 1) -> None:
    """Make the field stop a solver that could never reach the end of a run of this duration."""
    calls = int(np.clip(_WORK_PER_REVIEW / (cells * model.equations.weight), *_REVIEW_LIMITS))
    time_per_call = min(duration / _HOPELESS_PER_DURATION, model.step / _HOPELESS_PER_STEP)
    field.require_pace(calls, calls * time_per_call)


def _longest_step(problem: Problem) -> float:
    model = problem.model
    if not model.equations.depends_on_time:
        return problem.duration
    # At rest an adaptive solver would stride over a smooth pulse written into the equations.
    step = _MAX_STEP_FACTOR * (model.origin.stated_step or model.step)
    step = max(step, model.duration / _MAX_STEPS_PER_DURATION)
    return min(step, model.duration / _MIN_STEPS_PER_DURATION)


def spacing_for(problem: Problem, max_evaluations: int) -> float:
    """Return the time between samples, before they are refined."""
    model = problem.model
    wanted = min(
        model.duration / _USUAL_SAMPLES,
        problem.duration / _MIN_SAMPLES,
        model.step,
    )
    if model.equations.noises:  # a whole number of samples to each draw
        interval = model.equations.noises[0].interval
        wanted = interval / math.ceil(interval / wanted * (1 - _TIME_ROUNDING))
    affordable = problem.duration * len(model.names) / min(MAX_VALUES, max_evaluations)
    return max(wanted, affordable)


def scales_of(model: Model, states: Floats) -> Floats:
    """Return each variable's usual range, or its size in this run if that is far smaller."""
    sizes = np.abs(states).max(axis=1)
    is_small = (sizes > _NEGLIGIBLE_SIZE) & (sizes < _SMALL_SHARE * model.widths)
    return np.where(is_small, sizes, model.widths)


def true_solution(problem: Problem, max_evaluations: int, tolerance: float) -> Work[Solution]:
    """Return the true solution. It is found again if a variable turns out to be very small."""
    draws = draws_in(problem)
    if _MIN_EVALUATIONS_PER_DRAW * draws > max_evaluations:
        raise InputError(
            f"The noise changes {draws:,} times, which is too often to find the true solution "
            f"within {max_evaluations:,} evaluations. Shorten the duration.",
            "duration",
        )
    scales = problem.model.widths
    spacing = spacing_for(problem, max_evaluations)
    found = yield from _solve(problem, max_evaluations, tolerance, scales, spacing)
    for _ in range(_MAX_RESCALINGS):
        seen_scales = scales_of(problem.model, found.traces)
        if not (seen_scales < _SMALL_SHARE * scales).any():
            return found
        scales = np.minimum(scales, seen_scales)  # two variables of rounding may take turns
        allowed = _RESCALED_COST_FACTOR * (found.evaluations + _SPARE_EVALUATIONS)
        again = _solve(problem, min(max_evaluations, allowed), tolerance, scales, spacing)
        try:
            rescaled = yield from as_part(again, before=1, size=0, whole=1)  # progress stays full
        except InputError:  # what is left of the variable is rounding, which cannot be followed
            return found
        if rescaled.t[-1] >= found.t[-1]:
            found = rescaled
    return found


def _solve(
    problem: Problem,
    max_evaluations: int,
    tolerance: float,
    scales: Floats | None,
    spacing: float,
    stops: Iterable[float] = (),
) -> Work[Solution]:
    """Solve once, with a sample at each of the `stops` among the others."""
    start = start_of(problem)[:, 0]
    watch = problem.model.index(problem.model.watch)
    watched = slice(watch, watch + 1)
    detector = detector_for(start[watched], *problem.crossing)
    integrator = integrator_for(problem, max_evaluations, tolerance, scales)
    with within_allowance(max_evaluations):
        pieces = pieces_of(problem, stops)
        if _MIN_EVALUATIONS_PER_PIECE * len(pieces) > max_evaluations:
            raise TooManyEvaluationsError
        events = EventFinder(problem, integrator) if problem.model.equations.events else None
        driver = Driver(integrator, spacing, watched, detector, kept=slice(None), events=events)
        return (yield from driver.follow(start, pieces))


def states_at(
    problem: Problem, times: Floats, field: Field, integrate: Callable[[Floats, Floats], Floats]
) -> Floats:
    """Return the states at these times by any solver, as [variable, time]. Past a failure, NaN.

    `integrate` takes a grid and a start, and gives [variable, time] as far as it gets. The times
    must increase, from above 0 up to the duration at most.
    """
    state = start_of(problem)[:, 0]
    found = np.full((len(state), len(times)), np.nan)
    for piece in pieces_of(problem):
        first, last = np.searchsorted(times, (piece.begin, piece.end), side="right")
        grid = np.unique([piece.begin, *times[first:last], piece.end])
        field.set_piece(piece)
        states = integrate(grid, state)
        wanted = states[:, 1 : 1 + last - first]
        found[:, first : first + wanted.shape[1]] = wanted
        if states.shape[1] < len(grid):
            break
        state = states[:, -1]
    return found


def true_states_at(
    problem: Problem,
    times: Floats,
    max_evaluations: int,
    tolerance: float = _TIGHTEST_TOLERANCE,
    scales: Floats | None = None,
) -> Floats:
    """Return the true states at these times, as `states_at` does.

    By default they are more accurate than the reference, so that methods of order 4 can be judged.
    """
    if problem.model.equations.events:
        spacing = spacing_for(problem, max_evaluations)
        found = finish(_solve(problem, max_evaluations, tolerance, scales, spacing, stops=times))
        samples = np.searchsorted(found.t, times * (1 - _TIME_ROUNDING))
        past_the_end = np.full(len(found.traces), np.nan)
        return np.column_stack([found.traces, past_the_end])[:, samples]

    integrator = integrator_for(problem, max_evaluations, tolerance, scales)

    def integrate(grid: Floats, start: Floats) -> Floats:
        return integrator.solve(grid, start).T

    with within_allowance(max_evaluations):
        return states_at(problem, times, integrator.field, integrate)


def true_path(problem: Problem, start: Floats, times: Floats, max_evaluations: int) -> Floats:
    """Return the path from this state at `times[0]`, as [variable, sample], as far as it goes.

    It has a sample at each of the times, and more at jumps and events.
    """
    integrator = integrator_for(problem, max_evaluations, TOLERANCE)
    events = EventFinder(problem, integrator) if problem.model.equations.events else None
    long_enough = replace(problem, duration=max(problem.duration, times[-1]))
    path = [start[None]]
    with within_allowance(max_evaluations):
        for piece in pieces_of(long_enough):
            if piece.end <= times[0] or piece.begin >= times[-1]:
                continue
            integrator.field.set_piece(piece)
            grid = np.unique(times.clip(piece.begin, piece.end))
            while len(grid) > 1:
                state = path[-1][-1].copy()
                if events is None:
                    path.append(integrator.solve(grid, state))
                    break
                window = events.solve_until_event(grid, state)
                path.append(window.x)
                if not window.is_complete:
                    return np.concatenate(path).T
                grid = np.append(window.t[-1], grid[grid > window.t[-1]])
    return np.concatenate(path).T
