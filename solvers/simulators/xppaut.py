"""XPPAUT. Its modeuler is Heun's method and its backeul is fully implicit, so neither is ours."""

from collections.abc import Iterator
from types import MappingProxyType

from solvers.methods.families import Method
from solvers.simulators.simulator import (
    Simulator,
    end_of,
    is_driven,
    numeral,
    starts_past_threshold,
)
from solvers.system.model import BLOW_UP
from solvers.system.problem import Problem, step_count

_MOST_STORED = 10_000_000  # numbers, for which XPPAUT makes room before it starts


class Xppaut(Simulator):
    name, title = "xppaut", "XPPAUT"
    offers = MappingProxyType({"euler": "euler", "rk4": "rungekutta"})
    resets = "interpolated"

    def _mismatch(self, method: Method, problem: Problem) -> str:
        if starts_past_threshold(problem):
            return "This cell starts past its threshold, where XPPAUT would not reset it."
        return ""

    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        model, steps = problem.model, step_count(problem.duration, h)
        columns = 1 + len(model.names) + len(model.equations.outputs)
        every = -(-steps * columns // _MOST_STORED)
        bound = BLOW_UP * max(1, *(abs(end) for v in model.variables for end in v.span))
        yield "# Put these lines after any other @ lines, and before done."
        if not model.time_unit:
            yield "# The model's time has no unit, so dt and total are in that of its equations."
        if is_driven(problem):
            yield "# XPPAUT does not read t at mid-step, so an input can act up to a step apart."
        yield f"@ meth={self.offers[method.name]}, dt={numeral(h)}, total={end_of(problem, h)}"
        # By default it stops after 5,000 rows, or when a variable passes 100.
        yield f"@ nout={every}, maxstor={steps // every + 3}, bound={bound:.0e}"
