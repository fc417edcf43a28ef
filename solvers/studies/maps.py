"""Spike counts over the plane of step size and drive."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.families import Method
from solvers.model import Model
from solvers.parallel import mapped
from solvers.problem import Options, Problem, checked_step, pose
from solvers.studies.common import (
    GRID,
    Methods,
    chosen_methods,
    drive_axis,
    short,
    step_range,
    true_spikes,
)
from solvers.sweeps import checked_values, solve_over
from solvers.truth import MOST_EVALUATIONS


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
    problem = pose(model, options)
    steps = (
        None if h is None else np.array([checked_step(s) for s in checked_values(h, "The steps h")])
    )
    result = blank_map(problem, steps, over)
    for _ in fill_map(result, problem, chosen_methods(problem, methods), executor):
        pass
    return result


def blank_map(
    problem: Problem, steps: Floats | None = None, over: Mapping[str, ArrayLike] | None = None
) -> SpikeMap:
    if steps is None:
        smallest, largest = step_range(problem)
        steps = short(np.geomspace(min(20 * smallest, largest / 10), largest, GRID))
    name, values = drive_axis(problem, over)
    return SpikeMap(name, values, steps, np.full(len(values), np.nan), {})


def fill_map(
    result: SpikeMap,
    problem: Problem,
    methods: list[Method],
    executor: Executor | None = None,
    most_evaluations: int = MOST_EVALUATIONS,
) -> Iterator[float]:
    """Yields the fraction done. The true counts come last, one value at a time."""
    columns = [(method, float(h)) for method in methods for h in result.h]
    counts = mapped(partial(_column, problem, {result.name: result.values}), columns, executor)
    problems = [problem.varied(result.name, value) for value in result.values]
    for done, ((method, _), column) in enumerate(zip(columns, counts, strict=True)):
        shape = len(result.values), len(result.h)
        result.spike_counts.setdefault(method.name, np.empty(shape))[:, done % shape[1]] = column
        yield done / len(columns) / 2
    truths = mapped(partial(_true_count, most_evaluations), problems, executor)
    for row, count in enumerate(truths):
        result.true_counts[row] = count
        yield (1 + (row + 1) / len(problems)) / 2


def _column(problem: Problem, axes: dict[str, Floats], job: tuple[Method, float]) -> Floats:
    return solve_over(problem, *job, axes).spike_counts


def _true_count(most_evaluations: int, problem: Problem) -> float:
    spikes = true_spikes(problem, most_evaluations)
    return np.nan if spikes is None else len(spikes)
