"""XPPAUT. Its modeuler is Heun's method and its backeul is fully implicit, so neither is ours."""

import math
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

_MAX_STORED = 10_000_000  # numbers, since XPPAUT makes room for all of them before it starts
_SPARE_ROWS = 3  # for the start, and for rounding in XPPAUT's count of the steps


class Xppaut(Simulator):
    name = "xppaut"
    title = "XPPAUT"
    offers = MappingProxyType({"euler": "euler", "rk4": "rungekutta"})
    resets = "interpolated"

    def _method_mismatch(self, method: Method, problem: Problem) -> str:
        if starts_past_threshold(problem):
            return "This cell starts past its threshold, where XPPAUT would not reset it."
        return ""

    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        model = problem.model
        steps = step_count(problem.duration, h)
        columns = 1 + len(model.names) + len(model.equations.outputs)
        steps_per_row = math.ceil(steps * columns / _MAX_STORED)
        rows = steps // steps_per_row + _SPARE_ROWS
        largest_usual = max(abs(end) for variable in model.variables for end in variable.span)
        bound = BLOW_UP * max(1, largest_usual)
        yield "# Put these lines after any other @ lines, and before done."
        if not model.time_unit:
            yield "# The model's time has no unit, so dt and total are in that of its equations."
        if is_driven(problem):
            yield "# XPPAUT does not read t at mid-step, so an input can act up to a step apart."
        yield f"@ meth={self.offers[method.name]}, dt={numeral(h)}, total={end_of(problem, h)}"
        # By default it stops after 5,000 rows, or when a variable passes 100.
        yield f"@ nout={steps_per_row}, maxstor={rows}, bound={bound:.0e}"
