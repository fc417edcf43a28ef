"""A file's random numbers: those drawn once as it is read, and the noises of a run."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from sympy import Expr, Symbol

from solvers.system.extras import Noise


class RandomNumbers:
    """Each ran() or normal() is a symbol at first. Those left in the equations become noises."""

    def __init__(self, seed: int, step: float) -> None:
        # A stream of its own, apart from the one that the same seed gives a run's noise.
        self._generator = np.random.default_rng([seed, *b"ode"])
        self._step = step
        self._noises: dict[Symbol, Noise] = {}
        self._wieners: set[Symbol] = set()

    def wiener(self, name: str) -> Expr:
        """Return the symbol of a white noise, whose integral over a step has the step's variance."""
        self._wieners.add(Symbol(name))
        return self._added(Noise(name, self._step, 1 / math.sqrt(self._step)))

    def number(self, function: str, *arguments: Expr) -> Expr:
        """Return the formula of one call of ran(high) or normal(mean, deviation)."""
        name = f"{function}#{len(self._noises) + 1}"  # which no file can use
        if function == "ran":
            (high,) = arguments
            return high * self._added(Noise(name, self._step, kind="uniform"))
        mean, deviation = arguments
        return mean + deviation * self._added(Noise(name, self._step))

    def _added(self, noise: Noise) -> Symbol:
        self._noises[Symbol(noise.name)] = noise
        return Symbol(noise.name)

    def draw(self, symbol: Symbol, places: Any = None) -> Any:
        """Return a value, or one for each place. A `wiener` is 0 until the run begins."""
        if symbol in self._wieners:
            return 0.0
        size = None if places is None else len(places)
        is_uniform = self._noises[symbol].kind == "uniform"
        return self._generator.random(size) if is_uniform else self._generator.normal(size=size)

    def noises(self, used: Collection[Symbol]) -> tuple[Noise, ...]:
        return tuple(noise for symbol, noise in self._noises.items() if symbol in used)
