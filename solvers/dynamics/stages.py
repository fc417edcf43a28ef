"""One step of a run, taken apart into its stages by the engine that made it."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import Work
from solvers.engine.rows import Rows
from solvers.engine.stepping.manual import take_stage
from solvers.engine.stepping.program import FIRST_STEP, NEW_INPUT, assemble
from solvers.methods.families import Stage
from solvers.methods.schemes import scheme_for
from solvers.runs.run import Run
from solvers.runs.simulation import work_after
from solvers.system.forcing import noise_path
from solvers.truth.problems import true_path

_SAMPLES, _MOST_EVALUATIONS = 40, 100_000


class Leg(NamedTuple):
    stage: Stage
    before: Floats
    after: Floats


class Step(NamedTuple):
    number: int  # counted from 0
    legs: list[Leg]
    true_path: Floats  # [variable, sample]: from the same start, for as long


def step_at(run: Run, time: float) -> Work[Step]:
    """The step that holds this time, or the last one of a run that ends sooner."""
    problem, model, method, h = run.problem, run.model, run.method, run.h
    assert method
    assert h
    number = max(min(int(time / h * (1 + 1e-9)), len(run.t) - 2), 0)
    rows, work = Rows(model.equations), (yield from work_after(problem, method, h, number))
    work[rows.time] = (number + 0.5) * h
    if problem.stimulus and (row := model.input_index) is not None:
        mean = problem.stimulus.step_means(h, number, 1)[0]
        work[rows.constants + row] = problem.constants[row] + problem.amplitude * mean
    if noise := noise_path(problem, h):
        work[rows.time - len(noise.values) : rows.time] = noise.step_means(h, number, 1)
    program, legs = assemble(model, method), list[Leg]()
    _, groups, stages, _ = scheme_for(model, method)
    for i, stage in enumerate(stages):
        before = work[rows.slot(stage.origin) :, 0][: rows.variables].copy()
        take_stage(program, work, h, NEW_INPUT if number else FIRST_STEP, i)
        after = work[rows.slot(stage.target) :, 0][: rows.variables]
        moved = [x for block, _ in stage.moves for x in groups[block]]
        legs.append(Leg(stage, before, np.where(np.isin(range(len(after)), moved), after, before)))
    path = run.states[:, [number]]
    with suppress(InputError):
        times = h * (number + np.linspace(0, 1, _SAMPLES))
        path = true_path(problem, path[:, 0], times, _MOST_EVALUATIONS)
    return Step(number, legs, path)
