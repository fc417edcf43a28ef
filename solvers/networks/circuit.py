"""Draw one network from its description and a seed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from solvers import health
from solvers.arrays import Floats, Ints
from solvers.engine.links import Links, links_of
from solvers.model import Model
from solvers.models import get_model
from solvers.networks.cell import tagged, wired_cell
from solvers.networks.description import (
    Connections,
    GapJunctions,
    Network,
    Normal,
    PerCell,
    SpikeSynapses,
)
from solvers.problem import checked_parameter, checked_start
from solvers.rest import resting_states

_DRIVE, _PARAMETER, _START, _WIRES, _CONDUCTANCE = range(5)


@dataclass(frozen=True, eq=False)
class Circuit:
    model: Model  # the wired cell
    start: Floats  # [variable, cell]
    constants: list[Floats]  # each is one value, or one for each cell
    sums: Links  # in the order of model.gathered
    kicks: Links  # in the order of model.kicked
    proper: Floats  # [low or high, variable]
    stable: Floats
    refractory: float

    @property
    def size(self) -> int:
        return self.start.shape[1]

    @property
    def sum_places(self) -> list[tuple[int, int]]:
        """For each sum, the position of the variable that is summed and of the constant it sets."""
        model = self.model
        return [(model.index(x), model.parameter_index(sum_)) for sum_, x in model.gathered.items()]


def build(network: Network, seed: int) -> Circuit:
    cell, size = get_model(network.cell), network.size
    model = wired_cell(cell, network.synapses)
    assert cell.input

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
        for extreme in (values.min(), values.max()):
            checked_parameter(cell, index, extreme)

    start = np.zeros((len(model.variables), size))
    if len(network.initial) < len(cell.variables):
        start[: len(cell.variables)] = _usual_start(cell, constants, size)
    for name, value in network.initial.items():
        index = cell.index(name)
        start[index] = values = drawn(value, _START, index)
        for extreme in (values.min(), values.max()):
            checked_start(cell, index, extreme)
    constants[cell.input.name] = constants[cell.input.name] + drawn(network.drive, _DRIVE)

    sums, kicks = [], []
    for number, kind in enumerate(network.synapses):
        matrix = _matrix(kind, size, np.random.default_rng([seed, _WIRES, number]))
        for name in ("reversal", "rise", "decay", "threshold", "slope"):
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
        *_bounds(model, cell, start, _columns(cell, constants, size), reversals),
        network.refractory,
    )


def _columns(cell: Model, constants: dict[str, Floats], size: int) -> Floats:
    return np.array([np.broadcast_to(constants[c.name], size) for c in cell.constants])


def _usual_start(cell: Model, constants: dict[str, Floats], size: int) -> Floats:
    if not cell.starts_at_rest:
        return np.array([[variable.start] for variable in cell.variables])
    is_uniform = not any(values.ndim for values in constants.values())
    columns = _columns(cell, constants, 1 if is_uniform else size)
    distinct, which = np.unique(columns, axis=1, return_inverse=True)
    parts = np.array_split(distinct, math.ceil(distinct.shape[1] / 1024), axis=1)
    return np.hstack([resting_states(cell, part) for part in parts])[:, which.ravel()]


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
) -> tuple[Floats, Floats]:
    """The widest bounds of the cells at the extremes, each free to go to any synapse's reversal."""
    own, watch = len(cell.variables), cell.index(cell.watch)
    table = np.vstack([constants, start[:own]])
    extreme = np.unique([table.argmin(axis=1), table.argmax(axis=1)])
    probes = np.repeat(extreme, len(reversals) + 1)
    states = start[:own, probes]
    for number, reversal in enumerate(reversals):
        states[watch, number :: len(reversals) + 1] = reversal
    lone = health.bounds(cell, states, constants[:, probes], np.zeros((2, len(probes))))
    added = model.variables[own:]
    proper, stable = (
        np.array(
            [
                [*bounds.low.min(axis=1), *(low if v.gate else -health.BLOW_UP for v in added)],
                [*bounds.high.max(axis=1), *(high if v.gate else health.BLOW_UP for v in added)],
            ]
        )
        for bounds, (low, high) in zip(
            lone,
            ((-health.GATE_ROUNDING, 1 + health.GATE_ROUNDING), health.GATE_LIMITS),
            strict=True,
        )
    )
    return proper, stable
