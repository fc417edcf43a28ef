"""A problem with its input held still, for many values of one quantity at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats
from solvers.engine.evaluation import slopes
from solvers.engine.rest import start_of
from solvers.system.model import Model
from solvers.system.problem import Problem, checked_problem
from solvers.truth.jumps import quiet_time


@dataclass(frozen=True, eq=False)
class Held:
    """The stimulus stays at its amplitude, and t stays where the equations are longest smooth."""

    problem: Problem
    constants: Floats  # [constant, lane]
    t: float

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def lanes(self) -> int:
        return self.constants.shape[1]

    def only(self, lanes: ArrayLike) -> "Held":
        return replace(self, constants=self.constants[:, np.asarray(lanes)])

    def slopes(self, states: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return slopes(self.model.equations, states, self.constants, self.t)

    @cached_property
    def start(self) -> Floats:
        return start_of(self.problem)

    @cached_property
    def conserved(self) -> Floats:
        """[sum, variable]: the weights of what cannot change, such as a clamped voltage."""
        equations, first = self.model.equations, self.constants[:, :1]
        is_fixed = (self.constants == first).all(axis=1)
        values = zip(equations.constants, first[:, 0].tolist(), is_fixed, strict=True)
        sums = equations.usual_sums
        if len(sums):
            sums = equations.conserved_sums({name: x for name, x, fixed in values if fixed})
        clamped = np.eye(len(equations.names))[[rate == 0 for rate in equations.rates.values()]]
        return np.vstack([sums.reshape(-1, len(equations.names)), clamped])


def held(problem: Problem, name: str = "", values: ArrayLike = (0,)) -> Held:
    problems = [problem.varied(name, x) if name else problem for x in np.ravel(values)]
    constants = np.array([one.constants for one in problems]).reshape(len(problems), -1).T.copy()
    if (row := problem.model.input_index) is not None:
        constants[row] += [one.amplitude for one in problems]
    return Held(problem, constants, quiet_time(problem))


def unstimulated(model: Model, options: Mapping[str, Any]) -> Problem:
    """The model's usual pulse is no constant input, so only a stimulus that is given counts."""
    problem = checked_problem(model, options)
    if not problem.stimulus or options.get("stimulus"):
        return problem
    return replace(problem, stimulus=replace(problem.stimulus, amplitude=0))
