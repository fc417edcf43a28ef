"""Spike counts over the plane of step size and drive."""

import itertools
import operator
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats
from solvers.core.parallel import mapped
from solvers.core.work import Work
from solvers.methods.families import Method
from solvers.runs.sweeps import Tile, checked_values, sweep_over, tiles_of
from solvers.studies._common import (
    GRID,
    MIN_STEP_RATIO,
    Methods,
    Question,
    Study,
    answered,
    drive_axis,
    question_of,
    step_range,
    to_three_digits,
    true_count,
)
from solvers.system.model import Model
from solvers.system.problem import Options, Problem, checked_step

_MIN_STEP_SPAN = 10  # the largest default step over the smallest: the map spans a decade


@dataclass(frozen=True, eq=False)
class SpikeMap:
    """Counts are [value, step], by method name, and NaN where the run is unstable."""

    name: str  # of the quantity that `values` are of
    values: Floats
    h: Floats
    true_counts: Floats
    spike_counts: dict[str, Floats]


def spike_map(
    model: str | Model,
    methods: Methods = None,
    h: ArrayLike | None = None,
    *,
    over: Mapping[str, ArrayLike] | None = None,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> SpikeMap:
    """Return the spike counts for every step in `h` and value in `over`, and the true counts.

    The defaults are 64 steps, and 64 values of the stimulus's amplitude or of ε.
    """
    question = question_of(model, methods, options, over=over, executor=executor)
    steps = None
    if h is not None:
        steps = [checked_step(step) for step in checked_values(h, "The steps h")]
    return answered(_begin(question, steps))


def _begin(question: Question, steps: ArrayLike | None = None) -> tuple[SpikeMap, Work[None]]:
    if steps is None:
        steps = _default_steps(question.problem)
    name, values = drive_axis(question.problem, question.over)
    result = SpikeMap(name, values, np.array(steps), np.full(len(values), np.nan), {})
    return result, _fill(result, question)


def _default_steps(problem: Problem) -> Floats:
    """Return steps that stop short of other studies' smallest, since each runs for every value."""
    smallest, largest = step_range(problem)
    smallest = min(MIN_STEP_RATIO * smallest, largest / _MIN_STEP_SPAN)
    return to_three_digits(np.geomspace(smallest, largest, GRID))


class _Task(NamedTuple):
    """One column of a method's map, or one true count."""

    progress: float  # the fraction of the tasks of its kind that come before it
    method: Method | None  # None for a true count
    compute: Callable[[], Any]


def _fill(result: SpikeMap, question: Question) -> Work[None]:
    tasks = _column_tasks(result, question) + _true_count_tasks(result, question)
    # SciPy holds Python's lock and the engine does not, so threads gain from mixing the two kinds.
    tasks.sort(key=lambda task: task.progress)
    answers = mapped(operator.call, [task.compute for task in tasks], question.executor)

    columns: dict[Method, list[Floats]] = {method: [] for method in question.steps}
    true_counts_done = 0
    for task, answer in zip(tasks, answers, strict=True):
        if task.method is None:
            result.true_counts[true_counts_done] = answer
            true_counts_done += 1
        else:
            columns[task.method].append(answer)
            if len(columns[task.method]) == len(result.h):
                result.spike_counts[task.method.name] = np.column_stack(columns[task.method])
        yield task.progress


def _column_tasks(result: SpikeMap, question: Question) -> list[_Task]:
    axes = {result.name: result.values}
    tiles = tiles_of(question.problem, axes)
    columns = list(itertools.product(question.steps, result.h.tolist()))
    tasks = []
    for done, (method, h) in enumerate(columns):
        compute = partial(_column, question.problem, method, h, axes, tiles)
        tasks.append(_Task(done / len(columns), method, compute))
    return tasks


def _true_count_tasks(result: SpikeMap, question: Question) -> list[_Task]:
    tasks = []
    for done, value in enumerate(result.values):
        problem = question.problem.varied(result.name, value)
        compute = partial(true_count, question.max_evaluations, problem)
        tasks.append(_Task(done / len(result.values), None, compute))
    return tasks


def _column(
    problem: Problem, method: Method, h: float, axes: dict[str, Floats], tiles: list[Tile]
) -> Floats:
    return sweep_over(problem, method, h, axes, tiles=tiles).spike_counts


STUDY = Study("map", _begin)
