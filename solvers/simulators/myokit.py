"""Myokit's fixed-step simulations. Its usual Simulation is adaptive, and has no step to choose."""

from collections.abc import Iterator
from types import MappingProxyType

from solvers.methods.families import Method
from solvers.simulators.simulator import Simulator, end_of, numeral
from solvers.system.problem import Problem


class Myokit(Simulator):
    name, title = "myokit", "Myokit"
    offers = MappingProxyType({"euler": "False", "rush-larsen": "True"})

    def _lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        yield f"sim = myokit.Simulation1d(model, protocol, ncells=1, rl={self.offers[method.name]})"
        yield f"sim.set_step_size({numeral(h)})"
        yield f"log = sim.run({end_of(problem, h)}, log_interval={numeral(h)})"
