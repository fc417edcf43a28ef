"""Spike counts over the plane of step size and drive."""

import itertools
import operator
from collections import defaultdict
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
    LEAST_RATIO,
    Methods,
    Question,
    Study,
    answered,
    drive_axis,
    question_of,
    short,
    step_range,
    true_count,
)
from solvers.system.model import Model
from solvers.system.problem import Options, Problem, checked_step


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
    """Each method's spike count for every step in `h` and value in `over`, and the true counts.

    The defaults are 64 steps, and 64 values of the stimulus's amplitude or of ε.
    """
    question = question_of(model, methods, options, over=over, executor=executor)
    steps = None if h is None else list(map(checked_step, checked_values(h, "The steps h")))
    return answered(_begin(question, steps))


def _begin(question: Question, steps: ArrayLike | None = None) -> tuple[SpikeMap, Work[None]]:
    if steps is None:
        smallest, largest = step_range(question.problem)
        steps = short(np.geomspace(min(LEAST_RATIO * smallest, largest / 10), largest, GRID))
    name, values = drive_axis(question.problem, question.over)
    result = SpikeMap(name, values, np.array(steps), np.full(len(values), np.nan), {})
    return result, _fill(result, question)


class _Task(NamedTuple):
    turn: float  # the fraction of the work that comes before it
    method: Method | None  # None for a true count
    work: Callable[[], Any]


def _fill(result: SpikeMap, question: Question) -> Work[None]:
    """SciPy holds Python's lock and the engine does not, so for threads the two are mixed."""
    problem, axes = question.problem, {result.name: result.values}
    tiles = tiles_of(problem, axes)
    columns = list(itertools.product(question.steps, result.h.tolist()))
    tasks = [
        _Task(done / len(columns), method, partial(_column, problem, method, h, axes, tiles))
        for done, (method, h) in enumerate(columns)
    ]
    for row, value in enumerate(result.values):
        count = partial(true_count, question.most_evaluations, problem.varied(result.name, value))
        tasks.append(_Task(row / len(result.values), None, count))
    tasks.sort(key=lambda task: task.turn)
    found = defaultdict[Method | None, list[Any]](list)
    answers = mapped(operator.call, [task.work for task in tasks], question.executor)
    for (turn, method, _), answer in zip(tasks, answers, strict=True):
        (known := found[method]).append(answer)
        if not method:
            result.true_counts[len(known) - 1] = answer
        elif len(known) == len(result.h):
            result.spike_counts[method.name] = np.column_stack(known)
        yield turn


def _column(
    problem: Problem, method: Method, h: float, axes: dict[str, Floats], tiles: list[Tile]
) -> Floats:
    return sweep_over(problem, method, h, axes, tiles=tiles).spike_counts


STUDY = Study("map", _begin)
