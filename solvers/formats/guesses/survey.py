"""A first, loose look at a model's true solution, within an allowance of work."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import finish
from solvers.engine.rest import start_of
from solvers.runs.run import Run, run_reference
from solvers.runs.status import Health
from solvers.system.model import BLOW_UP, Model
from solvers.system.problem import Problem, checked_problem

TOLERANCE = 1e-6
_WORK, _MOST_EVALUATIONS = 20_000_000, 500_000  # the first is evaluations × weight
_RETRIES = (
    (1, 1),
    (5, 2),
    (50, 4),
    (1000, 4),
)  # by which the duration and the allowance are divided
_FIRST_STEPS = 2000  # in the duration, until a step is guessed
_MISJUDGED = 100  # a variable this many times smaller than was assumed calls for a second look


def surveyed(draft: Model) -> Run:
    """A variable's start gives its scale. One that starts at 0 is first taken to be of size 1."""
    starts = np.abs([variable.start for variable in draft.variables])
    run = _affordable(_problem(draft, scales := np.where(starts, starts, 1)))
    sizes = np.abs(run.states).max(axis=1)
    is_cut_short = run.status == "unstable" and (sizes[starts == 0] > BLOW_UP / _MISJUDGED).any()
    is_off = (starts == 0) & (sizes > 0) & ((sizes < 1 / _MISJUDGED) | is_cut_short)
    if run.status == "unstable" and len(run.t) == 1 and not starts.all():
        is_off, sizes = starts == 0, np.full(len(starts), BLOW_UP)
    return _affordable(_problem(draft, np.where(is_off, sizes, scales))) if is_off.any() else run


def _problem(draft: Model, scales: Floats) -> Problem:
    variables = (
        replace(v, span=(0, float(x))) for v, x in zip(draft.variables, scales, strict=True)
    )
    step = min(draft.duration / _FIRST_STEPS, draft.step if draft.origin.stated_step else np.inf)
    return checked_problem(
        replace(draft, variables=tuple(variables)).with_experiment(step=step), {}
    )


def allowance(model: Model) -> int:
    """Of evaluations."""
    return min(int(_WORK / model.equations.weight), _MOST_EVALUATIONS)


def _affordable(problem: Problem) -> Run:
    """As much of the run as the allowance covers; in the end, just its start."""
    allowed = allowance(problem.model)
    for shrink, share in _RETRIES:
        shorter = replace(problem, duration=problem.duration / shrink)
        with suppress(InputError):
            return finish(run_reference(shorter, allowed // share, TOLERANCE))
    unmoved = None, np.zeros(1), np.empty(0), Health("unstable", ""), allowed
    return Run(problem.model, *unmoved, shorter, start_of(shorter))
