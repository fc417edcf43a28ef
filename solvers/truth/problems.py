"""Set SciPy to work on one cell's problem."""

from collections.abc import Callable

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import Work
from solvers.engine.field import Field
from solvers.engine.rest import start_of
from solvers.engine.spikes import detector_for
from solvers.system.problem import Problem
from solvers.truth.driver import TOLERANCE, Driver, Solution, within_allowance
from solvers.truth.integrator import Integrator
from solvers.truth.jumps import pieces_of

_MOST_VALUES = 4_000_000  # samples times variables, before refinement
_SAMPLES, _FEWEST_SAMPLES = 10_000, 2000  # in the model's usual duration, and in any run
_EVALUATIONS_PER_CYCLE = 100  # of a stimulus: a restart, or a few dozen steps
_LONGEST_STRIDE = 20  # times the model's step, if that leaves this many strides in its duration:
_FEWEST_STRIDES, _MOST_STRIDES = 1000, 50_000
_JUDGING_TOLERANCE = TOLERANCE / 300  # about the tightest that LSODA takes


def integrator_for(problem: Problem, most_evaluations: int, tolerance: float) -> Integrator:
    model, stimulus, longest = problem.model, problem.stimulus, problem.duration
    if stimulus and _EVALUATIONS_PER_CYCLE * stimulus.cycles(problem.duration) > most_evaluations:
        raise InputError(
            "The stimulus repeats too often to find the true solution. Lengthen its period.",
            "period",
        )
    if is_timed := model.equations.depends_on_time:
        # At rest an adaptive solver would stride over a smooth pulse written into the equations.
        stride = _LONGEST_STRIDE * (model.origin.stated_step or model.step)
        longest = min(model.duration / _FEWEST_STRIDES, max(stride, model.duration / _MOST_STRIDES))
    field = Field(model, np.array(problem.constants)[:, None], most_evaluations, problem.amplitude)
    return Integrator(field, model.widths, tolerance, longest, is_timed)


def true_solution(problem: Problem, most_evaluations: int, tolerance: float) -> Work[Solution]:
    model, start = problem.model, start_of(problem)[:, 0]
    watch = model.index(model.watch)
    spacing = max(
        min(model.duration / _SAMPLES, problem.duration / _FEWEST_SAMPLES, model.step),
        problem.duration * len(start) / min(_MOST_VALUES, most_evaluations),
    )
    watched = slice(watch, watch + 1)
    detector = detector_for(start[watched], problem.threshold, problem.rearm)
    integrator = integrator_for(problem, most_evaluations, tolerance)
    with within_allowance(most_evaluations):
        driver = Driver(integrator, spacing, watched, detector, slice(None))
        return (yield from driver.follow(start, pieces_of(problem)))


def states_at(
    problem: Problem, times: Floats, field: Field, integrate: Callable[[Floats, Floats], Floats]
) -> Floats:
    """[variable, time] from any solver, which takes a grid and a start and gives the same layout.

    The times must increase, from above 0 up to the duration at most.
    """
    state, found = start_of(problem)[:, 0], []
    for piece in pieces_of(problem):
        wanted = times[(times > piece.begin) & (times <= piece.end)]
        grid = np.unique([piece.begin, *wanted, piece.end])
        field.enter(piece)
        states = integrate(grid, state)
        if states.shape[1] < len(grid):
            return np.full((len(state), len(times)), np.nan)
        state = states[:, -1]
        found.append(states[:, np.isin(grid, wanted)])
    return np.hstack(found)


def true_states_at(problem: Problem, times: Floats, most_evaluations: int) -> Floats:
    """Tighter than the reference, to judge methods of order 4 by."""
    solver = integrator_for(problem, most_evaluations, _JUDGING_TOLERANCE)
    with within_allowance(most_evaluations):
        return states_at(problem, times, solver.field, lambda grid, x: solver.integrated(grid, x).T)
