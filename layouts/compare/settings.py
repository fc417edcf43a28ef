"""What is compared, and how it is shown."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from layouts.components import text
from solvers.core import Range
from solvers.methods import Method, objection
from solvers.system import Model, Plane, Problem


class Looks(NamedTuple):
    overlay: bool = False
    gates: tuple[str, ...] = ()  # that are drawn
    shows_stimulus: bool = False
    geometry: bool = False
    follows: bool = False  # a dot along the run
    paused_at: float | None = None
    stage: int = 0  # of the step at that time
    layout: str = "auto"
    window: Range | None = None  # the zoom in time
    frame: tuple[Range, Range] | None = None  # the zoom in the portrait


@dataclass(frozen=True)
class Settings:
    """Checked values only."""

    problem: Problem
    steps: tuple[tuple[Method, float], ...]  # each chosen method, with its own step
    h: float
    equal_cost: bool
    looks: Looks
    link: str = field(compare=False)
    link_to: Callable[[Method, float, float], str] = field(compare=False)  # Compare, with one run

    @property
    def model(self) -> Model:
        return self.problem.model

    @cached_property
    def runs(self) -> dict[Method, float]:
        """The methods that apply."""
        return {method: h for method, h in self.steps if not objection(method, self.model)}

    @property
    def is_paused(self) -> bool:
        return self.looks.follows and self.looks.paused_at is not None

    @property
    def times(self) -> Range:
        return self.looks.window or (0, self.problem.duration)

    @cached_property
    def plane(self) -> Plane:
        x, y = (
            self.model.variables[self.model.index(name)] for name in self.model.experiment.portrait
        )
        return self.problem.theory.plane or Plane(
            (text.variable(x), text.variable(y)), (x.span, y.span)
        )
