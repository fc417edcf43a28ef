"""Step a network with a method, or find a reference to judge it by."""

from collections.abc import Iterable

import numpy as np

from solvers.core.arrays import Ints
from solvers.core.checks import whole
from solvers.core.work import Work, finish
from solvers.engine.stepping.driver import Stepped, require_room
from solvers.methods.families import Method
from solvers.methods.hybrids import hybrid
from solvers.methods.named import get_method, require_applicable
from solvers.networks.circuit import Circuit, build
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
    """A default, which stands for as much of its own time in a cell that has no unit."""


MOST_FOR_SCIPY = 16  # cells
FINE_STEP = _Milliseconds(0.01)
MOST_THREADS = 256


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
    chosen, step = get_method(method), checked_step(h)
    circuit, length, recorded, threads = _checked(network, duration, seed, record, threads)
    return finish(run_network(circuit, chosen, step, length, recorded, threads))


def reference_network(
    network: str | Network,
    *,
    h: float = FINE_STEP,
    duration: float | None = None,
    seed: int = 1,
    record: Iterable[int] | None = None,
    threads: int = 1,
) -> NetworkRun:
    """SciPy's solution for up to 16 cells, and for more, a second-order method at the step h."""
    circuit, length, recorded, threads = _checked(network, duration, seed, record, threads)
    step = checked_step(h) * (millisecond(circuit.model) if isinstance(h, _Milliseconds) else 1)
    return finish(run_network_reference(circuit, step, length, recorded, threads))


def _checked(
    network: str | Network,
    duration: float | None,
    seed: int,
    record: Iterable[int] | None,
    threads: int,
) -> tuple[Circuit, float, Ints, int]:
    described = get_network(network)
    length = checked_duration(described.duration if duration is None else duration)
    recorded = np.unique([0, described.size // 2, described.size - 1])
    if record is not None:
        recorded = np.unique(cell_numbers(record, "The cells to record"))
        require_within(recorded, described.size)
    threads = whole(threads, 1, MOST_THREADS, "The number of threads")
    return build(described, whole(seed, 0, 2**32 - 1, "The seed")), length, recorded, threads


def method_for(model: Model, method: Method) -> Method:
    """Gap junctions tie the voltages together, so that they are no longer one block."""
    is_split = method.needs_linearity and method.partitions is None
    return hybrid(method) if is_split and _has_gaps(model) else method


def fine_method(model: Model) -> Method:
    can_split = model.conditionally_linear and not _has_gaps(model)
    return get_method("strang" if can_split else "exponential-midpoint")


def _has_gaps(model: Model) -> bool:
    return model.watch in model.equations.gathered.values()


def run_network(
    circuit: Circuit, method: Method, h: float, duration: float, recorded: Ints, threads: int = 1
) -> Work[NetworkRun]:
    require_applicable(method, circuit.model)
    method, steps = method_for(circuit.model, method), step_count(duration, h)
    require_room(len(recorded), steps, "record fewer cells")
    found = yield from step_cells(circuit, method, h, steps, recorded, threads)
    health = stepped_health(circuit.model, found.records, h, " in cell {}")
    return _result(circuit, method.name, h, duration, recorded, found, health)


def run_network_reference(
    circuit: Circuit, fine_step: float, duration: float, recorded: Ints, threads: int = 1
) -> Work[NetworkRun]:
    if circuit.size > MOST_FOR_SCIPY:
        method = fine_method(circuit.model)
        return (yield from run_network(circuit, method, fine_step, duration, recorded, threads))
    found = yield from true_network(circuit, duration, recorded)
    health = true_health(circuit.model, found, TOLERANCE, "the weights and the drive")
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
    """The spikes are put in order, with ties by cell. The last step may pass the duration."""
    times, traces = found.spike_times, dict(zip(recorded.tolist(), found.traces, strict=True))
    order = np.argsort(times, kind="stable")
    order = order[: np.searchsorted(times[order], duration, side="right")]
    outcome = circuit.model, h, found.t, times[order], health, found.evaluations
    return NetworkRun(*outcome, method, circuit.size, duration, found.spike_lanes[order], traces)
