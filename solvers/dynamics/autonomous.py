"""A problem with its input and its time held still, for many values of one quantity at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats
from solvers.engine.evaluation import jacobians, slopes
from solvers.engine.rest import start_of
from solvers.system.model import Model
from solvers.system.problem import Problem, checked_problem
from solvers.truth.jumps import quiet_time


@dataclass(frozen=True, eq=False)
class AutonomousSystem:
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

    @property
    def watch(self) -> int:
        """The index of the watched variable."""
        return self.model.index(self.model.watch)

    def select(self, lanes: ArrayLike) -> "AutonomousSystem":
        """Return the system of these lanes. A lane may be named more than once."""
        return replace(self, constants=self.constants[:, np.asarray(lanes)])

    def slopes(self, states: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return slopes(self.model.equations, states, self.constants, self.t)

    def jacobians(self, states: Floats) -> Floats:
        return jacobians(self.model, states, self.constants, self.t)

    def linearised(self, states: Floats, constants: Floats) -> tuple[Floats, Floats]:
        """Return the residuals of an equilibrium and their Jacobians, at some lanes' constants.

        A conserved sum makes a whole line of equilibria. Pulling the sum towards its value at the
        start leaves one of them.
        """
        part = replace(self, constants=constants)
        residuals = part.slopes(states) - self._pull @ (states - self.start)
        return residuals, part.jacobians(states) - self._pull

    @cached_property
    def _pull(self) -> Floats:
        widths = self.model.widths
        basis, _ = np.linalg.qr((self.conserved * widths).T)
        return np.asarray(widths[:, None] * (basis @ basis.T) / widths / self.model.step)

    @cached_property
    def start(self) -> Floats:
        """The problem's starting state, as one column for all lanes."""
        return start_of(self.problem)

    @cached_property
    def conserved(self) -> Floats:
        """The weights [sum, variable] of each sum that the rates cannot change.

        A variable whose rate is 0, such as a clamped voltage, is such a sum by itself.
        """
        equations = self.model.equations
        size = len(equations.names)
        sums = equations.usual_sums
        if len(sums) or not equations.is_smooth:
            sums = equations.conserved_sums(self._shared_constants())
        is_clamped = [rate == 0 for rate in equations.rates.values()]
        return np.vstack([sums.reshape(-1, size), np.eye(size)[is_clamped]])

    def _shared_constants(self) -> dict[str, float]:
        """Return the constants that have the same value in every lane."""
        rows = zip(self.model.equations.constants, self.constants, strict=True)
        return {name: float(row[0]) for name, row in rows if (row == row[0]).all()}


def autonomous(problem: Problem) -> AutonomousSystem:
    """Return the problem as a system of one lane."""
    return _with_lanes(problem, [problem])


def autonomous_over(problem: Problem, name: str, values: ArrayLike) -> AutonomousSystem:
    """Return a system with one lane for each value of the quantity `name`."""
    return _with_lanes(problem, [problem.varied(name, value) for value in np.ravel(values)])


def _with_lanes(problem: Problem, lanes: list[Problem]) -> AutonomousSystem:
    constants = np.array([lane.constants for lane in lanes]).reshape(len(lanes), -1).T.copy()
    input_index = problem.model.input_index
    if input_index is not None:
        constants[input_index] += [lane.amplitude for lane in lanes]
    return AutonomousSystem(problem, constants, quiet_time(problem))


def without_usual_stimulus(model: Model, options: Mapping[str, Any]) -> Problem:
    """Return the problem, with a stimulus only if the options give one.

    The model's usual pulse is not meant as a constant input.
    """
    problem = checked_problem(model, options)
    if not problem.stimulus or options.get("stimulus"):
        return problem
    return replace(problem, stimulus=replace(problem.stimulus, amplitude=0))
