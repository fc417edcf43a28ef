"""XPPAUT. Its modeuler is Heun's method and its backeul is fully implicit, so neither is ours."""

from collections.abc import Iterator
from types import MappingProxyType

from solvers.methods.families import Method
from solvers.simulators.simulator import Simulator, end_of, numeral
from solvers.system.model import BLOW_UP
from solvers.system.problem import Problem, step_count

_MOST_ROWS = 1_000_000


class Xppaut(Simulator):
    name, title = "xppaut", "XPPAUT"
    offers = MappingProxyType({"euler": "euler", "rk4": "rungekutta"})

    def _lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        steps = step_count(problem.duration, h)
        every = -(-steps // _MOST_ROWS)
        yield f"@ meth={self.offers[method.name]}, dt={numeral(h)}, total={end_of(problem, h)}"
        yield f"@ nout={every}, maxstor={steps // every + 2}, bound={BLOW_UP:g}"
