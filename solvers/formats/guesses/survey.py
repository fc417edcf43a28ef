"""A first, loose look at a model's true solution, within a budget of work."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import finish
from solvers.engine.rest import start_of
from solvers.runs.horizon import spikes_until
from solvers.runs.run import Run, run_reference
from solvers.runs.status import Health
from solvers.system.model import BLOW_UP, Model
from solvers.system.problem import Problem, checked_problem

TOLERANCE = 1e-6  # enough for guesses of one or two digits
# Both limits keep a survey to about a second: the first on large models, the second on small ones.
_MAX_WORK = 20_000_000  # evaluations × variables
_MAX_EVALUATIONS = 500_000
# Where a try passes its budget, the next is made: (share of the duration, share of the budget).
_TRIES = ((1, 1), (1 / 5, 1 / 2), (1 / 50, 1 / 4), (1 / 1000, 1 / 4))
_FIRST_STEPS = 2000  # in the duration: the model's step, until a better one is guessed
_MISJUDGED = 100  # a variable this many times smaller than was assumed calls for a second look


def survey(draft: Model) -> Run:
    """The loose true solution of the draft's own experiment, or of as much as can be afforded.

    The solver needs each variable's scale, which is taken from its start. One that starts at 0 is
    first taken to be of size 1, and the survey is repeated if that proves far off.
    """
    starts = np.abs([variable.start for variable in draft.variables])
    is_unknown = starts == 0
    scales = np.where(is_unknown, 1, starts)
    run = _affordable_run(_problem(draft, scales))

    sizes = np.abs(run.states).max(axis=1)
    has_failed = run.status == "unstable"
    if has_failed and len(run.t) == 1:  # the first step already went too far
        better = np.where(is_unknown, BLOW_UP, scales)
    elif has_failed and (sizes[is_unknown] > BLOW_UP / _MISJUDGED).any():
        better = np.where(is_unknown & (sizes > 0), sizes, scales)
    else:
        better = np.where(is_unknown & (sizes > 0) & (sizes < 1 / _MISJUDGED), sizes, scales)
    if (better == scales).all():
        return run
    return _affordable_run(_problem(draft, better))


def evaluation_budget(model: Model) -> int:
    return min(int(_MAX_WORK / model.equations.weight), _MAX_EVALUATIONS)


def loose_truth(problem: Problem, budget: int) -> Run | None:
    """The true solution at the survey's tolerance, or None if it takes more evaluations than that."""
    with suppress(InputError):
        return finish(run_reference(problem, budget, TOLERANCE))
    return None


def cut_at(run: Run, end: float) -> Run:
    """The same run, as if it had lasted no longer than this."""
    end = min(end, run.problem.duration)
    kept = slice(np.searchsorted(run.t, end) + 1)
    return replace(
        run,
        problem=replace(run.problem, duration=end),
        t=run.t[kept],
        states=run.states[:, kept],
        spike_times=spikes_until(run, end),
    )


def _problem(draft: Model, scales: Floats) -> Problem:
    variables = tuple(
        replace(variable, span=(0, float(scale)))
        for variable, scale in zip(draft.variables, scales, strict=True)
    )
    step = draft.duration / _FIRST_STEPS
    if draft.origin.stated_step:
        step = min(step, draft.step)
    return checked_problem(replace(draft, variables=variables).with_experiment(step=step), {})


def _affordable_run(problem: Problem) -> Run:
    """As much of the run as the budget covers; in the end, just its start."""
    budget = evaluation_budget(problem.model)
    for duration_share, budget_share in _TRIES:
        shorter = replace(problem, duration=problem.duration * duration_share)
        run = loose_truth(shorter, int(budget * budget_share))
        if run:
            return run
    return Run(
        model=problem.model,
        h=None,
        t=np.zeros(1),
        spike_times=np.empty(0),
        health=Health("unstable", ""),
        evaluations=budget,
        problem=shorter,
        states=start_of(shorter),
    )
