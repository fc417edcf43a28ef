"""What is compared, and how it is shown."""

from collections.abc import Callable
from dataclasses import dataclass, field

from layouts.components import text
from solvers.core import Range
from solvers.methods import Method, objection
from solvers.system import Model, Plane, Problem


@dataclass(frozen=True)
class Settings:
    """Checked values only."""

    problem: Problem
    steps: tuple[tuple[Method, float], ...]  # each chosen method, with its own step
    h: float
    equal_cost: bool
    overlay: bool
    gates: tuple[str, ...]  # that are drawn
    shows_stimulus: bool
    window: Range | None  # the zoom in time
    frame: tuple[Range, Range] | None  # the zoom in the portrait
    link: str = field(compare=False)
    link_to: Callable[[Method, float, float], str] = field(compare=False)  # Compare, with one run

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def runs(self) -> dict[Method, float]:
        """The methods that apply."""
        return {method: h for method, h in self.steps if not objection(method, self.model)}

    @property
    def times(self) -> Range:
        return self.window or (0, self.problem.duration)

    @property
    def plane(self) -> Plane:
        x, y = (
            self.model.variables[self.model.index(name)] for name in self.model.experiment.portrait
        )
        return self.problem.theory.plane or Plane(
            (text.variable(x), text.variable(y)), (x.span, y.span)
        )
