"""The true solution: SciPy's LSODA at tight tolerance, restarted at each jump of the stimulus."""

import bisect
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Unpack

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from solvers import measure
from solvers.arrays import Floats, Ints
from solvers.checks import InputError
from solvers.engine.field import Field, TooManyEvaluationsError
from solvers.health import BLOW_UP, Health, moment
from solvers.jumps import pieces_of
from solvers.model import Model
from solvers.problem import Options, Problem, pose
from solvers.run import Run
from solvers.stimuli import Piece

TOLERANCE = 1e-10
MOST_EVALUATIONS = 10**8
MOST_VALUES = 4_000_000  # samples times variables, before refinement
_SAMPLES = 10_000  # in the model's usual duration
_RESCUE_EVALUATIONS = 15_000  # through Python, and so about half a second
_SHARPEST_BEND = 4e-3  # of a variable's range, between neighbouring samples


# A failure is read from odeint's report. A filter around each call would not be thread-safe.
warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)


def reference(model: str | Model, **options: Unpack[Options]) -> Run:
    """The true solution, with the options and the result type of `simulate`.

    Its samples are close enough to draw and measure, and are not evenly spaced.
    """
    return solve_exactly(pose(model, options))


def longest_step(problem: Problem) -> float:
    """At rest an adaptive solver would stride over a smooth pulse written into the equations."""
    model = problem.model
    if not model.depends_on_time:
        return problem.duration
    resolving = max(20 * (model.stated_step or model.step), model.duration / 50_000)
    return min(model.duration / 1000, resolving)


def field_of(problem: Problem, most_evaluations: int) -> Field:
    # Each cycle of the stimulus costs a restart or a few dozen steps.
    if problem.stimulus and 100 * problem.stimulus.cycles(problem.duration) > most_evaluations:
        raise InputError(
            "The stimulus repeats too often to find the true solution. Lengthen its period.",
            "period",
        )
    return Field(problem.model, np.array(problem.constants), problem.amplitude, most_evaluations)


def solve_exactly(
    problem: Problem, most_evaluations: int = MOST_EVALUATIONS, tolerance: float = TOLERANCE
) -> Run:
    with _within(most_evaluations):
        return _solve(problem, field_of(problem, most_evaluations), most_evaluations, tolerance)


def states_at(
    problem: Problem, times: Floats, field: Field, integrate: Callable[[Floats, Floats], Floats]
) -> Floats:
    """[variable, time] from any solver, which takes a grid and a start and gives the same layout.

    The times must increase, from above 0 up to the duration at most.
    """
    state, found = problem.starts()[:, 0], []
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
    with _within(most_evaluations):
        field = field_of(problem, most_evaluations)
        solver = _Solver(problem, field, TOLERANCE / 300)
        return states_at(problem, times, field, lambda grid, x: solver.integrated(grid, x).T)


@contextmanager
def _within(most_evaluations: int) -> Iterator[None]:
    try:
        yield
    except TooManyEvaluationsError:
        raise InputError(
            f"The true solution needs more than the limit of {most_evaluations:,} evaluations. "
            "Shorten the duration.",
            "duration",
        ) from None


def _solve(problem: Problem, field: Field, most_values: int, tolerance: float) -> Run:
    model, pieces = problem.model, pieces_of(problem)
    spacing = max(
        min(model.duration / _SAMPLES, problem.duration / 2000, model.step),
        problem.duration * len(model.variables) / min(MOST_VALUES, most_values),
    )
    solver = _Solver(problem, field, tolerance)
    times, states = [np.zeros(1)], [problem.starts().T]
    verdict = Health("ok", f"Solved by LSODA to a tolerance of {tolerance:g}.", None)
    for piece in pieces:
        count = max(math.ceil((piece.end - piece.begin) / spacing), 4)
        field.enter(piece)
        t, x = solver.resolved(np.linspace(piece.begin, piece.end, count + 1), states[-1][-1])
        times.append(t[1:])
        states.append(x[1:])
        if t[-1] < piece.end:
            message = f"The true solution cannot be followed past {moment(model, t[-1])}."
            verdict = Health("unstable", f"{message} Check the parameters and the start.", t[-1])
            break
    t, x = np.concatenate(times), np.ascontiguousarray(np.concatenate(states).T)
    spikes = _spike_times(problem, t, x, field, pieces)
    return Run(problem, None, t, x, spikes, *verdict, field.evaluations)


class _Solver:
    def __init__(self, problem: Problem, field: Field, tolerance: float) -> None:
        model = problem.model
        self._spans = np.array([v.span[1] - v.span[0] for v in model.variables])
        self._field, self._tolerance = field, tolerance
        self._longest_step = longest_step(problem)
        self._may_jump = model.depends_on_time
        self._rescue_left = _RESCUE_EVALUATIONS

    def resolved(self, grid: Floats, start: Floats, depth: int = 3) -> tuple[Floats, Floats]:
        """Samples on an even grid, and on a finer one wherever the solution bends sharply."""
        x = self.integrated(grid, start)
        t = grid[: len(x)]
        if not depth or len(x) < 3:
            return t, x
        times, states, reached = [], [], 0
        for first, last in self._coarse_stretches(x):
            fine = np.linspace(t[first], t[last], 8 * (last - first) + 1)
            fine_t, fine_x = self.resolved(fine, x[first], depth - 1)
            times += [t[reached:first], fine_t[:-1]]
            states += [x[reached:first], fine_x[:-1]]
            reached = last
        return np.concatenate([*times, t[reached:]]), np.concatenate([*states, x[reached:]])

    def _coarse_stretches(self, x: Floats) -> Ints:
        columns = np.ascontiguousarray(x.T)
        limits = _SHARPEST_BEND * np.maximum(np.ptp(columns, axis=1), self._spans)
        bent = (np.abs(np.diff(columns, 2)) > limits[:, None]).any(axis=0)
        coarse = np.zeros(len(x) + 1, dtype=bool)  # the intervals, with a guard at each end
        coarse[1:-2] |= bent
        coarse[2:-1] |= bent
        return np.flatnonzero(coarse[1:] != coarse[:-1]).reshape(-1, 2)

    def integrated(self, grid: Floats, start: Floats) -> Floats:
        """The state at as many of the grid's times as can be reached."""
        x = self._by_lsoda(grid, start)
        # LSODA sets out with an explicit method, which cannot start where rates are 10¹⁶.
        while len(x) < len(grid) and self._rescue_left > 0:
            stretch = grid[len(x) - 1 :][: len(grid) // 20 + 2]
            rescued = self._by_radau(stretch, x[-1])
            x = np.concatenate([x[:-1], rescued])
            if len(rescued) < len(stretch):
                break
            if len(x) < len(grid):
                x = np.concatenate([x[:-1], self._by_lsoda(grid[len(x) - 1 :], x[-1])])
        within = (np.abs(x) < BLOW_UP * np.maximum(self._spans, np.abs(start)).clip(1)).all(axis=1)
        return x if within.all() else x[: max(1, np.argmin(within))]

    def _by_lsoda(self, grid: Floats, start: Floats) -> Floats:
        x, report = odeint(
            self._field.function,
            start,
            grid,
            self._field.arguments,
            tfirst=True,
            rtol=self._tolerance,
            atol=self._tolerance * 1e-2 * self._spans,
            hmax=self._longest_step,
            tcrit=grid[-1:] if self._may_jump else None,
            mxstep=100_000,
            full_output=True,
        )
        reached = report["tcur"] >= grid[1:] * (1 - 1e-12)
        if not (reached.all() and np.isfinite(x).all()):
            x = x[: 1 + np.argmin(reached & np.isfinite(x[1:]).all(axis=1))]
        return np.asarray(x)

    def _by_radau(self, grid: Floats, start: Floats) -> Floats:
        def slope(since: float, x: Floats) -> Floats:
            self._rescue_left -= 1
            result = self._field(grid[0] + since, x)
            if self._rescue_left < 0 or not np.isfinite(result).all():
                raise FloatingPointError
            return result

        offsets, tolerance = grid - grid[0], max(self._tolerance, 1e-11)
        options = {"rtol": tolerance, "atol": tolerance * 1e-2 * self._spans}
        try:
            with np.errstate(all="ignore"):
                found = solve_ivp(slope, offsets[[0, -1]], start, "Radau", offsets, **options)
        except (FloatingPointError, ValueError):
            return start[None]
        return np.asarray(found.y.T) if len(found.t) else start[None]


def _spike_times(
    problem: Problem, t: Floats, x: Floats, field: Field, pieces: list[Piece]
) -> Floats:
    """Threshold crossings of the cubic that matches the samples' values and slopes."""
    watch = problem.model.index(problem.model.watch)
    after = measure.crossings(x[watch], problem.threshold, problem.rearm)
    begins, ends = [piece.begin for piece in pieces], []
    for i in after:
        field.enter(pieces[bisect.bisect(begins, t[i - 1]) - 1])
        ends.append([field(t[j], x[:, j])[watch] for j in (i - 1, i)])
    lengths, rise = t[after] - t[after - 1], x[watch, after] - x[watch, after - 1]
    first, last = np.reshape(ends, (-1, 2)).T * lengths / rise
    target = s = (problem.threshold - x[watch, after - 1]) / rise
    square, cube = 3 - 2 * first - last, first + last - 2
    for _ in range(4):
        miss = s * (first + s * (square + s * cube)) - target
        s = np.clip(s - miss / np.maximum(first + s * (2 * square + 3 * s * cube), 1e-3), 0, 1)
    return np.asarray(t[after - 1] + s * lengths)
