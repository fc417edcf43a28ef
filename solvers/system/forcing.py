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

# Bounds the memory of a path, which keeps two floats for each draw: 320 MB.
MAX_DRAWS = 20_000_000
# A time that rounding has left just short of an interval's start still counts as within it.
_TIME_ROUNDING = 1e-12


class NoisePath(NamedTuple):
    """The values that the noises take, each for one interval of time."""

    interval: float
    values: Floats  # [noise, interval]
    totals: Floats  # [noise, interval]: the sum of all earlier values

    def at(self, t: Floats | float) -> Floats:
        """Return the noises at these times, as [noise, time]."""
        intervals = np.asarray(t / self.interval * (1 + _TIME_ROUNDING)).astype(int)
        return self.values[:, intervals.clip(0, self.values.shape[1] - 1)]

    def step_means(self, h: float, first: int, count: int) -> Floats:
        """Return [noise, step]: the means over `count` steps of length h, from step `first` on."""
        edges = np.arange(first, first + count + 1) * (h / self.interval)  # in intervals
        whole = edges.astype(int).clip(0, self.values.shape[1] - 1)
        integrals = self.totals[:, whole] + (edges - whole) * self.values[:, whole]
        return np.ascontiguousarray(np.diff(integrals) / np.diff(edges))


def draws_in(problem: Problem) -> int:
    """Return how often the noise changes in a run."""
    noises = problem.model.equations.noises
    return math.ceil(problem.duration / noises[0].interval) if noises else 0


def noise_path(problem: Problem, beyond: float = 0) -> NoisePath | None:
    """Return the noise up to a time `beyond` past the duration, or None if the model has none.

    A longer path begins with the same values as a shorter one.
    """
    noises = problem.model.equations.noises
    if not noises:
        return None
    count = math.ceil((problem.duration + beyond) / noises[0].interval) + 1
    if count * len(noises) > MAX_DRAWS:
        raise InputError(
            f"This run's noise takes {count * len(noises):.3g} random numbers, and the limit is "
            f"{MAX_DRAWS:,}. Shorten the duration.",
            "duration",
        )
    # Rounded up to a power of two, so that runs of similar lengths share one cached path.
    rounded_count = 2 ** math.ceil(math.log2(count))
    return _draw_path(noises, problem.seed, min(rounded_count, MAX_DRAWS // len(noises)))


@lru_cache(maxsize=2)
def _draw_path(noises: tuple[Noise, ...], seed: int, count: int) -> NoisePath:
    values = np.empty((len(noises), count))
    for number, noise in enumerate(noises):
        generator = np.random.default_rng([seed, number])
        draw = generator.random if noise.kind == "uniform" else generator.standard_normal
        values[number] = noise.scale * draw(count)
    return NoisePath(noises[0].interval, values, totals=values.cumsum(axis=1) - values)


def constants_at(problem: Problem, t: Floats) -> Floats:
    """Return the constants as [constant, time], or as one column if none of them changes."""
    constants = np.array(problem.constants)[:, None]
    noise = noise_path(problem)
    if problem.amplitude or noise:
        constants = np.repeat(constants, len(t), axis=1)
    input_index = problem.model.input_index
    if problem.amplitude and problem.stimulus and input_index is not None:
        constants[input_index] += problem.amplitude * problem.stimulus.shape_at(t)
    if noise:
        constants[-len(noise.values) :] = noise.at(t)  # the noises are the last constants
    return constants
