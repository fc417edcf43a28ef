"""Error against step, against evaluations and against time."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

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
    dearness,
    question_of,
    step_range,
)
from solvers.system.model import Model
from solvers.system.problem import Options, Problem
from solvers.truth.integrator import ABSOLUTE_SHARE, Integrator
from solvers.truth.problems import integrator_for, states_at, true_states_at

ADAPTIVE = ("RK45", "DOP853", "LSODA")
CHECKPOINTS = 100
_TOLERANCES = (1e-3, 1e-5, 1e-7, 1e-9)
_MOST_ADAPTIVE_EVALUATIONS = 100_000
_LEAST_RANGE = 1e-2  # of its usual one, for a variable that hardly moves
_CHAOS_SHARE, _FEWEST_RUNS = 4, 6
_SHORT_RUN = 0.005  # seconds
_ERROR_FLOOR, _ERROR_CEILING = 3e-9, 0.1  # outside these the error is no power of h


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
        usable = np.flatnonzero((self.errors > _ERROR_FLOOR) & (self.errors < _ERROR_CEILING))[-4:]
        if self.h is None or len(usable) < 3:
            return None
        return float(np.polyfit(np.log(self.h[usable]), np.log(self.errors[usable]), 1)[0])


def convergence(
    model: str | Model, methods: Methods = None, adaptive: bool = True, **options: Unpack[Options]
) -> dict[str, Convergence]:
    """Each method's error over a range of steps, and SciPy's solvers' over their tolerances.

    The error is the root mean square distance from the true solution at 100 even times, with
    each variable measured in its own true range.
    """
    curves = answered(_begin(question_of(model, methods, options), adaptive))
    return {curve.name: curve for curve in curves}


def _begin(question: Question, adaptive: bool = True) -> tuple[list[Convergence], Work[None]]:
    curves = list[Convergence]()

    def work() -> Work[None]:
        for curve in _curves(question, adaptive):
            curves.append(curve)
            yield len(curves) / (len(question.steps) + adaptive * len(ADAPTIVE))

    return curves, work()


def _curves(question: Question, adaptive: bool) -> Iterator[Convergence]:
    problem, most = question.problem, question.most_evaluations
    whole = finish(checked(finish(run_reference(problem, most)), most))
    if whole.status != "ok":
        if whole.status == "unstable" or not whole.trusted_until:
            raise InputError(whole.message)
        # Errors grow so fast in chaos that only the start shows an order.
        problem = replace(problem, duration=float(f"{whole.trusted_until / _CHAOS_SHARE:.1g}"))
    times = np.linspace(0, problem.duration, CHECKPOINTS + 1)[1:]
    truth = true_states_at(problem, times, question.most_evaluations)
    if np.isnan(truth).any():
        raise InputError("The true solution blows up. Check the parameters and the start.")
    scales = np.maximum(np.ptp(truth, axis=1), _LEAST_RANGE * problem.model.widths)[:, None]

    def error(states: Floats) -> float:
        return float(np.sqrt(np.mean(((states - truth) / scales) ** 2)))

    # Whole numbers of steps between checkpoints, so that nothing is interpolated.
    smallest, largest = step_range(problem)
    counts = [
        n
        for n in sorted({k * 2**p for k in (1, 3) for p in range(30)})
        if smallest <= times[0] / n <= largest
    ]
    for method in question.steps:
        rows = []
        least = smallest * dearness(problem.model, method)
        own = [n for i, n in enumerate(counts) if times[0] / n >= least or i < _FEWEST_RUNS]
        for count in own:
            run, seconds = _timed(problem, method, times[0] / count)
            miss = np.nan if run.status == "unstable" else error(run.states[:, count::count])
            rows.append((miss, run.evaluations, seconds))
        errors, costs, spent = np.array(rows).T
        steps = times[0] / np.array(own)
        yield Convergence(method.name, steps, None, errors, costs, spent, problem.duration)

    for name in ADAPTIVE * (adaptive and problem.model.equations.is_smooth):
        rows = []
        for tolerance in _TOLERANCES:
            began = time.thread_time()
            try:
                setting = integrator_for(problem, _MOST_ADAPTIVE_EVALUATIONS, tolerance)
                solver = partial(_adaptive, replace(setting, widths=scales[:, 0]), name)
                miss = error(states_at(problem, times, setting.field, solver))
            except (TooManyEvaluationsError, InputError):
                break
            rows.append((miss, setting.field.evaluations, time.thread_time() - began))
        tried = np.array(_TOLERANCES[: len(rows)])
        errors, costs, spent = np.reshape(rows, (-1, 3)).T
        yield Convergence(name, None, tried, errors, costs, spent, problem.duration)


def _timed(problem: Problem, method: Method, h: float) -> tuple[Run, float]:
    """Processor time, so that other users do not count; for a short run, the best of three."""
    best = math.inf
    for _ in range(3):
        began = time.thread_time()
        run = finish(run_method(problem, method, h))
        if (best := min(best, time.thread_time() - began)) > _SHORT_RUN:
            break
    return run, best


def _adaptive(setting: Integrator, name: str, grid: Floats, start: Floats) -> Floats:
    options = {
        "rtol": setting.tolerance,
        "atol": setting.tolerance * ABSOLUTE_SHARE * setting.widths,
    }
    options["max_step"] = setting.longest_step
    with np.errstate(all="ignore"):  # a rejected trial step may overflow
        solution = solve_ivp(setting.field, grid[[0, -1]], start, name, grid, **options)
    return np.reshape(solution.y, (len(start), -1))


STUDY = Study("convergence", _begin)
