"""What the studies share: which methods, steps and drives to try, and the true spikes."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import Work, finish
from solvers.engine.stepping.program import evaluations_per_step
from solvers.methods.families import Method
from solvers.methods.named import METHODS, get_method, objection, require_applicable
from solvers.methods.schemes import is_reduced
from solvers.models import get_model
from solvers.runs.goal import KEEP_THE_COUNT, Goal
from solvers.runs.run import run_reference
from solvers.runs.sweeps import checked_axes
from solvers.system.model import Model
from solvers.system.problem import Options, Problem, checked_problem
from solvers.truth.checking import SECOND_TOLERANCES
from solvers.truth.driver import MAX_EVALUATIONS

Methods = str | Method | Iterable[str | Method] | None

Rank = Literal["evaluations", "seconds"]
T = TypeVar("T")

GRID = 64  # values along each axis of a study
FINEST_RUN = 1_600_000  # steps × variables: some hundredths of a second, as a study makes many runs
MIN_STEP_RATIO = (
    20  # of the largest step to the smallest, so that a plot against the step has a range
)
_MAX_COARSENING = 10  # times the model's step, beyond which nearly every method fails
_MIN_COARSENING = 3  # the same, where a short run would otherwise keep the steps small
_USUAL_MIN_STEPS = 100  # in a run
MIN_STEPS = 20  # in any run, or it hardly has a trace
_REGULAR = 0.01  # the spread of late intervals between spikes, against their mean, in a rhythm
_USUAL_COST = 5  # evaluations in a step: the most of any method whose cost does not grow with size
_MAX_DRIVE = 2.1  # in usual currents, which puts the usual one on the grid


@dataclass(frozen=True)
class Question:
    """All that any study needs to be told."""

    problem: Problem
    steps: Mapping[Method, float]  # the methods, each with a step for the studies that take one
    goal: Goal = KEEP_THE_COUNT
    over: Mapping[str, ArrayLike] | None = None
    executor: Executor | None = None
    max_evaluations: int = MAX_EVALUATIONS  # of one true solution
    simulator: str | None = None  # that advice is for
    rank: Rank = "evaluations"


class Study(NamedTuple):
    name: str
    # Gives a blank result, and the work that fills it.
    begin: Callable[[Question], tuple[Any, Work[None]]]


def question_of(
    model: str | Model, methods: Methods, options: Options, h: float = 0, **more: Any
) -> Question:
    problem = checked_problem(get_model(model), options)
    return Question(problem, dict.fromkeys(chosen_methods(problem, methods), h), **more)


def answered(begun: tuple[T, Work[None]]) -> T:
    """The result of a study that has been begun, once its work is done."""
    result, work = begun
    finish(work)
    return result


def chosen_methods(problem: Problem, methods: Methods) -> list[Method]:
    """The methods that a user named, checked; or with none named, all that apply."""
    if methods is None:
        return [method for method in METHODS.values() if not objection(method, problem.model)]
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = [methods]
    chosen = list(dict.fromkeys(map(get_method, methods)))
    if not chosen:
        raise InputError("No method is chosen. Name at least one.", "methods")
    if len({method.name for method in chosen}) < len(chosen):
        raise InputError("Two methods have the same name. Tell them apart with .named().")
    for method in chosen:
        require_applicable(method, problem.model)
    return chosen


def why_unlisted(method: Method, model: Model) -> str:
    """Why a study of all methods leaves this one out, or an empty text if it does not."""
    if method.reduces_to and is_reduced(method, model):
        return f"On this model {method.title} is the same as {method.reduces_to.title}."
    return objection(method, model)


def relative_cost(model: Model, method: Method) -> float:
    """How many times more a step costs than that of any usual method, or 1 if it costs no more."""
    return max(1, evaluations_per_step(model, method) / _USUAL_COST)


def step_range(problem: Problem) -> tuple[float, float]:
    """The smallest and the largest step that a study tries by default."""
    smallest = problem.duration * problem.model.equations.weight / FINEST_RUN
    return smallest, max(largest_step(problem), MIN_STEP_RATIO * smallest)


def largest_step(problem: Problem) -> float:
    step = problem.model.time_scale
    usual = max(problem.duration / _USUAL_MIN_STEPS, _MIN_COARSENING * step)
    return min(usual, _MAX_COARSENING * step, problem.duration / MIN_STEPS)


def drive_axis(problem: Problem, over: Mapping[str, ArrayLike] | None) -> tuple[str, Floats]:
    """What a map or a firing curve varies: by default the model's drive."""
    if over is not None:
        axes = checked_axes(problem, over)
        if len(axes) > 1:
            raise InputError("Give one name in over: a study varies one quantity besides the step.")
        return axes.popitem()
    model = problem.model
    drive = model.drive
    if drive is None:
        raise InputError(
            "This model has no input current to vary. Choose one, or name a parameter in over."
        )
    if model.presentation.drive:
        spaced = np.geomspace if drive.is_log else np.linspace
        return drive.name, to_three_digits(spaced(*drive.span, GRID))
    most = math.copysign(_MAX_DRIVE * model.usual_current, sum(drive.span))
    return drive.name, np.sort(to_three_digits(np.linspace(0, most, GRID)))


def to_three_digits(values: Floats) -> Floats:
    """The values to three digits, so that a link to a cell of a map reads well and gives that very run."""
    return np.array([float(f"{value:.3g}") for value in values])


@lru_cache(maxsize=512)
def true_spikes(problem: Problem, max_evaluations: int) -> Floats | None:
    """The true spike times, or None where the true solution cannot be followed to the end."""
    truth = finish(run_reference(problem, max_evaluations))
    return None if truth.status == "unstable" else truth.spike_times


@lru_cache(maxsize=512)
def true_count(max_evaluations: int, problem: Problem) -> float:
    """The true number of spikes, or NaN where it cannot be known, as in chaos."""
    spikes = true_spikes(problem, max_evaluations)
    if spikes is None:
        return np.nan
    late_gaps = np.diff(spikes)[len(spikes) // 2 :]
    if len(late_gaps) < 2 or np.ptp(late_gaps) < _REGULAR * late_gaps.mean():
        return len(spikes)  # a train that settles into a rhythm needs no second look
    for tolerance in SECOND_TOLERANCES:
        with suppress(InputError):
            second = finish(run_reference(problem, max_evaluations, tolerance))
            if second.spike_count == len(spikes):
                return len(spikes)
    return np.nan
