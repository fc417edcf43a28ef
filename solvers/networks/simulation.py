"""Step a network with a method, or find a reference to judge it by."""

from collections.abc import Generator, Iterable

import numpy as np

from solvers.arrays import Ints
from solvers.checks import InputError, whole
from solvers.families import Method
from solvers.methods import get_method, require_applicable
from solvers.model import Model
from solvers.networks import truth
from solvers.networks.circuit import Circuit, build
from solvers.networks.description import Network, cell_numbers, require_within
from solvers.networks.ready import get_network
from solvers.networks.run import NetworkRun, in_order
from solvers.networks.stepper import Stepper
from solvers.partitions import hybrid
from solvers.problem import checked_duration, checked_step, step_count
from solvers.simulation import MOST_TRACE_BYTES

MOST_FOR_SCIPY = 16  # cells
FINE_STEP = 0.01
MOST_THREADS = 256

Work = Generator[float, None, NetworkRun]  # yields the fraction done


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
    circuit, length, recorded, threads = _posed(network, duration, seed, record, threads)
    return finished(stepping(circuit, chosen, step, length, recorded, threads))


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
    circuit, length, recorded, threads = _posed(network, duration, seed, record, threads)
    return finished(referring(circuit, checked_step(h), length, recorded, threads))


def _posed(
    network: str | Network,
    duration: float | None,
    seed: int,
    record: Iterable[int] | None,
    threads: int,
) -> tuple[Circuit, float, Ints, int]:
    described = get_network(network)
    length = checked_duration(described.duration if duration is None else duration)
    recorded = usual_record(described.size)
    if record is not None:
        recorded = np.unique(cell_numbers(record, "The cells to record"))
        require_within(recorded, described.size)
    threads = whole(threads, 1, MOST_THREADS, "The number of threads")
    return build(described, whole(seed, 0, 2**32 - 1, "The seed")), length, recorded, threads


def usual_record(size: int) -> Ints:
    return np.unique([0, size // 2, size - 1])


def method_for(model: Model, method: Method) -> Method:
    """Gap junctions tie the voltages together, so that they are no longer one block."""
    is_split = method.needs_linearity and method.partitions is None
    return hybrid(method) if is_split and _has_gaps(model) else method


def fine_method(model: Model) -> Method:
    can_split = model.conditionally_linear and not _has_gaps(model)
    return get_method("strang" if can_split else "exponential-midpoint")


def _has_gaps(model: Model) -> bool:
    return model.watch in model.gathered.values()


def stepping(
    circuit: Circuit, method: Method, h: float, duration: float, recorded: Ints, threads: int = 1
) -> Work:
    require_applicable(method, circuit.model)
    method, steps = method_for(circuit.model, method), step_count(duration, h)
    _require_room(steps, recorded)
    stepper = Stepper(circuit, method, h, steps, recorded, threads)
    yield from stepper.pieces()
    traces, (spike_times, cells) = stepper.traces, in_order(*stepper.spikes, duration)
    return NetworkRun(
        method.name,
        h,
        circuit.size,
        duration,
        spike_times,
        cells,
        np.arange(traces.shape[1], dtype=float) * h,
        dict(zip(recorded.tolist(), traces, strict=True)),
        *stepper.verdict,
        stepper.evaluations,
    )


def referring(
    circuit: Circuit, fine_step: float, duration: float, recorded: Ints, threads: int = 1
) -> Work:
    if circuit.size <= MOST_FOR_SCIPY:
        _require_room(step_count(duration, FINE_STEP), recorded)
        return truth.solve_exactly(circuit, duration, recorded)
    method = fine_method(circuit.model)
    return (yield from stepping(circuit, method, fine_step, duration, recorded, threads))


def _require_room(steps: int, recorded: Ints) -> None:
    if (size := 8 * (len(recorded) + 1) * steps) > MOST_TRACE_BYTES:
        raise InputError(
            f"This run is too long for memory: its traces would take {size / 1e9:.3g} GB, and the "
            f"limit is {MOST_TRACE_BYTES / 1e9:g} GB. Use a larger step h or a shorter duration, or "
            "record fewer cells.",
            "h",
        )


def finished(work: Work) -> NetworkRun:
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value
