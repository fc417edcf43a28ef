"""Draw one network from its description and a seed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.checks import InputError
from solvers.engine.coupling.links import Links, links_of
from solvers.engine.rest import usual_starts
from solvers.engine.stepping.monitor import Bounds
from solvers.engine.stepping.spikes import Detector, detector_for
from solvers.models import get_model
from solvers.networks.cell import SYNAPSE_PARAMETERS, tagged, wired_cell
from solvers.networks.description import (
    GapJunctions,
    Network,
    Normal,
    PerCell,
    SpikeSynapses,
)
from solvers.networks.wiring import weight_matrix
from solvers.runs.bounds import bounds_of, voltage_limits
from solvers.system.model import Model
from solvers.system.problem import checked_parameter, checked_start

_CELLS_AT_ONCE = 512  # when rests and bounds are found, each of which takes many lanes for a cell

Constants = dict[str, Floats]  # by name: one value, or one for each cell


class _Stream(IntEnum):
    """Each purpose has its own random numbers, so that changing one part leaves the others alone."""

    DRIVE = 0
    PARAMETER = 1
    START = 2
    WIRING = 3
    CONDUCTANCE = 4


class _Sampler(NamedTuple):
    """The random numbers of one network."""

    seed: int
    size: int

    def generator(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *stream])

    def draw(self, value: PerCell, *stream: int) -> Floats:
        """Return a sample for each cell from a distribution, or any other value as it is."""
        if not isinstance(value, Normal):
            return np.asarray(value, dtype=float)
        noise = self.generator(*stream).standard_normal(self.size)
        return np.maximum(np.asarray(value.mean) + value.deviation * noise, value.lowest)


@dataclass(frozen=True, eq=False)
class Circuit:
    """A network with all that is random in it drawn, ready to be stepped."""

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


def build_circuit(network: Network, seed: int) -> Circuit:
    cell = get_model(network.cell)
    assert cell.experiment.input
    model = wired_cell(cell, network.synapses)
    sampler = _Sampler(seed, network.size)

    constants = _draw_parameters(network, model, sampler)
    start = _draw_start(network, model, constants, sampler)
    # The drive is added only now, so that the cells start from their rest without it.
    current = cell.experiment.input.name
    constants[current] = constants[current] + sampler.draw(network.drive, _Stream.DRIVE)

    summed = []
    kicking = []
    for number, connections in enumerate(network.synapses):
        random = sampler.generator(_Stream.WIRING, number)
        weights = weight_matrix(connections, network.size, random)
        for name in SYNAPSE_PARAMETERS:
            if hasattr(connections, name):
                constants[tagged(name, number)] = np.array(getattr(connections, name))
        if isinstance(connections, SpikeSynapses):
            kicking.append(weights)
            row = model.index(tagged("g", number))
            start[row] = sampler.draw(connections.start, _Stream.CONDUCTANCE, number)
        else:
            summed.append(weights.T.tocsr())
            constants[tagged("sum", number)] = np.zeros(network.size)
        if isinstance(connections, GapJunctions):
            constants[tagged("total", number)] = weights.sum(axis=0)

    return Circuit(
        model=model,
        start=start,
        constants=[constants[constant.name] for constant in model.constants],
        sums=links_of(summed, network.size),
        kicks=links_of(kicking, network.size),
        bounds=_bounds(network, model, start, constants),
        refractory=network.refractory,
    )


def _draw_parameters(network: Network, model: Model, sampler: _Sampler) -> Constants:
    """Return all constants of the wired cell, at their defaults unless the network sets them."""
    cell = get_model(network.cell)
    constants = {constant.name: np.array(float(constant.value)) for constant in model.constants}
    for name, value in network.parameters.items():
        index = cell.parameter_index(name)
        values = sampler.draw(value, _Stream.PARAMETER, index)
        _check_drawn(values, partial(checked_parameter, cell, index))
        constants[cell.parameters[index].name] = values
    return constants


def _draw_start(network: Network, model: Model, constants: Constants, sampler: _Sampler) -> Floats:
    """Return the starting states [variable, cell], with the synapses' variables at 0."""
    cell = get_model(network.cell)
    start = np.zeros((len(model.variables), network.size))
    if len(network.initial) < len(cell.variables):
        distinct, index_of_cell = _distinct_cells(cell, constants, network.size)
        usual = np.hstack([usual_starts(cell, batch) for batch in _batches(distinct)])
        start[: len(cell.variables)] = usual[:, index_of_cell]
    for name, value in network.initial.items():
        index = cell.index(name)
        values = sampler.draw(value, _Stream.START, index)
        _check_drawn(values, partial(checked_start, cell, index))
        start[index] = values
    return start


def _check_drawn(values: Floats, check: Callable[[float], float]) -> None:
    try:
        check(values.min())
        check(values.max())
    except InputError as error:
        raise InputError(
            f"{error} That value was drawn at random: give its Normal a smaller deviation, or lowest=."
        ) from None


def _distinct_cells(cell: Model, constants: Constants, size: int) -> tuple[Floats, Ints]:
    """Return the different sets of constants, one to a column, and the column of each cell."""
    columns = np.array([np.broadcast_to(constants[c.name], size) for c in cell.constants])
    varying = columns[np.ptp(columns, axis=1) > 0]
    if not varying.size:
        return columns[:, :1], np.zeros(size, dtype=np.int64)
    _, first, index_of_cell = np.unique(varying, axis=1, return_index=True, return_inverse=True)
    return columns[:, first], index_of_cell.ravel()


def _batches(columns: Floats) -> list[Floats]:
    return np.array_split(columns, math.ceil(columns.shape[1] / _CELLS_AT_ONCE), axis=1)


def _bounds(
    network: Network, model: Model, start: Floats, constants: Constants
) -> tuple[Bounds, Bounds]:
    """Return the widest bounds of any cell, which may begin anywhere and go to any reversal."""
    cell = get_model(network.cell)
    watch = cell.index(cell.watch)
    own_start = start[: len(cell.variables)]
    extremes = np.column_stack([own_start.min(axis=1), own_start.max(axis=1)])
    reversals = [kind.reversal for kind in network.synapses if hasattr(kind, "reversal")]
    voltages = [*extremes[watch], *reversals]
    extremes[watch] = min(voltages), max(voltages)

    distinct, _ = _distinct_cells(cell, constants, network.size)
    limits = []
    for batch in _batches(distinct):
        # Each set of constants gets two lanes: from the lowest start, and from the highest.
        starts = np.tile(extremes, batch.shape[1])
        no_stimulus = np.zeros((2, starts.shape[1]))
        limits.append(voltage_limits(cell, starts, np.repeat(batch, 2, axis=1), no_stimulus))
    lows, highs = np.hstack(limits)
    widest = np.array([[lows.min()], [highs.max()]])
    return bounds_of(model, np.abs(start).max(axis=1, keepdims=True), widest)
