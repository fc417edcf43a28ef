"""What is compared, and how it is shown."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from layouts.components import text
from solvers.core import Range
from solvers.methods import Method, objection
from solvers.system import Model, Plane, Problem


class ViewOptions(NamedTuple):
    """The choices that change the picture, but not the runs."""

    overlay: bool = False  # all methods in one panel
    gates: tuple[str, ...] = ()  # the names of those that are drawn
    shows_stimulus: bool = False
    geometry: bool = False  # nullclines, equilibria and the direction field
    follows: bool = False  # a dot moves along the run
    paused_at: float | None = None  # the time at which that dot stands
    stage: int = 0  # how many stages of the step at that time are drawn
    layout: str = "auto"
    window: Range | None = None  # the zoom in time
    frame: tuple[Range, Range] | None = None  # the zoom in the portrait


@dataclass(frozen=True)
class Settings:
    """An experiment and how it is shown. Every value has been checked."""

    problem: Problem
    steps: tuple[tuple[Method, float], ...]  # each chosen method, with its own step
    h: float
    equal_cost: bool
    looks: ViewOptions
    link: str = field(compare=False)  # to these settings
    # From a method, a step and a duration to the link that opens that one run in Compare.
    link_to: Callable[[Method, float, float], str] = field(compare=False)

    @property
    def model(self) -> Model:
        return self.problem.model

    @cached_property
    def runs(self) -> dict[Method, float]:
        """The step of each chosen method that applies to the model."""
        return {method: h for method, h in self.steps if not objection(method, self.model)}

    @property
    def is_paused(self) -> bool:
        return self.looks.follows and self.looks.paused_at is not None

    @property
    def times(self) -> Range:
        """The range of time that is in view."""
        return self.looks.window or (0, self.problem.duration)

    @cached_property
    def plane(self) -> Plane:
        """The plane of the portrait: the theory's own, or else that of two variables."""
        if self.problem.theory.plane:
            return self.problem.theory.plane
        model = self.model
        x, y = (model.variables[model.index(name)] for name in model.experiment.portrait)
        return Plane((text.variable(x), text.variable(y)), (x.span, y.span))
