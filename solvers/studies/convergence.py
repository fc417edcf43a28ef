"""Error against step, against evaluations and against time."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
from scipy.integrate import solve_ivp

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import Work, finish
from solvers.engine.field import TooManyEvaluationsError
from solvers.methods.families import Method
from solvers.runs.run import Run, checked, run_reference
from solvers.runs.simulation import run_method
from solvers.studies._common import (
    Methods,
    Question,
    Study,
    answered,
    question_of,
    relative_cost,
    step_range,
)
from solvers.system.model import MIN_RANGE, Model
from solvers.system.problem import Options, Problem
from solvers.truth.integrator import ABSOLUTE_SHARE, Integrator
from solvers.truth.problems import integrator_for, states_at, true_states_at

_ADAPTIVE_SOLVERS = ("RK45", "DOP853", "LSODA")
_TOLERANCES = (1e-3, 1e-5, 1e-7, 1e-9)  # from SciPy's default down to near the true solution's
_MAX_ADAPTIVE_EVALUATIONS = 100_000  # an explicit solver may crawl on a stiff model
_CHECKPOINTS = 100  # the even times at which the error is measured
_CHAOS_DIVISOR = 4  # of the time for which a chaotic solution holds: only its start shows an order
_MIN_RUNS = 6  # of a method however costly, so that it still has a curve
_MAX_DOUBLINGS = 30  # of the steps between checkpoints: more than any run could take
_SHORT_RUN_SECONDS = 0.005  # one timing of so short a run is mostly noise
_SHORT_RUN_REPEATS = 3
# The order is fitted only where the error is a power of h.
_ERROR_FLOOR = 3e-9  # below it, the true solution's own error shows
_ERROR_CEILING = 0.1  # above it, the error levels off at the size of the solution
_MAX_FIT_POINTS = 4  # the smallest steps, where the leading term of the error rules
_MIN_FIT_POINTS = 3  # since any two lie on a line


@dataclass(frozen=True, eq=False)
class Convergence:
    """One solver's runs, from the coarsest to the finest. An unstable run's error is NaN."""

    name: str
    h: Floats | None  # None for SciPy's adaptive solvers
    tolerances: Floats | None  # None for fixed steps
    errors: Floats
    evaluations: Floats
    seconds: Floats
    duration: float = math.nan  # that was run: less than was asked for, in chaos

    @property
    def order(self) -> float | None:
        """The slope of log error against log h, over the four smallest steps that show one."""
        shows_order = (self.errors > _ERROR_FLOOR) & (self.errors < _ERROR_CEILING)
        usable = np.flatnonzero(shows_order)[-_MAX_FIT_POINTS:]
        if self.h is None or len(usable) < _MIN_FIT_POINTS:
            return None
        slope, _ = np.polyfit(np.log(self.h[usable]), np.log(self.errors[usable]), 1)
        return float(slope)


def convergence(
    model: str | Model, methods: Methods = None, adaptive: bool = True, **options: Unpack[Options]
) -> dict[str, Convergence]:
    """Return each method's error over a range of steps, and SciPy's over its tolerances.

    The error is the root mean square distance from the true solution at 100 even times, with
    each variable measured in its own true range.
    """
    curves = answered(_begin(question_of(model, methods, options), adaptive))
    return {curve.name: curve for curve in curves}


def _begin(question: Question, adaptive: bool = True) -> tuple[list[Convergence], Work[None]]:
    curves: list[Convergence] = []
    return curves, _fill(curves, question, _ADAPTIVE_SOLVERS if adaptive else ())


def _fill(curves: list[Convergence], question: Question, solvers: tuple[str, ...]) -> Work[None]:
    problem = _predictable_part(question.problem, question.max_evaluations)
    truth = _checkpoints(problem, question.max_evaluations)
    total = len(question.steps) + len(solvers)
    for method in question.steps:
        curves.append(_fixed_step_curve(problem, method, truth))
        yield len(curves) / total
    if problem.model.equations.is_smooth:
        for solver in solvers:
            curves.append(_adaptive_curve(problem, solver, truth))
            yield len(curves) / total


def _predictable_part(problem: Problem, max_evaluations: int) -> Problem:
    """Return the problem, cut short if it is chaotic."""
    truth = finish(run_reference(problem, max_evaluations))
    truth = finish(checked(truth, max_evaluations))
    if truth.status == "ok":
        return problem
    if truth.status == "unstable" or not truth.trusted_until:
        raise InputError(truth.message)
    duration = truth.trusted_until / _CHAOS_DIVISOR
    return replace(problem, duration=float(f"{duration:.1g}"))


class _Checkpoints(NamedTuple):
    """The true solution at even times, from the first after 0 to the end."""

    times: Floats
    states: Floats  # [variable, time]
    ranges: Floats  # in which each variable's error is measured

    def error(self, states: Floats) -> float:
        """Return the root mean square distance of these states from the true ones."""
        distances = (states - self.states) / self.ranges[:, None]
        return float(np.sqrt(np.mean(distances**2)))


def _checkpoints(problem: Problem, max_evaluations: int) -> _Checkpoints:
    times = np.linspace(0, problem.duration, _CHECKPOINTS + 1)[1:]
    states = true_states_at(problem, times, max_evaluations)
    if np.isnan(states).any():
        raise InputError(
            "This study needs the true solution at a tighter tolerance than usual, where our "
            "solvers cannot follow it to the end. Shorten the duration.",
            "duration",
        )
    ranges = np.maximum(np.ptp(states, axis=1), MIN_RANGE * problem.model.widths)
    return _Checkpoints(times, states, ranges)


class _Point(NamedTuple):
    """One run on a curve."""

    error: float
    evaluations: int
    seconds: float


def _curve(
    name: str, points: list[_Point], duration: float, h: Floats | None, tolerances: Floats | None
) -> Convergence:
    return Convergence(
        name,
        h,
        tolerances,
        errors=np.array([point.error for point in points], float),
        evaluations=np.array([point.evaluations for point in points], float),
        seconds=np.array([point.seconds for point in points], float),
        duration=duration,
    )


def _fixed_step_curve(problem: Problem, method: Method, truth: _Checkpoints) -> Convergence:
    interval = truth.times[0]
    counts = _steps_per_interval(problem, method, interval)
    points = []
    for count in counts:
        run, seconds = _timed_run(problem, method, interval / count)
        error = np.nan if run.status == "unstable" else truth.error(run.states[:, count::count])
        points.append(_Point(error, run.evaluations, seconds))
    steps = interval / np.array(counts)
    return _curve(method.name, points, problem.duration, h=steps, tolerances=None)


def _steps_per_interval(problem: Problem, method: Method, interval: float) -> list[int]:
    """Return how many steps each run takes between two checkpoints, from 1, 2, 3, 4, 6, 8, 12 …

    The numbers are whole, so that nothing is interpolated.
    """
    smallest, largest = step_range(problem)
    candidates = sorted(odd * 2**power for odd in (1, 3) for power in range(_MAX_DOUBLINGS))
    counts = [count for count in candidates if smallest <= interval / count <= largest]
    smallest_affordable = smallest * relative_cost(problem.model, method)
    affordable = [count for count in counts if interval / count >= smallest_affordable]
    return counts[: max(len(affordable), _MIN_RUNS)]


def _timed_run(problem: Problem, method: Method, h: float) -> tuple[Run, float]:
    """Return a run and its seconds of processor time, in which other users do not count."""
    best = math.inf
    for _ in range(_SHORT_RUN_REPEATS):
        began = time.thread_time()
        run = finish(run_method(problem, method, h))
        best = min(best, time.thread_time() - began)
        if best > _SHORT_RUN_SECONDS:
            break
    return run, best


def _adaptive_curve(problem: Problem, solver: str, truth: _Checkpoints) -> Convergence:
    """Run one of SciPy's solvers at ever tighter tolerances, until it fails or takes too long."""
    points = []
    for tolerance in _TOLERANCES:
        began = time.thread_time()
        try:
            integrator = integrator_for(problem, _MAX_ADAPTIVE_EVALUATIONS, tolerance)
            solve = partial(_solve_adaptively, solver, integrator, truth.ranges)
            error = truth.error(states_at(problem, truth.times, integrator.field, solve))
        except (TooManyEvaluationsError, InputError):
            break
        points.append(_Point(error, integrator.field.evaluations, time.thread_time() - began))
    tolerances = np.array(_TOLERANCES[: len(points)])
    return _curve(solver, points, problem.duration, h=None, tolerances=tolerances)


def _solve_adaptively(
    solver: str, integrator: Integrator, ranges: Floats, grid: Floats, start: Floats
) -> Floats:
    """Return the states [variable, time] on the grid, as far as the solver gets."""
    with np.errstate(all="ignore"):  # a rejected trial step may overflow
        solution = solve_ivp(
            integrator.field,
            t_span=(grid[0], grid[-1]),
            y0=start,
            method=solver,
            t_eval=grid,
            rtol=integrator.tolerance,
            atol=integrator.tolerance * ABSOLUTE_SHARE * ranges,
            max_step=integrator.longest_step,
        )
    return np.reshape(solution.y, (len(start), -1))


STUDY = Study("convergence", _begin)
