"""A cell's own right-hand side, and its true solution by SciPy's LSODA."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import LSODA, odeint
from scipy.optimize import brentq

from tests.generated.cells import Cell
from tests.generated.formulas import Formula, infix

Floats = NDArray[np.float64]
# Of the time, the states, the level of the pulses and the value of the noise.
Function = Callable[[float, Floats, float, float], list[float]]

TOLERANCE = 1e-9
NOISE_SEED = 1  # of NumPy's normal numbers, which Spikestep draws too
_SMALLEST_SIZE = 1e-4  # of a variable, in the cell's own units: calcium at rest
_MIN_STEPS = 300  # in a run, so that no brief crossing is stepped over
_MAX_STEPS = 200_000
_MAX_EXPONENT = 500  # a trial step may go far beyond a reset
_SETTLING_TIME = 5000.0  # ms, many times the slowest gate's time constant


class Unsolved(Exception):
    """The generator cannot solve its own cell."""


def _exp(x: float) -> float:
    return math.exp(min(x, _MAX_EXPONENT))


def _linoid(u: float, k: float) -> float:
    return u / -math.expm1(min(-u / k, _MAX_EXPONENT)) if u else k


_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(math, name) for name in ("log", "sqrt", "tanh", "cosh", "sin", "floor")},
    "exp": _exp,
    "linoid": _linoid,
    "sigmoid": lambda x: 1 / (1 + _exp(-x)),
    "ghk": lambda v, k, inner, outer: inner * _linoid(v, k) - outer * _linoid(-v, k),
}
_PYTHON = {
    "^": "({0}**{1})",
    "mod": "({0}%{1})",
    "heav": "float({0}>=0)",
    "below": "({2} if {0}<{1} else {3})",
    "gate": "({1}*(1-{0})-{2}*{0})",
    "run_down": "(-1.0)",  # below 0 a countdown acts as at 0, and LSODA would stall there
    "relax": "(({1}-{0})/{2})",
}


def function_of(cell: Cell, formulas: Sequence[Formula]) -> Function:
    """One Python function that returns the values of these formulas."""

    def python(formula: Formula) -> str:
        return infix(formula, _PYTHON, lambda number: repr(number.value))

    lines = [
        "def values(t, states_, pace, xi):",
        f"{', '.join(cell.states)}, = states_.tolist()",
        *(f"{name} = {python(formula)}" for name, formula in cell.definitions.items()),
        f"return [{', '.join(map(python, formulas))}]",
    ]
    places = np.linspace(0, cell.duration, len(cell.table))
    scope = dict(_FUNCTIONS)
    scope |= {name: number.value for name, number in cell.parameters.items()}
    scope["table"] = lambda t: float(np.interp(t, places, cell.table))
    exec("\n    ".join(lines), scope)
    return scope["values"]


def rates_of(cell: Cell) -> Function:
    return function_of(cell, [cell.rates[name] for name in cell.states])


def start_of(cell: Cell) -> Floats:
    return np.array([state.start for state in cell.states.values()], dtype=float)


def settled_at(cell: Cell) -> dict[str, float]:
    """Where the gates, schemes and pools go while the voltages are held at their start."""
    moves = np.array([x.role in ("gate", "occupancy", "pool") for x in cell.states.values()])
    rates = rates_of(cell)
    path = odeint(
        lambda y, t: moves * rates(0, y, 0, 0), start_of(cell), [0, _SETTLING_TIME], mxstep=5000
    )
    return {name: float(path[-1, k]) for k, name in enumerate(cell.states) if moves[k]}


@dataclass(frozen=True, eq=False)
class Solution:
    """The solver's own steps. A time comes twice where a rate or a state jumps."""

    cell: Cell
    t: Floats
    states: Floats  # [variable, sample]
    slopes: Floats
    resets: Floats  # the times of the events that are spikes

    def __getitem__(self, name: str) -> Floats:
        return self.states[list(self.cell.states).index(name)]

    def at(self, name: str, times: Floats) -> Floats:
        """A variable between the steps, by Hermite's cubic."""
        row = list(self.cell.states).index(name)
        left = np.clip(np.searchsorted(self.t, times, side="right") - 1, 0, len(self.t) - 2)
        length = np.maximum(self.t[left + 1] - self.t[left], np.finfo(float).tiny)
        s = np.clip(times - self.t[left], 0, length) / length
        first = self.states[row, left]
        change = self.states[row, left + 1] - first
        bend = (1 - s) * (length * self.slopes[row, left] - change)
        bend -= s * (length * self.slopes[row, left + 1] - change)
        return first + s * change + s * (1 - s) * bend


def solve(cell: Cell, tolerance: float = TOLERANCE, until: float | None = None) -> Solution:
    """The true solution, to the end of the cell's run or to the time `until`."""
    switches = switches_of(cell, until or cell.duration)
    noises = np.zeros(math.ceil(switches[-1] / cell.step) + 1)
    if cell.has_noise:
        noises = np.random.default_rng(NOISE_SEED).normal(0, cell.step**-0.5, len(noises))
    solver = _Solver(cell, tolerance)
    state = start_of(cell)
    for begin, end in itertools.pairwise(switches):
        middle = (begin + end) / 2
        pace = cell.pulses.level(middle) if cell.pulses else 0.0
        noise = float(noises[int(middle / cell.step)])
        time = begin
        while time < end:
            time, state = solver.advance(time, end, state, (pace, noise))
    times, states, slopes = map(np.array, zip(*solver.samples, strict=True))
    return Solution(cell, times, states.T, slopes.T, np.array(solver.resets))


def switches_of(cell: Cell, end: float) -> list[float]:
    """0, `end`, and each time between them at which the input jumps or bends."""
    times = list(np.linspace(0, cell.duration, len(cell.table)))
    if cell.pulses:
        times += cell.pulses.edges(end)
    if cell.has_noise:
        times += list(np.arange(0, end, cell.step))
    inside = {float(f"{time:.12g}") for time in times}
    return [0.0, *sorted(time for time in inside if 0 < time < end), end]


class _Solver:
    def __init__(self, cell: Cell, tolerance: float) -> None:
        self.samples: list[tuple[float, Floats, list[float]]] = []
        self.resets: list[float] = []
        self._cell = cell
        self._tolerance = tolerance
        self._rates = rates_of(cell)
        self._conditions = function_of(cell, [event.condition for event in cell.events])
        self._jumps = [function_of(cell, list(event.jumps.values())) for event in cell.events]

    def advance(
        self, begin: float, end: float, state: Floats, inputs: tuple[float, float]
    ) -> tuple[float, Floats]:
        """The time and the state at `end`, or just after the first event before it."""
        # Time is counted from `begin`, and afresh whenever a step is lost in its rounding.
        length = end - begin
        stepper = LSODA(
            lambda t, y: self._rates(begin + t, y, *inputs),
            0.0,
            state,
            length,
            rtol=self._tolerance,
            atol=self._tolerance * _SMALLEST_SIZE,
            max_step=self._cell.duration / _MIN_STEPS,
        )
        self._record(begin, state, inputs)
        before = self._conditions(begin, state, *inputs)
        while stepper.status == "running":
            stepper.step()
            if stepper.status == "failed" or len(self.samples) > _MAX_STEPS:
                raise Unsolved(f"LSODA stops at t = {begin + stepper.t:g}.")
            if before:
                after = self._conditions(begin + stepper.t, stepper.y, *inputs)
                for index, (old, new) in enumerate(zip(before, after, strict=True)):
                    if old < 0 <= new or (self._cell.fires_from_threshold and old == 0 < new):
                        return self._fire(index, begin, stepper, inputs)
                before = after
            self._record(begin + stepper.t, stepper.y, inputs)
            if stepper.status == "running" and stepper.step_size < 1e-11 * stepper.t:
                return begin + stepper.t, stepper.y
        return end, stepper.y

    def _fire(
        self, index: int, begin: float, stepper: LSODA, inputs: tuple[float, float]
    ) -> tuple[float, Floats]:
        path = stepper.dense_output()

        def condition(t: float) -> float:
            return self._conditions(begin + t, path(t), *inputs)[index]

        time = stepper.t_old
        if condition(time) < 0:
            time = brentq(condition, time, stepper.t, xtol=1e-300, rtol=1e-15)
        while condition(time) < 0:  # or an event that leaves its condition alone would fire twice
            time = min(time + 1e-9 * stepper.step_size + math.ulp(time), stepper.t)
        state = path(time)
        self._record(begin + time, state, inputs)
        event = self._cell.events[index]
        values = self._jumps[index](begin + time, state, *inputs)
        for name, value in zip(event.jumps, values, strict=True):
            state[list(self._cell.states).index(name)] = value
        if self._cell.has_resets:
            self.resets.append(begin + time)
        return begin + time, state

    def _record(self, time: float, state: Floats, inputs: tuple[float, float]) -> None:
        self.samples.append((time, state.copy(), self._rates(time, state, *inputs)))
