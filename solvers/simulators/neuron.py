"""NEURON's fixed step: the voltage by a linear solve, and then each other state by cnexp."""

from collections.abc import Iterator
from types import MappingProxyType

from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for, voltages_of
from solvers.simulators.simulator import Simulator, numeral
from solvers.system.problem import Problem


class Neuron(Simulator):
    name, title = "neuron", "NEURON"
    offers = MappingProxyType({"neuron-default": "0", "neuron-second-order": "2"})

    def _mismatch(self, method: Method, problem: Problem) -> str:
        model = problem.model
        watch, others = model.index(model.watch), set(model.names) - {model.watch}
        if model.watched.unit != "mV" and not any(v.gate for v in model.variables):
            return "NEURON's methods are built around a membrane voltage, and this model has none."
        if len(voltages_of(model)) > 1:
            return "NEURON solves for all voltages together, and our version moves only one."
        for x, needs in zip(model.names, model.equations.needs, strict=True):
            if x in others and needs & others:
                return f"In NEURON the result depends on the order in which {x} is moved."
        if scheme_for(model, method).groups[0] != (watch,):
            return f"NEURON would move {model.watch} on its own, and our version does not."
        return ""

    def _lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        if not problem.model.time_unit:
            yield "# The model's time has no unit, and NEURON takes it to be in ms."
        yield 'h.load_file("stdrun.hoc")'
        yield "h.cvode_active(0)"
        yield f"h.secondorder = {self.offers[method.name]}"
        yield f"h.dt = {numeral(h)}"
        yield "h.steps_per_ms = 1 / h.dt  # or else h.run() changes dt"
