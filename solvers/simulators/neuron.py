"""NEURON's fixed step: the voltage by a linear solve, and then each other state by cnexp."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for
from solvers.simulators.simulator import Simulator, at_start, numeral
from solvers.symbolic.functions import TIME
from solvers.system.model import Model
from solvers.system.problem import Problem

_STILL = 1e-6  # of a variable's range: a move in one step that is too small to matter

_LIKE_RANGE = 5  # the ratio within which two variables' ranges are alike


class Neuron(Simulator):
    name, title = "neuron", "NEURON"
    offers = MappingProxyType({"neuron-default": "0", "neuron-second-order": "2"})

    def _mismatch(self, method: Method, problem: Problem) -> str:
        model = problem.model
        watch, states = model.index(model.watch), _states(model)
        is_gated = any(v.gate and model.watch in states.get(v.name, ()) for v in model.variables)
        if model.watched.unit != "mV" and not is_gated:
            return (
                "NEURON's methods are built around a membrane voltage, and no gate shows "
                f"{model.watch} to be one."
            )
        if others := (_voltages(model) | _passive_voltages(model)) - {watch}:
            return (
                f"NEURON would move {model.names[min(others)]} as a voltage, together with "
                f"{model.watch}, and {method.title} here does not."
            )
        for x, needs in states.items():
            if x in needs:
                return (
                    f"NEURON's cnexp needs the equation for {x} to be linear in {x}, and it is not."
                )
            if acting := needs & states.keys():
                return (
                    f"{min(acting)} acts on {x}, so NEURON's result depends on how its mechanisms "
                    "are written and ordered."
                )
        if scheme_for(model, method).groups[0] != (watch,):
            return (
                f"NEURON moves {model.watch} first and on its own, and {method.title} here splits "
                "this model differently."
            )
        return ""

    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        if not problem.model.time_unit:
            yield "# The model's time has no unit, and NEURON takes it to be in ms."
        yield "# Solve the states with METHOD cnexp, and turn tables off, as in h.usetable_hh = 0."
        if method.symmetric and not _start_steady(problem, h):
            yield "# NEURON takes the gates' starting values to be those at dt/2, so the runs differ."
        if any(TIME.name in needs for needs in _states(problem.model).values()):
            yield "# NEURON's states read t at the end of a step, not its middle, so the runs differ."
        yield 'h.load_file("stdrun.hoc")'
        yield "h.cvode_active(0)"
        yield f"h.secondorder = {self.offers[method.name]}"
        yield f"h.dt = {numeral(h)}"
        yield "h.steps_per_ms = 1 / h.dt  # or else h.run() changes dt"


def _states(model: Model) -> dict[str, frozenset[str]]:
    """All but the voltage, each with the names that its a and b depend on."""
    pairs = zip(model.names, model.equations.needs, strict=True)
    return {x: needs for x, needs in pairs if x != model.watch}


def _passive_voltages(model: Model) -> set[int]:
    """Those that exchange current with the watched one, though no gate depends on them."""
    needs, (low, _) = model.equations.needs, model.watched.span
    return {
        i
        for i, variable in enumerate(model.variables)
        if model.watch in needs[i]
        and variable.name in needs[model.index(model.watch)]
        and low < sum(variable.span) / 2 < 0
    }


def _start_steady(problem: Problem, h: float) -> bool:
    """Whether our first half step of the gates, which NEURON omits, leaves them where they are."""
    model, (x, a, b) = problem.model, at_start(problem)
    with np.errstate(all="ignore"):
        is_still = np.abs(h * (a * x + b)) < _STILL * model.widths
    return bool(np.delete(is_still, model.index(model.watch)).all())


def _voltages(model: Model) -> set[int]:
    """The watched variable, and any other of like range on which a gate depends."""
    (low, high), needs = model.watched.span, model.equations.needs
    gated = {name for i, v in enumerate(model.variables) if v.gate for name in needs[i]}
    return {model.index(model.watch)} | {
        i
        for i, (variable, width) in enumerate(zip(model.variables, model.widths, strict=True))
        if variable.name in gated
        and not variable.gate
        and variable.span[0] < min(0, high)
        and variable.span[1] > low
        and 1 / _LIKE_RANGE < width / (high - low) < _LIKE_RANGE
    }
