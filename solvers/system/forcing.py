"""The constants that change with time: the input, and the noises.

A noise is one fixed path for each seed. Methods see its mean over a step, as they do a stimulus's.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.system.extras import Noise
from solvers.system.problem import Problem

MOST_DRAWS = 20_000_000


class NoisePath(NamedTuple):
    interval: float
    values: Floats  # [noise, interval]
    totals: Floats  # of the values before each interval

    def at(self, t: Floats | float) -> Floats:
        places = np.asarray(t / self.interval * (1 + 1e-12)).astype(int)
        return self.values[:, places.clip(0, self.values.shape[1] - 1)]

    def step_means(self, h: float, first: int, count: int) -> Floats:
        edges = np.arange(first, first + count + 1) * (h / self.interval)
        whole = edges.astype(int).clip(0, self.values.shape[1] - 1)
        areas = self.totals[:, whole] + (edges - whole) * self.values[:, whole]
        return np.ascontiguousarray(np.diff(areas) / np.diff(edges))


def draws_in(problem: Problem) -> int:
    """How often the noise changes in a run."""
    noises = problem.model.equations.noises
    return math.ceil(problem.duration / noises[0].interval) if noises else 0


def noise_path(problem: Problem, beyond: float = 0) -> NoisePath | None:
    """It reaches so far beyond the duration. A longer path begins as a shorter one does."""
    if not (noises := problem.model.equations.noises):
        return None
    count = math.ceil((problem.duration + beyond) / noises[0].interval) + 1
    if count * len(noises) > MOST_DRAWS:
        raise InputError(
            f"This run's noise takes {count * len(noises):.3g} random numbers, and the limit is "
            f"{MOST_DRAWS:,}. Shorten the duration.",
            "duration",
        )
    return _drawn(
        noises, problem.seed, min(2 ** math.ceil(math.log2(count)), MOST_DRAWS // len(noises))
    )


@lru_cache(maxsize=2)
def _drawn(noises: tuple[Noise, ...], seed: int, count: int) -> NoisePath:
    values = np.empty((len(noises), count))
    for number, noise in enumerate(noises):
        source = np.random.default_rng([seed, number])
        draw = source.random if noise.kind == "uniform" else source.standard_normal
        values[number] = noise.scale * draw(count)
    return NoisePath(noises[0].interval, values, values.cumsum(axis=1) - values)


def constants_at(problem: Problem, t: Floats) -> Floats:
    """[constant, time], or one column if none of them changes."""
    constants, row, path = (
        np.array(problem.constants)[:, None],
        problem.model.input_index,
        noise_path(problem),
    )
    if problem.amplitude or path:
        constants = np.repeat(constants, len(t), axis=1)
    if problem.amplitude and problem.stimulus and row is not None:
        constants[row] += problem.amplitude * problem.stimulus.shape_at(t)
    if path:
        constants[-len(path.values) :] = path.at(t)
    return constants
