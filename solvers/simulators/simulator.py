"""What is asked of each simulator: may a method be advised there, what run would it make, and
what is to be typed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from textwrap import wrap
from typing import ClassVar, NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.engine.evaluation import Formulas, coefficients
from solvers.engine.rest import start_of
from solvers.methods import named
from solvers.methods.families import Method
from solvers.simulators.singularities import zero_over_zero
from solvers.simulators.variants import Variant
from solvers.system.extras import Event
from solvers.system.forcing import constants_at
from solvers.system.model import Model, Resets
from solvers.system.problem import Problem, checked_step, step_count

_COMMENT_WIDTH = 80  # characters, so that a recipe fits a terminal
_TIME_UNITS = {1000.0: "s", 1.0: "ms", 0.001: "µs"}  # by their length in ms


class Simulator(ABC):
    """Another program, and those of our methods that it has."""

    name: ClassVar[str]
    title: ClassVar[str]
    offers: ClassVar[Mapping[str, str]]  # from our name of a method to what chooses it there
    resets: ClassVar[Resets | None] = None  # the kind of ours that its own are, if it has any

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

    def variants(self, method: Method, problem: Problem) -> list[Variant]:
        """Return the runs that it may make with this method, other than the one that we make."""
        resets = problem.resets
        if self.resets and problem.model.equations.events:
            resets = self.resets
        ours = Variant(method, problem.resets)
        theirs = self._variants(Variant(method, resets), problem)
        return [variant for variant in dict.fromkeys(theirs) if variant != ours]

    def recipe(self, method: Method, problem: Problem, h: float) -> str:
        """Return the lines that choose the method and the step. They quote only names of a file."""
        if reason := self.objection(method, problem):
            raise InputError(reason, "simulator")
        lines = self.lines(method, problem, checked_step(h))
        return "\n".join([*comment(zero_over_zero(problem)), *lines])

    def notes(self, problem: Problem) -> list[str]:
        """Return what a user should know of how it runs this problem, whatever the method."""
        return []

    def _noise_or_reset_mismatch(self, problem: Problem) -> str:
        """Return why no method would meet the resets or the noise there as it does here."""
        equations = problem.model.equations
        if equations.noises:
            return (
                f"{self.title} would draw its own noise, anew for each step size, so a run here "
                "does not tell its error there. For a recipe, take the noise out of the model."
            )
        if equations.events and not self.resets:
            return f"This model has resets, and {self.title} has none. Choose another simulator."
        return ""

    def _method_mismatch(self, method: Method, problem: Problem) -> str:
        """Return why a method that it offers would be refused, or why its run is not known."""
        return ""

    @abstractmethod
    def _variants(self, plain: Variant, problem: Problem) -> Iterator[Variant]:
        """Yield the runs that it may make, as changes to our method with its kind of resets."""

    @abstractmethod
    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        """Yield the lines of the recipe, whether or not the method can be advised."""


def numeral(value: float) -> str:
    """Return a number as text, without the noise that rounding leaves in its last digits."""
    return f"{value:.14g}"


def comment(text: str) -> list[str]:
    return [f"# {line}" for line in wrap(text, _COMMENT_WIDTH)]


def own_time(model: Model, time: float) -> str:
    """Return a time as text, in the unit of the model's file."""
    return numeral(time / model.origin.time_scale)


def comment_on_time(model: Model) -> list[str]:
    """Return the lines that name the unit of `own_time`, for a simulator that has none itself."""
    if not model.time_unit:
        return ["# The model's time has no unit, so times are in that of its equations."]
    scale = model.origin.time_scale
    unit = model.time_unit
    if unit == "ms":
        unit = _TIME_UNITS.get(scale, f"units of {scale:g} ms")
    return [f"# Times are in {unit}, as the model's equations must be."]


def end_of(problem: Problem, h: float) -> str:
    """Return our last time, so that a simulator neither stops a step early nor shortens its last."""
    return own_time(problem.model, step_count(problem.duration, h) * h)


def events_past_threshold(problem: Problem) -> list[Event]:
    """Return the events whose condition holds at the start, though nothing has crossed."""
    equations = problem.model.equations
    events = [event for event in equations.events if event.direction]
    if not events:
        return []
    excess = Formulas(equations, [event.direction * event.condition for event in events])
    t = np.zeros(1)
    values = excess(t, start_of(problem), constants_at(problem, t))[:, 0]
    return [event for event, value in zip(events, values, strict=True) if value >= 0]


def comment_on_first_reset(problem: Problem) -> list[str]:
    """Return the lines for a simulator that waits for a crossing, if the model fires without one."""
    if not any(event.is_level for event in events_past_threshold(problem)):
        return []
    return comment(
        "The cell starts past its threshold and fires at once, but this simulator waits for a "
        "crossing. So start it from the state after that first reset."
    )


class Start(NamedTuple):
    """Each variable's value x at time 0, and the a and b of its rate a x + b."""

    x: Floats
    a: Floats
    b: Floats


def at_start(problem: Problem) -> Start:
    x = start_of(problem)
    a, b = coefficients(problem.model.equations, x, np.array(problem.constants)[:, None])
    return Start(x[:, 0], a[:, 0], b[:, 0])
