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

_NEGLIGIBLE_MOVE = 1e-6  # of a variable's range, in one step: it would not show in a trace
_MAX_RANGE_RATIO = 5  # between two voltages' ranges, since a dendrite swings less than a soma


class Neuron(Simulator):
    name = "neuron"
    title = "NEURON"
    offers = MappingProxyType({"neuron-default": "0", "neuron-second-order": "2"})

    def _method_mismatch(self, method: Method, problem: Problem) -> str:
        model = problem.model
        watch = model.index(model.watch)
        states = _state_dependencies(model)
        gates = [v.name for v in model.variables if v.gate and v.name != model.watch]
        is_gated = any(model.watch in states[gate] for gate in gates)
        if model.watched.unit != "mV" and not is_gated:
            return (
                "NEURON's methods are built around a membrane voltage, and no gate shows "
                f"{model.watch} to be one."
            )
        others = (_gating_voltages(model) | _passive_voltages(model)) - {watch}
        if others:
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
        if method.symmetric and not _states_start_steady(problem, h):
            yield "# NEURON takes the gates' starting values to be those at dt/2, so the runs differ."
        if any(TIME.name in needs for needs in _state_dependencies(problem.model).values()):
            yield "# NEURON's states read t at the end of a step, not its middle, so the runs differ."
        yield 'h.load_file("stdrun.hoc")'
        yield "h.cvode_active(0)"
        yield f"h.secondorder = {self.offers[method.name]}"
        yield f"h.dt = {numeral(h)}"
        yield "h.steps_per_ms = 1 / h.dt  # or else h.run() changes dt"


def _state_dependencies(model: Model) -> dict[str, frozenset[str]]:
    """Return the names that a and b depend on, for each variable but the voltage."""
    pairs = zip(model.names, model.equations.needs, strict=True)
    return {x: needs for x, needs in pairs if x != model.watch}


def _gating_voltages(model: Model) -> set[int]:
    """Return the variables on which a gate depends, and whose range is like the watched one's."""
    gating: set[str] = set()
    for variable, needs in zip(model.variables, model.equations.needs, strict=True):
        if variable.gate:
            gating |= needs
    watched_low, watched_high = model.watched.span
    voltages = set()
    for i, variable in enumerate(model.variables):
        if variable.gate or variable.name not in gating:
            continue
        low, high = variable.span
        overlaps = low < watched_high and high > watched_low
        ratio = (high - low) / (watched_high - watched_low)
        if low < 0 and overlaps and 1 / _MAX_RANGE_RATIO < ratio < _MAX_RANGE_RATIO:
            voltages.add(i)
    return voltages


def _passive_voltages(model: Model) -> set[int]:
    """Return the variables that exchange current with the watched one, and lie where a rest does."""
    needs = model.equations.needs
    watch = model.index(model.watch)
    watched_low, _ = model.watched.span
    voltages = set()
    for i, variable in enumerate(model.variables):
        is_coupled = model.watch in needs[i] and variable.name in needs[watch]
        middle = sum(variable.span) / 2
        if is_coupled and watched_low < middle < 0:
            voltages.add(i)
    return voltages


def _states_start_steady(problem: Problem, h: float) -> bool:
    """Return whether our first half step of the gates, which NEURON omits, changes nothing."""
    model = problem.model
    x, a, b = at_start(problem)
    with np.errstate(all="ignore"):
        is_steady = np.abs(h * (a * x + b)) < _NEGLIGIBLE_MOVE * model.widths
    return bool(np.delete(is_steady, model.index(model.watch)).all())
