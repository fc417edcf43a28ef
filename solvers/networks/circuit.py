"""Draw one network from its description and a seed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from solvers.core.arrays import Floats, Ints
from solvers.core.checks import InputError
from solvers.engine.coupling.links import Links, links_of
from solvers.engine.rest import usual_starts
from solvers.engine.stepping.monitor import Bounds
from solvers.engine.stepping.spikes import Detector, detector_for
from solvers.models import get_model
from solvers.networks.cell import NUMBERS, tagged, wired_cell
from solvers.networks.description import (
    Connections,
    GapJunctions,
    Network,
    Normal,
    PerCell,
    SpikeSynapses,
)
from solvers.runs.bounds import bounds_of, voltage_limits
from solvers.system.model import Model
from solvers.system.problem import checked_parameter, checked_start

_DRIVE, _PARAMETER, _START, _WIRES, _CONDUCTANCE = range(5)
_CELLS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Circuit:
    model: Model  # the wired cell
    start: Floats  # [variable, cell]
    constants: list[Floats]  # each is one value, or one for each cell
    sums: Links  # in the order of the equations' `gathered`
    kicks: Links  # in the order of their `kicked`
    bounds: tuple[Bounds, Bounds]  # proper and stable, with one column for all cells
    refractory: float

    @property
    def size(self) -> int:
        return self.start.shape[1]

    @property
    def watch(self) -> int:
        return self.model.index(self.model.watch)

    def detector(self) -> Detector:
        usual = self.model.experiment
        return detector_for(self.start[self.watch], usual.threshold, usual.rearm, self.refractory)


def build(network: Network, seed: int) -> Circuit:
    cell, size = get_model(network.cell), network.size
    model = wired_cell(cell, network.synapses)
    current = cell.experiment.input
    assert current

    def drawn(value: PerCell, *purpose: int) -> Floats:
        # A stream for each purpose, so that changing one part leaves the others as they were.
        if not isinstance(value, Normal):
            return np.asarray(value, dtype=float)
        noise = np.random.default_rng([seed, *purpose]).standard_normal(size)
        return np.maximum(np.asarray(value.mean) + value.deviation * noise, value.lowest)

    constants = {constant.name: np.array(float(constant.value)) for constant in model.constants}
    for name, value in network.parameters.items():
        index = cell.parameter_index(name)
        constants[cell.parameters[index].name] = values = drawn(value, _PARAMETER, index)
        _check_drawn(values, partial(checked_parameter, cell, index))

    start = np.zeros((len(model.variables), size))
    if len(network.initial) < len(cell.variables):
        start[: len(cell.variables)] = _usual_start(cell, constants, size)
    for name, value in network.initial.items():
        index = cell.index(name)
        start[index] = values = drawn(value, _START, index)
        _check_drawn(values, partial(checked_start, cell, index))
    constants[current.name] = constants[current.name] + drawn(network.drive, _DRIVE)

    sums, kicks = [], []
    for number, kind in enumerate(network.synapses):
        matrix = _matrix(kind, size, np.random.default_rng([seed, _WIRES, number]))
        for name in NUMBERS:
            if hasattr(kind, name):
                constants[tagged(name, number)] = np.array(getattr(kind, name))
        if isinstance(kind, SpikeSynapses):
            start[model.index(tagged("g", number))] = drawn(kind.start, _CONDUCTANCE, number)
            kicks.append(matrix)
            continue
        sums.append(matrix.T.tocsr())
        constants[tagged("sum", number)] = np.zeros(size)
        if isinstance(kind, GapJunctions):
            constants[tagged("total", number)] = matrix.sum(axis=0)

    reversals = [kind.reversal for kind in network.synapses if hasattr(kind, "reversal")]
    return Circuit(
        model,
        start,
        [constants[constant.name] for constant in model.constants],
        links_of(sums, size),
        links_of(kicks, size),
        _bounds(model, cell, start, _columns(cell, constants, size), reversals),
        network.refractory,
    )


def _check_drawn(values: Floats, check: Callable[[float], float]) -> None:
    try:
        check(values.min())
        check(values.max())
    except InputError as error:
        raise InputError(
            f"{error} That value was drawn at random: give its Normal a smaller deviation, or lowest=."
        ) from None


def _columns(cell: Model, constants: dict[str, Floats], size: int) -> Floats:
    return np.array([np.broadcast_to(constants[c.name], size) for c in cell.constants])


def _usual_start(cell: Model, constants: dict[str, Floats], size: int) -> Floats:
    distinct, which = _distinct(_columns(cell, constants, size))
    return np.hstack([usual_starts(cell, part) for part in _in_parts(distinct)])[:, which]


def _distinct(columns: Floats) -> tuple[Floats, Ints]:
    """The different columns, and which of them each one is."""
    varying = columns[np.ptp(columns, axis=1) > 0]
    if not varying.size:
        return columns[:, :1], np.zeros(columns.shape[1], dtype=np.int64)
    _, first, which = np.unique(varying, axis=1, return_index=True, return_inverse=True)
    return columns[:, first], which.ravel()


def _in_parts(columns: Floats) -> list[Floats]:
    return np.array_split(columns, math.ceil(columns.shape[1] / _CELLS_AT_ONCE), axis=1)


def _matrix(kind: Connections, size: int, random: np.random.Generator) -> csr_array:
    """Weights as [from, to]."""
    sources, targets = (cells.astype(np.int32) for cells in kind.ends(size))
    if kind.probability is not None:
        rows, columns = np.divmod(
            _successes(len(sources) * len(targets), kind.probability, random), max(len(targets), 1)
        )
        senders, receivers = sources[rows], targets[columns]
        kept = senders != receivers
        if isinstance(kind, GapJunctions):  # a pair that could be drawn both ways gets one chance
            kept &= (senders < receivers) | ~(
                np.isin(receivers, sources) & np.isin(senders, targets)
            )
        sources, targets = senders[kept], receivers[kept]
    weights = np.broadcast_to(kind.weight, len(sources))
    matrix = csr_array((weights, (sources, targets)), shape=(size, size))
    return (matrix + matrix.T).tocsr() if isinstance(kind, GapJunctions) else matrix


def _successes(trials: int, probability: float, random: np.random.Generator) -> Ints:
    """Which trials succeed. Drawing the gaps between them takes no time for the failures."""
    found = [np.array([-1])]
    while probability and found[-1][-1] < trials:
        expected = (trials - found[-1][-1]) * probability
        gaps = random.geometric(probability, int(expected + 4 * math.sqrt(expected)) + 1)
        found.append(found[-1][-1] + np.cumsum(gaps.clip(max=trials + 1)))
    positions = np.concatenate(found)
    return positions[1 : np.searchsorted(positions, trials)]


def _bounds(
    model: Model, cell: Model, start: Floats, constants: Floats, reversals: list[float]
) -> tuple[Bounds, Bounds]:
    """The widest bounds of any cell, which may begin anywhere and go to any synapse's reversal."""
    own, watch = len(cell.variables), cell.index(cell.watch)
    ends = np.column_stack([start[:own].min(axis=1), start[:own].max(axis=1)])
    ends[watch] = min(ends[watch, 0], *reversals, np.inf), max(ends[watch, 1], *reversals, -np.inf)
    limits = np.hstack(
        [
            voltage_limits(cell, np.tile(ends, n), np.repeat(part, 2, axis=1), np.zeros((2, 2 * n)))
            for part in _in_parts(_distinct(constants)[0])
            for n in [part.shape[1]]
        ]
    )
    widest = np.array([[limits[0].min()], [limits[1].max()]])
    return bounds_of(model, np.abs(start).max(axis=1, keepdims=True), widest)
