"""One step of a run, taken apart into its stages by the engine that made it."""

from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import Work
from solvers.engine.rows import Rows
from solvers.engine.stepping.instructions import FIRST_STEP, NEW_INPUT
from solvers.engine.stepping.manual import take_stage
from solvers.engine.stepping.program import assemble
from solvers.methods.families import Method, Slot, Stage
from solvers.methods.schemes import scheme_for
from solvers.runs.run import Run
from solvers.runs.simulation import work_after
from solvers.system.forcing import noise_path
from solvers.system.problem import Problem
from solvers.truth.problems import true_path

_PATH_SAMPLES = 40  # enough for the true path over one step to be drawn as a curve
_MAX_EVALUATIONS = 100_000  # for that path, which is left out rather than waited for
_ROUNDING = 1e-9  # of a time, so that one at the start of a step falls within that step


class Leg(NamedTuple):
    """The move that one stage makes."""

    stage: Stage
    before: Floats
    after: Floats


class Step(NamedTuple):
    number: int  # counted from 0
    legs: list[Leg]
    true_path: Floats  # [variable, sample]: from the same start, for as long


def step_at(run: Run, time: float) -> Work[Step]:
    """Return the step that holds this time, or the last one of a run that ends sooner."""
    assert run.method
    assert run.h
    last = len(run.t) - 2
    number = max(min(int(time / run.h * (1 + _ROUNDING)), last), 0)
    work = yield from work_after(run.problem, run.method, run.h, number)
    _set_inputs(work, run.problem, run.h, number)
    legs = _take_stages(work, run.problem, run.method, run.h, number)
    return Step(number, legs, _true_path(run, run.h, number))


def _set_inputs(work: Floats, problem: Problem, h: float, number: int) -> None:
    """Write the time, the stimulus and the noise of this step into the work array."""
    rows = Rows(problem.model.equations)
    work[rows.time] = (number + 0.5) * h
    index = problem.model.input_index
    if problem.stimulus and index is not None:
        mean = problem.stimulus.step_means(h, number, 1)[0]
        work[rows.constants + index] = problem.constants[index] + problem.amplitude * mean
    if noise := noise_path(problem, h):  # the noises are the last of the constants
        work[rows.time - len(noise.values) : rows.time] = noise.step_means(h, number, 1)


def _take_stages(
    work: Floats, problem: Problem, method: Method, h: float, number: int
) -> list[Leg]:
    model = problem.model
    rows = Rows(model.equations)
    program = assemble(model, method)
    scheme = scheme_for(model, method)
    kind = FIRST_STEP if number == 0 else NEW_INPUT

    def state_in(slot: Slot) -> Floats:
        first = rows.slot(slot)
        return work[first : first + rows.variables, 0].copy()

    legs = []
    for index, stage in enumerate(scheme.stages):
        before = state_in(stage.origin)
        take_stage(program, work, h, kind, index)
        moved = scheme.moved_by(stage)
        after = before.copy()
        after[moved] = state_in(stage.target)[moved]
        legs.append(Leg(stage, before, after))
    return legs


def _true_path(run: Run, h: float, number: int) -> Floats:
    """Return the true solution over this step, or only its start if it cannot be followed."""
    start = run.states[:, [number]]
    times = h * (number + np.linspace(0, 1, _PATH_SAMPLES))
    try:
        return true_path(run.problem, start[:, 0], times, _MAX_EVALUATIONS)
    except InputError:
        return start
