"""What is asked of each simulator: may a method be advised there, and what is to be typed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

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

_RESET_TIMING = {"end": "at the end of a step", "interpolated": "within a step, by interpolation"}


class Simulator(ABC):
    """Another program, and those of our methods that it has."""

    name: ClassVar[str]
    title: ClassVar[str]
    offers: ClassVar[Mapping[str, str]]  # from our name of a method to what chooses it there
    resets: ClassVar[Resets | None] = None  # the kind of ours that has been shown to match its own

    def objection(self, method: Method, problem: Problem) -> str:
        """Return why the method cannot be advised there for this problem, or nothing if it can."""
        # Any method can be given one of our names, so the name alone does not tell.
        if method.name not in self.offers or method is not named.METHODS[method.name]:
            return f"{self.title} does not offer {method.title}."
        return (
            named.objection(method, problem.model)
            or self._noise_or_reset_mismatch(problem)
            or self._method_mismatch(method, problem)
        )

    def recipe(self, method: Method, problem: Problem, h: float) -> str:
        """Return the lines that choose the method and the step. They quote only names of a file."""
        if reason := self.objection(method, problem):
            raise InputError(reason, "simulator")
        return "\n".join(self.lines(method, problem, checked_step(h)))

    def _noise_or_reset_mismatch(self, problem: Problem) -> str:
        """Return why no method would meet the resets or the noise there as it does here."""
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
            f"{self.title} resets {_RESET_TIMING[self.resets]}, and this run does so "
            f'{_RESET_TIMING[problem.resets]}. Choose resets="{self.resets}" to match it.'
        )

    def _method_mismatch(self, method: Method, problem: Problem) -> str:
        """Return why a method that it offers would be refused, or would differ from ours."""
        return ""

    @abstractmethod
    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        """Yield the lines of the recipe, whether or not the method can be advised."""


def numeral(value: float) -> str:
    """Return a number as text, without the noise that rounding leaves in its last digits."""
    return f"{value:.14g}"


def end_of(problem: Problem, h: float) -> str:
    """Return our last time, so that a simulator neither stops a step early nor shortens its last."""
    return numeral(step_count(problem.duration, h) * h)


def is_driven(problem: Problem) -> bool:
    """Return whether it matters when, within a step, the time is read."""
    return bool(problem.amplitude) or problem.model.equations.depends_on_time


def starts_past_threshold(problem: Problem) -> bool:
    """Return whether an event fires at once, though nothing has crossed."""
    equations = problem.model.equations
    events = [event for event in equations.events if event.is_level]
    if not events:
        return False
    excess = Formulas(equations, [event.direction * event.condition for event in events])
    t = np.zeros(1)
    return bool((excess(t, start_of(problem), constants_at(problem, t)) >= 0).any())


class Start(NamedTuple):
    """Each variable's value x at time 0, and the a and b of its rate a x + b."""

    x: Floats
    a: Floats
    b: Floats


def at_start(problem: Problem) -> Start:
    x = start_of(problem)
    a, b = coefficients(problem.model.equations, x, np.array(problem.constants)[:, None])
    return Start(x[:, 0], a[:, 0], b[:, 0])
