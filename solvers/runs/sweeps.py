"""Many runs at once, one per lane, keeping counts and no traces."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Unpack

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

TILE = 256  # lanes whose work array stays in the nearest caches
MOST_LANES = 10**7
MOST_STEPS = 10**10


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
    values: dict[str, Floats]


def tiles_of(problem: Problem, axes: dict[str, Floats]) -> list[Tile]:
    grids = [grid.ravel() for grid in np.meshgrid(*axes.values(), indexing="ij")]
    return [
        Tile(problem, {x: grid[first : first + TILE] for x, grid in zip(axes, grids, strict=True)})
        for first in range(0, len(grids[0]), TILE)
    ]


def sweep_over(
    problem: Problem,
    method: Method,
    h: float,
    axes: dict[str, Floats],
    executor: Executor | None = None,
    tiles: list[Tile] | None = None,
) -> Sweep:
    """Sweeps that differ only in method and step save time by sharing their `tiles`."""
    require_applicable(method, problem.model)
    if (steps := step_count(problem.duration, h)) > MOST_STEPS:
        raise InputError(
            f"Each run would take {steps:.3g} steps, and the limit is {MOST_STEPS:.0e}. Use a "
            "larger step h or a shorter duration.",
            "h",
        )
    results = list(
        mapped(partial(_run_tile, method, h), tiles or tiles_of(problem, axes), executor)
    )
    shape = list(map(len, axes.values()))
    records = np.concatenate([records for records, _ in results]).reshape(shape)

    failed, counts = records["failure_step"] > 0, records["spikes"]
    spans = np.where(counts > 1, records["last_spike"] - records["first_spike"], np.inf)
    frequencies = problem.model.rate_unit[0] * np.maximum(counts - 1, 0) / spans
    return Sweep(
        axes,
        np.where(failed, np.nan, counts),
        np.where(failed, np.nan, frequencies),
        np.where(failed | (counts == 0), np.nan, records["last_spike"]),
        statuses(records),
        max(evaluations for _, evaluations in results),
    )


def _run_tile(method: Method, h: float, tile: Tile) -> tuple[NDArray[np.void], int]:
    no_traces = np.empty((0, step_count(tile.problem.duration, h) + 1))
    found = finish(run_lanes(tile.problem, method, h, _lanes_of(tile), no_traces))
    return found.records, found.evaluations


@lru_cache(maxsize=4)
def _lanes_of(tile: Tile) -> Lanes:
    problem, values = tile.problem, tile.values
    lanes = len(next(iter(values.values())))
    constants = np.repeat(np.array(problem.constants)[:, None], lanes, axis=1)
    varied = [name for name in values if not problem.is_amplitude(name)]
    amplitudes = (
        values[AMPLITUDE] if len(varied) < len(values) else np.full(lanes, problem.amplitude)
    )
    for name in varied:
        constants[problem.model.parameter_index(name)] = values[name]
    start = start_of(problem, constants) if varied else np.repeat(start_of(problem), lanes, axis=1)
    return lanes_for(problem, start, constants, amplitudes)


def checked_axes(problem: Problem, over: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    model = problem.model
    choices = [AMPLITUDE] * bool(problem.stimulus) + [p.name for p in model.parameters]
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
        for extreme in (values.min(), values.max()):
            checked_parameter(model, index, extreme)
    if (lanes := np.prod([float(len(values)) for values in axes.values()])) > MOST_LANES:
        raise InputError(f"This sweep has {lanes:.3g} runs, and the limit is {MOST_LANES:.0e}.")
    return axes


def checked_values(values: ArrayLike, what: str) -> Floats:
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise InputError(f"{what} must be a list of finite numbers, not {quoted(values)}.")
    return array
