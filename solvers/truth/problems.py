"""Set SciPy to work on one cell's problem."""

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
from solvers.truth.driver import TOLERANCE, Driver, Solution, within_allowance
from solvers.truth.events import EventFinder
from solvers.truth.integrator import Integrator
from solvers.truth.jumps import pieces_of

_MOST_VALUES = 4_000_000  # samples times variables, before refinement
_SAMPLES, _FEWEST_SAMPLES = 10_000, 2000  # in the model's usual duration, and in any run
_EVALUATIONS_PER_CYCLE = 100  # of a stimulus: a restart, or a few dozen steps
_EVALUATIONS_PER_PIECE = 4  # at the very least
_EVALUATIONS_PER_DRAW = 10  # at the very least, since the solver starts afresh at each
_FAR_SMALLER, _NOTHING = 1e-5, 1e-200  # than a variable's usual range; and than any unit
_RESCALED_COST = 10  # times that of the first try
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
    extras = noise_path(problem), bool(model.equations.events)
    return Integrator(field, model.widths, tolerance, longest, is_timed, *extras)


def spacing_for(problem: Problem, most_evaluations: int) -> float:
    """Of the samples, before they are refined."""
    model = problem.model
    noises = (noise.interval for noise in model.equations.noises)
    return max(
        min(model.duration / _SAMPLES, problem.duration / _FEWEST_SAMPLES, model.step, *noises),
        problem.duration * len(model.names) / min(_MOST_VALUES, most_evaluations),
    )


def scales_of(model: Model, states: Floats) -> Floats:
    """The variables' usual ranges, unless in this run they are far smaller."""
    sizes = np.abs(states).max(axis=1)
    return np.where((sizes > _NOTHING) & (sizes < _FAR_SMALLER * model.widths), sizes, model.widths)


def true_solution(problem: Problem, most_evaluations: int, tolerance: float) -> Work[Solution]:
    """Found again if a variable turns out so small that the absolute tolerance would blur it."""
    if _EVALUATIONS_PER_DRAW * (draws := draws_in(problem)) > most_evaluations:
        raise InputError(
            f"The noise changes {draws:,} times, which is too often to find the true solution "
            f"within {most_evaluations:,} evaluations. Shorten the duration.",
            "duration",
        )
    scales, spacing = problem.model.widths, spacing_for(problem, most_evaluations)
    found = yield from _solution(problem, most_evaluations, tolerance, scales, spacing)
    while ((fitting := scales_of(problem.model, found.traces)) < _FAR_SMALLER * scales).any():
        scales, allowed = (
            fitting,
            min(most_evaluations, _RESCALED_COST * (found.evaluations + 1000)),
        )
        try:
            finer = yield from as_part(
                _solution(problem, allowed, tolerance, scales, spacing), 1, 0, 1
            )
        except InputError:  # what is left of the variable is rounding, which cannot be followed
            break
        found = finer if finer.t[-1] >= found.t[-1] else found
    return found


def _solution(
    problem: Problem,
    most_evaluations: int,
    tolerance: float,
    scales: Floats,
    spacing: float,
    stops: Iterable[float] = (),
) -> Work[Solution]:
    start, watch = start_of(problem)[:, 0], problem.model.index(problem.model.watch)
    watched = slice(watch, watch + 1)
    detector = detector_for(start[watched], *problem.crossing)
    integrator = replace(integrator_for(problem, most_evaluations, tolerance), widths=scales)
    with within_allowance(most_evaluations):
        if _EVALUATIONS_PER_PIECE * len(pieces := pieces_of(problem, stops)) > most_evaluations:
            raise TooManyEvaluationsError
        events = EventFinder(problem, integrator) if problem.model.equations.events else None
        driver = Driver(integrator, spacing, watched, detector, slice(None), events=events)
        return (yield from driver.follow(start, pieces))


def states_at(
    problem: Problem, times: Floats, field: Field, integrate: Callable[[Floats, Floats], Floats]
) -> Floats:
    """[variable, time] from any solver, which takes a grid and a start and gives the same layout.

    The times must increase, from above 0 up to the duration at most. Past a failure it is NaN.
    """
    state, found = start_of(problem)[:, 0], np.full((len(problem.model.names), len(times)), np.nan)
    for piece in pieces_of(problem):
        wanted = slice(*np.searchsorted(times, (piece.begin, piece.end), side="right"))
        grid = np.unique([piece.begin, *times[wanted], piece.end])
        field.enter(piece)
        states = integrate(grid, state)
        reached = states[:, 1:][:, : wanted.stop - wanted.start]
        found[:, wanted][:, : reached.shape[1]] = reached
        if states.shape[1] < len(grid):
            break
        state = states[:, -1]
    return found


def true_states_at(
    problem: Problem,
    times: Floats,
    most_evaluations: int,
    tolerance: float = _JUDGING_TOLERANCE,
    scales: Floats | None = None,
) -> Floats:
    """By default tighter than the reference, to judge methods of order 4 by."""
    if problem.model.equations.events:
        scales, spacing = (
            problem.model.widths if scales is None else scales,
            spacing_for(problem, most_evaluations),
        )
        found = finish(_solution(problem, most_evaluations, tolerance, scales, spacing, times))
        samples = np.searchsorted(found.t, times * (1 - 1e-13))
        return np.column_stack([found.traces, np.full(len(scales), np.nan)])[:, samples]
    solver = integrator_for(problem, most_evaluations, tolerance)
    solver.widths = solver.widths if scales is None else scales
    with within_allowance(most_evaluations):
        return states_at(problem, times, solver.field, lambda grid, x: solver.integrated(grid, x).T)


def true_path(problem: Problem, start: Floats, times: Floats, most_evaluations: int) -> Floats:
    """[variable, sample]: from this state at the first of the times, as far as it can be followed."""
    solver, path = integrator_for(problem, most_evaluations, TOLERANCE), [start[None]]
    events = EventFinder(problem, solver) if problem.model.equations.events else None
    with within_allowance(most_evaluations):
        for piece in pieces_of(replace(problem, duration=max(problem.duration, times[-1]))):
            begin, end = max(piece.begin, times[0]), min(piece.end, times[-1])
            if begin < end:
                solver.field.enter(piece)
                grid = np.unique(times.clip(begin, end))
                while events and len(grid) > 1:
                    t, x, is_complete, _ = events.stretch(grid, path[-1][-1].copy())
                    path.append(x)
                    if not is_complete:
                        return np.concatenate(path).T
                    grid = np.append(t[-1], grid[grid > t[-1]])
                if not events:
                    path.append(solver.integrated(grid, path[-1][-1].copy()))
    return np.concatenate(path).T
