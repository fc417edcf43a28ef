"""NEURON's fixed step: the voltage by a linear solve, and then each other state by cnexp."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from solvers.formats import neuroml
from solvers.formats.bundle import is_bundle, unbundled
from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for
from solvers.simulators.mechanisms import (
    Part,
    exported_by_jneuroml,
    parts_of,
    staggered,
    written_by_hand,
)
from solvers.simulators.simulator import (
    Simulator,
    at_start,
    comment,
    comment_on_first_reset,
    numeral,
)
from solvers.simulators.variants import Variant, sampled_at
from solvers.symbolic.functions import TIME
from solvers.system.model import Model
from solvers.system.problem import Problem

_NEGLIGIBLE_MOVE = 1e-6  # of a variable's range, in one step: it would not show in a trace
_RESTING_RANGES = ((-120.0, -30.0), (-0.12, -0.03))  # of a membrane, in mV and in V


class Neuron(Simulator):
    name = "neuron"
    title = "NEURON"
    offers = MappingProxyType({"neuron-default": "0", "neuron-second-order": "2"})
    resets = "end"

    def _method_mismatch(self, method: Method, problem: Problem) -> str:
        model = problem.model
        if not _has_voltage(model):
            return (
                "NEURON's methods are built around a membrane voltage, and nothing shows "
                f"{model.watch} to be one. Choose another simulator, or watch the voltage."
            )
        if not method.symmetric:
            return ""
        reason = _coupling(model, method)
        if model.equations.events:
            reason = "Resets wait for the end of a step"
        if _is_neuroml(model):
            reason = "jNeuroML's mechanisms take forward Euler steps"
        if reason:
            return f"{reason}, so NEURON would fall to first order. Take its default method."
        return ""

    def _variants(self, plain: Variant, problem: Problem) -> Iterator[Variant]:
        model = problem.model
        ours = plain.method
        if _is_neuroml(model):
            methods = [exported_by_jneuroml(model, ours)]
        elif _coupling(model, ours):  # the order of the mechanisms decides which is nearer
            methods = [written_by_hand(model, ours), ours]
        elif ours.symmetric and not _states_start_steady(problem):
            methods = [staggered(model, ours)]
        else:
            methods = [ours]
        samplings = sampled_at(0.5, problem)
        if any(TIME.name in needs for needs in _state_dependencies(model).values()):
            samplings += sampled_at(1, problem)  # the states read the time at the step's end
        for method in methods:
            for sampling in samplings:
                yield plain._replace(method=method, sampling=sampling)

    def notes(self, problem: Problem) -> list[str]:
        if not _is_neuroml(problem.model):
            return []
        return [
            "The mechanisms that jNeuroML exports to NEURON take forward Euler steps, although "
            "they name cnexp. The step is safe for those. Ones written by hand may allow more."
        ]

    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        model = problem.model
        if not model.time_unit:
            yield "# The model's time has no unit, and NEURON takes it to be in ms."
        yield from _on_exported_mechanisms(model) if _is_neuroml(model) else _on_mechanisms(model)
        yield from comment_on_first_reset(problem)
        yield 'h.load_file("stdrun.hoc")'
        yield "h.cvode_active(0)"
        yield f"h.secondorder = {self.offers[method.name]}"
        yield f"h.dt = {numeral(h)}"
        yield "h.steps_per_ms = 1 / h.dt  # or else h.run() changes dt"


def _on_mechanisms(model: Model) -> Iterator[str]:
    yield "# Solve the states with METHOD cnexp, and turn tables off, as in h.usetable_hh = 0."
    if implicit := parts_of(model)[Part.IMPLICIT]:
        names = ", ".join(model.names[i] for i in implicit)
        yield from comment(f"These need derivimplicit, or a KINETIC block: {names}.")
    if model.equations.events:
        yield "# Make each reset in NET_RECEIVE, from a WATCH on its condition."


def _on_exported_mechanisms(model: Model) -> Iterator[str]:
    yield "# This is for the mechanisms that jNeuroML exports, which take forward Euler steps."
    if model.spikes_are_resets:
        yield from comment(
            "They leave out the cell's own current for a step after each reset, and the error of "
            "that is not known here. So end the reset in NET_RECEIVE with a call of rates()."
        )


def _is_neuroml(model: Model) -> bool:
    text = model.origin.text
    if is_bundle(text):
        text = next(iter(unbundled(text).values()))
    return neuroml.recognises(text)


def _has_voltage(model: Model) -> bool:
    """Return whether the watched variable's unit, its gates, its resets or its start show it one."""
    voltage = model.watched
    states = _state_dependencies(model)
    gates = [v.name for v in model.variables if v.gate and v is not voltage]
    return (
        voltage.unit == "mV"
        or any(model.watch in states[gate] for gate in gates)
        or model.spikes_are_resets
        or any(low < voltage.start < high for low, high in _RESTING_RANGES)
    )


def _coupling(model: Model, method: Method) -> str:
    """Return what makes NEURON's step differ from ours on this model, or nothing if they agree."""
    if others := parts_of(model)[Part.OTHER_VOLTAGE]:
        return f"{model.names[others[0]]} is a second voltage"
    states = _state_dependencies(model)
    for x, needs in states.items():
        if x in needs:
            return f"The equation for {x} is not linear in {x}"
        if acting := needs & states.keys():
            return f"{min(acting)} acts on {x}"
    if scheme_for(model, method).groups[0] != (model.index(model.watch),):
        return f"{model.watch} does not move on its own here"
    return ""


def _state_dependencies(model: Model) -> dict[str, frozenset[str]]:
    """Return the names that a and b depend on, for each variable but the voltage."""
    pairs = zip(model.names, model.equations.needs, strict=True)
    return {x: needs for x, needs in pairs if x != model.watch}


def _states_start_steady(problem: Problem) -> bool:
    """Return whether our first half step of the gates, which NEURON omits, changes nothing."""
    model = problem.model
    x, a, b = at_start(problem)
    with np.errstate(all="ignore"):
        is_steady = np.abs(model.step * (a * x + b)) < _NEGLIGIBLE_MOVE * model.widths
    return bool(np.delete(is_steady, model.index(model.watch)).all())
