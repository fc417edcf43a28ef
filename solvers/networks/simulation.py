"""Step a network with a method, or find a reference to judge it by."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Ints
from solvers.core.checks import whole
from solvers.core.work import Work, finish
from solvers.engine.stepping.driver import Stepped, require_room
from solvers.methods.families import Method
from solvers.methods.hybrids import hybrid
from solvers.methods.named import get_method, require_applicable
from solvers.networks.circuit import Circuit, build_circuit
from solvers.networks.description import Network, cell_numbers, require_within
from solvers.networks.ready import get_network
from solvers.networks.reference import true_network
from solvers.networks.rhythm import millisecond
from solvers.networks.run import NetworkRun
from solvers.networks.stepper import step_cells
from solvers.runs.status import Health, stepped_health, true_health
from solvers.system.model import Model
from solvers.system.problem import checked_duration, checked_step, step_count
from solvers.truth.driver import TOLERANCE, Solution


class _Milliseconds(float):
    """A default time. Unlike one that the user gives, it is scaled for a cell that has no unit."""


MAX_CELLS_FOR_SCIPY = 16  # cells; SciPy's dense Jacobian grows with the square of their number
FINE_STEP = _Milliseconds(0.01)  # a tenth or less of the steps at which the methods are compared
_MAX_THREADS = 256  # which only refuses a mistyped number
_MAX_SEED = 2**32 - 1


def simulate_network(
    network: str | Network,
    method: str | Method,
    h: float,
    *,
    duration: float | None = None,
    seed: int = 1,
    record: Iterable[int] | None = None,
    threads: int = 1,
) -> NetworkRun:
    """Run a network with a fixed step h. `record` names the cells whose voltage is kept.

    With gap junctions, a splitting or composition method runs as its hybrid.
    """
    chosen = get_method(method)
    step = checked_step(h)
    setup = _checked_setup(network, duration, seed, record, threads)
    return finish(
        run_network(setup.circuit, chosen, step, setup.duration, setup.recorded, setup.threads)
    )


def reference_network(
    network: str | Network,
    *,
    h: float = FINE_STEP,
    duration: float | None = None,
    seed: int = 1,
    record: Iterable[int] | None = None,
    threads: int = 1,
) -> NetworkRun:
    """Return SciPy's solution for up to 16 cells, and for more a second-order run at the step h."""
    setup = _checked_setup(network, duration, seed, record, threads)
    step = checked_step(h)
    if isinstance(h, _Milliseconds):
        step *= millisecond(setup.circuit.model)
    return finish(
        run_network_reference(setup.circuit, step, setup.duration, setup.recorded, setup.threads)
    )


class _Setup(NamedTuple):
    circuit: Circuit
    duration: float
    recorded: Ints
    threads: int


def _checked_setup(
    network: str | Network,
    duration: float | None,
    seed: int,
    record: Iterable[int] | None,
    threads: int,
) -> _Setup:
    described = get_network(network)
    duration = checked_duration(described.duration if duration is None else duration)
    if record is None:
        recorded = np.unique([0, described.size // 2, described.size - 1])
    else:
        recorded = np.unique(cell_numbers(record, "The cells to record"))
        require_within(recorded, described.size)
    threads = whole(threads, 1, _MAX_THREADS, "The number of threads")
    seed = whole(seed, 0, _MAX_SEED, "The seed")
    return _Setup(build_circuit(described, seed), duration, recorded, threads)


def method_for(model: Model, method: Method) -> Method:
    """Return the method that is run on this wired cell: with gap junctions, a splitting's hybrid.

    Gap junctions tie the voltages together, so that they are no longer one block.
    """
    is_split = method.needs_linearity and method.partitions is None
    return hybrid(method) if is_split and _has_gap_junctions(model) else method


def fine_method(model: Model) -> Method:
    """Return a method that is of second order on this wired cell, for a reference."""
    can_split = model.conditionally_linear and not _has_gap_junctions(model)
    return get_method("strang" if can_split else "exponential-midpoint")


def _has_gap_junctions(model: Model) -> bool:
    """Return whether the cell reads a weighted sum of the other cells' voltages."""
    return model.watch in model.equations.gathered.values()


def run_network(
    circuit: Circuit, method: Method, h: float, duration: float, recorded: Ints, threads: int = 1
) -> Work[NetworkRun]:
    require_applicable(method, circuit.model)
    method = method_for(circuit.model, method)
    steps = step_count(duration, h)
    require_room(len(recorded), steps, "record fewer cells")
    found = yield from step_cells(circuit, method, h, steps, recorded, threads)
    health = stepped_health(circuit.model, found.records, h, " in cell {}")
    return _result(circuit, method.name, h, duration, recorded, found, health)


def run_network_reference(
    circuit: Circuit, fine_step: float, duration: float, recorded: Ints, threads: int = 1
) -> Work[NetworkRun]:
    if circuit.size > MAX_CELLS_FOR_SCIPY:
        method = fine_method(circuit.model)
        return (yield from run_network(circuit, method, fine_step, duration, recorded, threads))
    found = yield from true_network(circuit, duration, recorded)
    health = true_health(
        circuit.model, found, TOLERANCE, "the weights and the drive", cells=circuit.size
    )
    return _result(circuit, "LSODA", None, duration, recorded, found, health)


def _result(
    circuit: Circuit,
    method: str,
    h: float | None,
    duration: float,
    recorded: Ints,
    found: Stepped | Solution,
    health: Health,
) -> NetworkRun:
    """Return the run with its spikes in order of time, and with ties in order of cell."""
    order = np.argsort(found.spike_times, kind="stable")
    order = order[found.spike_times[order] <= duration]  # the last step may pass the duration
    return NetworkRun(
        model=circuit.model,
        h=h,
        t=found.t,
        spike_times=found.spike_times[order],
        health=health,
        evaluations=found.evaluations,
        method=method,
        size=circuit.size,
        duration=duration,
        spike_cells=found.spike_lanes[order],
        traces=dict(zip(recorded.tolist(), found.traces, strict=True)),
    )
