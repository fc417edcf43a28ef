"""Myokit's fixed-step simulations. Its usual Simulation is adaptive, and has no step to choose."""

from collections.abc import Iterator
from textwrap import wrap
from types import MappingProxyType

from solvers.methods.families import Method
from solvers.simulators.simulator import Simulator, end_of, numeral
from solvers.system.problem import Problem

_COMMENT_WIDTH = 80  # characters, so that a recipe fits a terminal


class Myokit(Simulator):
    name = "myokit"
    title = "Myokit"
    offers = MappingProxyType({"euler": "False", "rush-larsen": "True"})

    def _method_mismatch(self, method: Method, problem: Problem) -> str:
        if method.name != "rush-larsen":
            return ""
        model = problem.model
        pairs = zip(model.variables, model.equations.needs, strict=True)
        gates = {variable.name: needs for variable, needs in pairs if variable.gate}
        if not gates:
            return "This model has no gates, so Myokit's Rush–Larsen would be Euler's method."
        other_variables = set(model.names) - {model.watch}
        for x, needs in gates.items():
            if acting := needs & other_variables:
                return (
                    f"Myokit would move the gate {x} by Euler's method, because it depends on "
                    f"{min(acting)} and not on {model.watch} alone."
                )
        return ""

    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        model = problem.model
        notes = [
            f"Label {model.watch} membrane_potential, and bind a variable to diffusion_current."
        ]
        if not model.time_unit:
            notes.append("The model's time has no unit, so the step is in that of its equations.")
        if method.name == "rush-larsen":
            # Myokit knows a gate by its spelling, and silently moves any other by Euler's method.
            gates = ", ".join(variable.name for variable in model.variables if variable.gate)
            notes.append(
                f"Write these states, and no others, as (inf - x) / tau or as "
                f"alpha * (1 - x) - beta * x, with each rate a named variable: {gates}."
            )
        if model.equations.depends_on_time:
            notes.append(f"Write time + {numeral(h / 2)} for t, to read it at mid-step.")
        for note in notes:
            for line in wrap(note, _COMMENT_WIDTH):
                yield f"# {line}"
        yield f"sim = myokit.Simulation1d(model, protocol, ncells=1, rl={self.offers[method.name]})"
        yield f"sim.set_step_size({numeral(h)})"
        # It shortens a step to land on a time at which it logs.
        yield f"log = sim.run({end_of(problem, h)}, log_interval={numeral(h)})"
