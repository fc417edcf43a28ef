"""Brian 2. Its rk2 is the explicit midpoint rule, which is none of our methods."""

from collections.abc import Iterator
from types import MappingProxyType

from solvers.methods.families import Method
from solvers.simulators.simulator import Simulator, at_start, is_driven, numeral
from solvers.system.problem import Problem


class Brian(Simulator):
    name = "brian2"
    title = "Brian 2"
    offers = MappingProxyType(
        {"euler": "euler", "exponential-euler": "exponential_euler", "rk4": "rk4"}
    )
    resets = "end"

    def _method_mismatch(self, method: Method, problem: Problem) -> str:
        if method.name != "exponential-euler":
            return ""
        forms = problem.model.equations.forms
        # Brian lets some of these through, but which ones depends on how they are spelt.
        for x, form in forms.items():
            if form.frozen:
                return (
                    "Brian 2's exponential_euler is for equations that are linear in their own "
                    f"variable, and the one for {x} is not."
                )
        for (x, form), first_a in zip(forms.items(), at_start(problem).a, strict=True):
            if first_a == 0 and form.a != 0 and form.b != 0:
                return (
                    f"Brian 2's exponential_euler divides by the coefficient of {x} in its own "
                    "equation, which is 0 at the start."
                )
        return ""

    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        if not problem.model.time_unit:
            yield "# The model's time has no unit, so one unit is written as 1 ms."
        if is_driven(problem):
            yield "# Write the input in t_mid, not t, to read it at the middle of each step."
            yield r'equations += "\nt_mid = t + dt/2 : second (constant over dt)"'
        yield f"defaultclock.dt = {numeral(h)}*ms"
        events = problem.model.equations.events
        if not all(event.is_level for event in events):
            yield "# A threshold fires while it holds. These events fire only as they cross, so"
            yield "# one whose reset leaves it true needs refractory= with the same condition."
        if len(events) > 1:
            yield "# Give the further events in events=, each with run_on_event."
        arguments = f'method="{self.offers[method.name]}"'
        if events:
            yield "# Brian dates a spike by the start of its step, one dt before the time here."
            arguments += ", threshold=threshold, reset=reset"
        yield f"cells = NeuronGroup(1, equations, {arguments})"
