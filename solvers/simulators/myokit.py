"""Myokit's fixed-step simulations. Its usual Simulation is adaptive, and has no step to choose."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType

import numpy as np

from solvers.core.arrays import Floats
from solvers.methods.families import Method
from solvers.methods.schemes import gates_of
from solvers.simulators.simulator import Simulator, comment, comment_on_time, end_of, own_time
from solvers.simulators.variants import HAIR, Variant, method_of, sampled_at, shapes_at
from solvers.system.model import Model
from solvers.system.problem import Problem
from solvers.system.sampling import Sampling
from solvers.system.stimuli import Stimulus

_SHORTEST_STEP = 0.01  # of the usual one. Myokit takes no shorter step to reach a pulse's edge.
_SPELLINGS = "(inf - x) / tau or as alpha * (1 - x) - beta * x, with each rate a named variable"


@dataclass(frozen=True)
class _Protocol(Sampling):
    """Myokit cuts a step at a pulse's edge. An edge just after a step's start waits for its end."""

    def shapes(self, stimulus: Stimulus, h: float, first: int, count: int) -> Floats:
        at_start = shapes_at(HAIR, stimulus, h, first, count)
        soon_after = shapes_at(_SHORTEST_STEP, stimulus, h, first, count)
        return np.where(at_start == soon_after, stimulus.step_means(h, first, count), at_start)


class Myokit(Simulator):
    name = "myokit"
    title = "Myokit"
    offers = MappingProxyType({"euler": "False", "rush-larsen": "True"})

    def _method_mismatch(self, method: Method, problem: Problem) -> str:
        model = problem.model
        if method.name != "rush-larsen" or _exact_gates(model):
            return ""
        reason = "Myokit finds no gates in this model, so its Rush–Larsen would be Euler's method."
        if gates := _possible_gates(model):
            return f"{reason} Write these as {_SPELLINGS}: {', '.join(gates)}."
        return reason

    def _variants(self, plain: Variant, problem: Problem) -> Iterator[Variant]:
        model = problem.model
        if plain.method.name == "rush-larsen":
            plain = plain._replace(method=_rush_larsen(model, plain.method))
        if not problem.amplitude or model.origin.paces_by_formula:
            samplings = sampled_at(0, problem)
        elif model.equations.depends_on_time:
            samplings = [_Protocol(HAIR), _Protocol(-HAIR)]
        else:
            samplings = [_Protocol()]
        for sampling in samplings:
            yield plain._replace(sampling=sampling)

    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        model = problem.model
        yield "# Label the voltage membrane_potential, and bind a variable to diffusion_current."
        yield from comment_on_time(model)
        if problem.amplitude and not model.origin.paces_by_formula:
            yield "# Give any pulses as the protocol, and not as a formula in time."
        if method.name == "rush-larsen":
            yield from comment(_on_gates(model))
        step = own_time(model, h)
        yield f"sim = myokit.Simulation1d(model, protocol, ncells=1, rl={self.offers[method.name]})"
        yield f"sim.set_step_size({step})"
        # It shortens a step to land on a time at which it logs.
        yield f"log = sim.run({end_of(problem, h)}, log_interval={step})"


def _possible_gates(model: Model) -> list[str]:
    """Return the gates that Myokit can take for such: those that only the voltage acts on."""
    others = set(model.names) - {model.watch}
    return [model.names[i] for i in gates_of(model) if not model.equations.needs[i] & others]


def _exact_gates(model: Model) -> list[str]:
    """Return the states that Myokit moves exactly. In a file that it reads, the spelling decides."""
    written = model.origin.written_gates
    return _possible_gates(model) if written is None else list(written)


def _on_gates(model: Model) -> str:
    gates = ", ".join(_exact_gates(model))
    if model.origin.written_gates is None:
        return f"Write these states, and no others, as {_SPELLINGS}: {gates}."
    return f"As the file is written, Myokit moves only these states exactly: {gates}."


@lru_cache(maxsize=8)  # one object, so that its compiled program is found again
def _rush_larsen(model: Model, ours: Method) -> Method:
    """Return Rush–Larsen with Myokit's gates, which is ours itself if they are our gates."""
    gates = set(map(model.index, _exact_gates(model)))
    if gates == set(gates_of(model)):
        return ours
    others = set(range(len(model.names))) - gates
    return method_of(ours, {0: sorted(others), 1: sorted(gates)}, ours.stages(2))
