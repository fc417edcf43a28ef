"""Spike counts over the plane of step size and drive."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Unpack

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


def _fill(result: SpikeMap, question: Question) -> Work[None]:
    """The true counts come last, one value at a time."""
    problem, executor = question.problem, question.executor
    columns = [(method, float(h)) for method in question.steps for h in result.h]
    axes = {result.name: result.values}
    counts = mapped(partial(_column, problem, axes, tiles_of(problem, axes)), columns, executor)
    problems = [problem.varied(result.name, value) for value in result.values]
    for done, ((method, _), column) in enumerate(zip(columns, counts, strict=True)):
        shape = len(result.values), len(result.h)
        result.spike_counts.setdefault(method.name, np.empty(shape))[:, done % shape[1]] = column
        yield done / len(columns) / 2
    truths = mapped(partial(true_count, question.most_evaluations), problems, executor)
    for row, count in enumerate(truths):
        result.true_counts[row] = count
        yield (1 + (row + 1) / len(problems)) / 2


def _column(
    problem: Problem, axes: dict[str, Floats], tiles: list[Tile], job: tuple[Method, float]
) -> Floats:
    return sweep_over(problem, *job, axes, tiles=tiles).spike_counts


STUDY = Study("map", _begin)
