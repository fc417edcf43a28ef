"""Many runs at once, one per lane, keeping counts and no traces."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.core.arrays import Floats
from solvers.core.checks import InputError, quoted, unknown
from solvers.core.parallel import mapped
from solvers.core.work import finish
from solvers.engine.rest import start_of
from solvers.methods.families import Method
from solvers.methods.named import get_method, require_applicable
from solvers.models import get_model
from solvers.runs.causes import MAX_STEPS
from solvers.runs.simulation import Lanes, lanes_for, run_lanes
from solvers.runs.status import statuses
from solvers.system.model import AMPLITUDE, Model
from solvers.system.problem import (
    Options,
    Problem,
    checked_parameter,
    checked_problem,
    checked_step,
    step_count,
)

# The lanes that are stepped together: few enough for their work array to stay in the nearest caches.
TILE = 256
# Bounds a sweep's memory, since each run keeps a record of 64 bytes.
MAX_LANES = 10**7


@dataclass(frozen=True, eq=False)
class Sweep:
    """One entry per run, with one axis for each name in `over`. Unstable runs hold NaN."""

    over: dict[str, Floats]
    spike_counts: Floats
    frequencies: Floats  # as Run.frequency, and 0 with fewer than two spikes
    last_spikes: Floats  # the time of each run's last spike, and NaN if it has none
    status: NDArray[np.str_]
    evaluations: int  # of one run


def sweep(
    model: str | Model,
    method: str | Method,
    h: float,
    *,
    over: Mapping[str, ArrayLike],
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Run a model for each value of a parameter, or of the stimulus's "amplitude".

    Several names in `over` give every combination. Options are those of `simulate`. An executor
    shares out the work, and does not change the result.
    """
    problem = checked_problem(get_model(model), options)
    axes = checked_axes(problem, over)
    return sweep_over(problem, get_method(method), checked_step(h), axes, executor)


@dataclass(frozen=True, eq=False)
class Tile:
    """The runs of a sweep that are stepped together."""

    problem: Problem
    values: dict[str, Floats]  # for each name that is swept, its value in each lane


def tiles_of(problem: Problem, axes: dict[str, Floats]) -> list[Tile]:
    """Return every combination of the axes' values, cut into tiles."""
    grids = [grid.ravel() for grid in np.meshgrid(*axes.values(), indexing="ij")]
    tiles = []
    for first in range(0, len(grids[0]), TILE):
        values = {name: grid[first : first + TILE] for name, grid in zip(axes, grids, strict=True)}
        tiles.append(Tile(problem, values))
    return tiles


def sweep_over(
    problem: Problem,
    method: Method,
    h: float,
    axes: dict[str, Floats],
    executor: Executor | None = None,
    tiles: list[Tile] | None = None,
) -> Sweep:
    """Do what `sweep` does, for arguments that have been checked.

    Sweeps that differ only in method and step save time by sharing their `tiles`.
    """
    require_applicable(method, problem.model)
    steps = step_count(problem.duration, h)
    if steps > MAX_STEPS:
        raise InputError(
            f"Each run would take {steps:.3g} steps, and the limit is {MAX_STEPS:.0e}. Use a "
            "larger step h or a shorter duration.",
            "h",
        )
    tiles = tiles or tiles_of(problem, axes)
    results = list(mapped(partial(_run_tile, method, h), tiles, executor))
    shape = [len(values) for values in axes.values()]
    records = np.concatenate([result.records for result in results]).reshape(shape)

    failed = records["failure_step"] > 0
    counts = records["spikes"]
    return Sweep(
        over=axes,
        spike_counts=np.where(failed, np.nan, counts),
        frequencies=np.where(failed, np.nan, _frequencies(problem.model, records)),
        last_spikes=np.where(failed | (counts == 0), np.nan, records["last_spike"]),
        status=statuses(records),
        evaluations=max(result.evaluations for result in results),
    )


def _frequencies(model: Model, records: NDArray[np.void]) -> Floats:
    """Return one over each lane's mean interval between spikes, or 0 if it has no interval."""
    intervals = np.maximum(records["spikes"] - 1, 0)
    spans = np.where(intervals > 0, records["last_spike"] - records["first_spike"], np.inf)
    unit_factor, _ = model.rate_unit
    return np.asarray(unit_factor * intervals / spans)


class _TileResult(NamedTuple):
    records: NDArray[np.void]  # the monitor's, one for each lane
    evaluations: int


def _run_tile(method: Method, h: float, tile: Tile) -> _TileResult:
    no_traces = np.empty((0, step_count(tile.problem.duration, h) + 1))
    found = finish(run_lanes(tile.problem, method, h, _lanes_of(tile), no_traces))
    return _TileResult(found.records, found.evaluations)


@lru_cache(maxsize=4)
def _lanes_of(tile: Tile) -> Lanes:
    problem = tile.problem
    lanes = len(next(iter(tile.values.values())))
    constants = np.repeat(np.array(problem.constants)[:, None], lanes, axis=1)
    amplitudes = np.full(lanes, problem.amplitude)
    for name, values in tile.values.items():
        if problem.is_amplitude(name):
            amplitudes = values
        else:
            constants[problem.model.parameter_index(name)] = values
    if all(map(problem.is_amplitude, tile.values)):
        start = np.repeat(start_of(problem), lanes, axis=1)
    else:
        start = start_of(problem, constants)  # a parameter may move the resting state
    return lanes_for(problem, start, constants, amplitudes)


def checked_axes(problem: Problem, over: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """Return `over` with arrays for values, or raise an InputError if it cannot be swept."""
    model = problem.model
    choices = [parameter.name for parameter in model.parameters]
    if problem.stimulus:
        choices.insert(0, AMPLITUDE)
    if not isinstance(over, Mapping) or not over:
        raise InputError(
            f"over must be a dict from a name to its values. The names are: {', '.join(choices)}."
        )
    axes = {name: checked_values(values, f"The values of {name}") for name, values in over.items()}
    for name, values in axes.items():
        if problem.is_amplitude(name):
            continue
        try:
            index = model.parameter_index(name)
        except InputError:
            raise unknown("name to sweep over", name, choices) from None
        checked_parameter(model, index, values.min())
        checked_parameter(model, index, values.max())
    lanes = math.prod(float(len(values)) for values in axes.values())
    if lanes > MAX_LANES:
        raise InputError(f"This sweep has {lanes:.3g} runs, and the limit is {MAX_LANES:.0e}.")
    return axes


def checked_values(values: ArrayLike, what: str) -> Floats:
    """Return the values as a flat array of finite numbers, or raise an InputError about `what`."""
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise InputError(f"{what} must be a list of finite numbers, not {quoted(values)}.")
    return array
