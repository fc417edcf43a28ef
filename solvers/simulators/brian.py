"""Brian 2. Its rk2 is the explicit midpoint rule, which is none of our methods."""

from collections.abc import Iterator
from types import MappingProxyType

from solvers.methods.families import Method
from solvers.simulators.simulator import Simulator, end_of, numeral
from solvers.system.problem import Problem


class Brian(Simulator):
    name, title = "brian2", "Brian 2"
    offers = MappingProxyType(
        {"euler": "euler", "exponential-euler": "exponential_euler", "rk4": "rk4"}
    )

    def _mismatch(self, method: Method, problem: Problem) -> str:
        if method.name != "exponential-euler":
            return ""
        for x, form in problem.model.equations.forms.items():
            if form.frozen:
                return (
                    "Brian 2 refuses exponential_euler for this model, because the equation for "
                    f"{x} is not linear in {x}."
                )
        return ""

    def _lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        if not problem.model.time_unit:
            yield "# The model's time has no unit, so one unit is written as 1 ms."
        yield f"defaultclock.dt = {numeral(h)}*ms"
        yield f'cells = NeuronGroup(1, equations, method="{self.offers[method.name]}")'
        yield f"run({end_of(problem, h)}*ms)"
