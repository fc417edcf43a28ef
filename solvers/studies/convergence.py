"""Error against step, against evaluations and against time."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import numpy as np
from scipy.integrate import solve_ivp

from solvers.arrays import Floats
from solvers.checks import InputError
from solvers.engine.field import Field, TooManyEvaluationsError
from solvers.families import Method
from solvers.model import Model
from solvers.problem import Options, Problem, pose
from solvers.run import Run
from solvers.simulation import solve
from solvers.studies.common import Methods, chosen_methods, step_range
from solvers.truth import MOST_EVALUATIONS, field_of, longest_step, states_at, true_states_at

ADAPTIVE = ("RK45", "DOP853", "LSODA")
CHECKPOINTS = 100
_TOLERANCES = (1e-3, 1e-5, 1e-7, 1e-9)
_MOST_ADAPTIVE_EVALUATIONS = 100_000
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
    problem = pose(model, options)
    curves = convergence_curves(problem, chosen_methods(problem, methods), adaptive)
    return {curve.name: curve for curve in curves}


def convergence_curves(
    problem: Problem,
    methods: list[Method],
    adaptive: bool,
    most_evaluations: int = MOST_EVALUATIONS,
) -> Iterator[Convergence]:
    times = np.linspace(0, problem.duration, CHECKPOINTS + 1)[1:]
    truth = true_states_at(problem, times, most_evaluations)
    if np.isnan(truth).any():
        raise InputError("The true solution blows up. Check the parameters and the start.")
    spans = np.array([v.span[1] - v.span[0] for v in problem.model.variables])
    scales = np.maximum(np.ptp(truth, axis=1), 1e-2 * spans)[:, None]

    def error(states: Floats) -> float:
        return float(np.sqrt(np.mean(((states - truth) / scales) ** 2)))

    # Whole numbers of steps between checkpoints, so that nothing is interpolated.
    smallest, largest = step_range(problem)
    counts = [
        n
        for n in sorted({k * 2**p for k in (1, 3) for p in range(30)})
        if smallest <= times[0] / n <= largest
    ]
    for method in methods:
        rows = []
        for count in counts:
            run, seconds = _timed(partial(solve, problem, method, times[0] / count))
            miss = np.nan if run.status == "unstable" else error(run.states[:, count::count])
            rows.append((miss, run.evaluations, seconds))
        yield Convergence(method.name, times[0] / np.array(counts), None, *np.array(rows).T)

    for name in ADAPTIVE * adaptive:
        rows = []
        for tolerance in _TOLERANCES:
            began = time.thread_time()
            try:
                field = field_of(problem, _MOST_ADAPTIVE_EVALUATIONS)
                solver = partial(_adaptive, problem, field, name, tolerance, scales[:, 0])
                miss = error(states_at(problem, times, field, solver))
            except (TooManyEvaluationsError, InputError):
                break
            rows.append((miss, field.evaluations, time.thread_time() - began))
        tried = np.array(_TOLERANCES[: len(rows)])
        yield Convergence(name, None, tried, *np.reshape(rows, (-1, 3)).T)


def _timed(work: Callable[[], Run]) -> tuple[Run, float]:
    """Processor time, so that other users do not count; for a short run, the best of three."""
    best = math.inf
    for _ in range(3):
        began = time.thread_time()
        run = work()
        if (best := min(best, time.thread_time() - began)) > 0.005:
            break
    return run, best


def _adaptive(
    problem: Problem,
    field: Field,
    name: str,
    tolerance: float,
    scales: Floats,
    grid: Floats,
    start: Floats,
) -> Floats:
    with np.errstate(all="ignore"):  # a rejected trial step may overflow
        solution = solve_ivp(
            field,
            grid[[0, -1]],
            start,
            name,
            grid,
            rtol=tolerance,
            atol=tolerance * 1e-2 * scales,
            max_step=longest_step(problem),
        )
    return np.reshape(solution.y, (len(start), -1))
