"""What is asked of each simulator: may a method be advised there, and what is to be typed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.engine.evaluation import Formulas, coefficients
from solvers.engine.rest import start_of
from solvers.methods import named
from solvers.methods.families import Method
from solvers.system.forcing import constants_at
from solvers.system.model import Resets
from solvers.system.problem import Problem, checked_step, step_count

_WHEN = {"end": "at the end of a step", "interpolated": "within a step, by interpolation"}


class Simulator(ABC):
    """Another program, and those of our methods that it has."""

    name: ClassVar[str]
    title: ClassVar[str]
    offers: ClassVar[Mapping[str, str]]  # from our name of a method to what chooses it there
    resets: ClassVar[Resets | None] = None  # the kind of ours that has been shown to match its own

    def objection(self, method: Method, problem: Problem) -> str:
        """Why the method cannot be advised there for this problem, or nothing if it can."""
        # Any method can be given one of our names, so the name alone does not tell.
        if method.name not in self.offers or method is not named.METHODS[method.name]:
            return f"{self.title} does not offer {method.title}."
        reason = named.objection(method, problem.model) or self._other_problem(problem)
        return reason or self._mismatch(method, problem)

    def recipe(self, method: Method, problem: Problem, h: float) -> str:
        """The lines that choose the method and the step. Of a file, they hold only names."""
        if reason := self.objection(method, problem):
            raise InputError(reason, "simulator")
        return "\n".join(self.lines(method, problem, checked_step(h)))

    def _other_problem(self, problem: Problem) -> str:
        """Why no method would meet the resets or the noise there as it does here."""
        equations = problem.model.equations
        if equations.noises:
            return (
                f"{self.title} would draw its own noise, anew for each step size, so a run here "
                "does not tell its error there."
            )
        if not equations.events or problem.resets == self.resets:
            return ""
        if not self.resets:
            return f"This model has resets, and neither kind here is known to match {self.title}."
        return (
            f"{self.title} resets {_WHEN[self.resets]}, and this run does so "
            f'{_WHEN[problem.resets]}. Choose resets="{self.resets}" to match it.'
        )

    def _mismatch(self, method: Method, problem: Problem) -> str:
        """Why a method that it offers would be refused, or would not be the one that we ran."""
        return ""

    @abstractmethod
    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        """Those of the recipe, whether or not the method can be advised."""


def numeral(value: float) -> str:
    """Without the noise that a product of decimals leaves in its last digits."""
    return f"{value:.14g}"


def end_of(problem: Problem, h: float) -> str:
    """Our last time, so that a simulator neither stops a step early nor shortens its last."""
    return numeral(step_count(problem.duration, h) * h)


def is_driven(problem: Problem) -> bool:
    """Whether it matters when, within a step, the time is read."""
    return bool(problem.amplitude) or problem.model.equations.depends_on_time


def starts_past_threshold(problem: Problem) -> bool:
    """Whether an event fires at once, though nothing has crossed."""
    equations = problem.model.equations
    if not (events := [event for event in equations.events if event.is_level]):
        return False
    levels, t = Formulas(equations, [e.direction * e.condition for e in events]), np.zeros(1)
    return bool((levels(t, start_of(problem), constants_at(problem, t)) >= 0).any())


def at_start(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """Each variable's value, a and b at time 0."""
    start = start_of(problem)
    a, b = coefficients(problem.model.equations, start, np.array(problem.constants)[:, None])
    return start[:, 0], a[:, 0], b[:, 0]
