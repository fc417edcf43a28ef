"""What the studies share: which methods, steps and drives to try, and the true spikes."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.checks import InputError
from solvers.families import Method
from solvers.methods import METHODS, get_method, objection, require_applicable
from solvers.models import van_der_pol
from solvers.problem import Problem
from solvers.sweeps import checked_axes
from solvers.truth import solve_exactly

Methods = str | Method | Iterable[str | Method] | None

GRID = 64
_FINEST_RUN = 1_600_000  # steps × variables


def chosen_methods(problem: Problem, methods: Methods) -> list[Method]:
    """With none named, all that apply to the model."""
    if methods is None:
        return [method for method in METHODS.values() if not objection(method, problem.model)]
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    chosen = list(dict.fromkeys(map(get_method, methods if several else [methods])))  # type: ignore[arg-type]
    if not chosen:
        raise InputError("No method is chosen. Name at least one.", "methods")
    if len({method.name for method in chosen}) < len(chosen):
        raise InputError("Two methods have the same name. Tell them apart with .named().")
    for method in chosen:
        require_applicable(method, problem.model)
    return chosen


def step_range(problem: Problem) -> tuple[float, float]:
    """The smallest and the largest step that a study tries by default."""
    smallest = problem.duration * problem.model.weight / _FINEST_RUN
    step, duration = problem.model.step, problem.duration
    largest = min(10 * step, max(duration / 100, 3 * step), duration / 20)
    return smallest, max(largest, 20 * smallest)


def drive_axis(problem: Problem, over: Mapping[str, ArrayLike] | None) -> tuple[str, Floats]:
    """What a map or a firing curve varies: by default the stimulus's amplitude, or else ε."""
    if over is not None:
        axes = checked_axes(problem, over)
        if len(axes) > 1:
            raise InputError("Give one name in over: a study varies one quantity besides the step.")
        return axes.popitem()
    model = problem.model
    if model.name == van_der_pol.MODEL.name and model.oscillator:
        return "epsilon", short(np.geomspace(0.01, 100, GRID))
    if model.drive is None:
        raise InputError(
            "This model has no input current to vary. Choose one, or name a parameter in over."
        )
    sign = -1 if problem.parameters.get(model.drive, 0) < 0 else 1
    return model.drive, np.sort(short(np.linspace(0, sign * 2.1 * model.usual_current, GRID)))


def short(values: Floats) -> Floats:
    """To three digits, so that a link to a cell of a map reads well and gives that very run."""
    return np.array([float(f"{value:.3g}") for value in values])


@lru_cache(maxsize=512)
def true_spikes(problem: Problem, most_evaluations: int) -> Floats | None:
    """None where the true solution cannot be followed to the end."""
    truth = solve_exactly(problem, most_evaluations)
    return None if truth.status == "unstable" else truth.spike_times
