"""The true flow and a method's map, behind one face: follow some states, and test a rest."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.dynamics.equilibria import NEUTRAL, Equilibrium
from solvers.dynamics.held import Held
from solvers.engine.field import Field
from solvers.engine.rows import Rows
from solvers.engine.stepping.manual import CROSSINGS, HIGHEST, LOWEST, take_steps
from solvers.engine.stepping.program import FIRST_STEP, assemble, remembered_rows, work_for
from solvers.methods.families import Method
from solvers.runs.sweeps import TILE
from solvers.system.problem import step_count
from solvers.system.stimuli import Piece
from solvers.truth.driver import within_allowance
from solvers.truth.integrator import Integrator

_TOLERANCE = 1e-8
_SAMPLES_PER_STEP, _MOST_VALUES = 8, 400_000  # of the model's own step; and in one stretch
_NUDGE = 1e-6  # of a variable's usual range
_FAR, _STRAY_GATE = 100, 1.5  # usual ranges; and the distance of a gate from 1/2


class Stretch(NamedTuple):
    """What happened in each lane, to the watched variable. NaN where it blew up."""

    states: Floats  # at the end
    low: Floats
    high: Floats
    crossings: Floats


class Flow(Protocol):
    def shares(self, lanes: int) -> int:
        """Into how many parts to cut so many lanes, so that each is soon done."""

    def follow(self, system: Held, states: Floats, duration: float, levels: Floats) -> Stretch: ...

    def keeps(self, system: Held, rests: Sequence[Equilibrium]) -> list[bool]:
        """Whether each lane's equilibrium is stable."""


class TrueFlow(NamedTuple):
    most_evaluations: int

    def shares(self, lanes: int) -> int:
        return lanes

    def follow(self, system: Held, states: Floats, duration: float, levels: Floats) -> Stretch:
        model, watch = system.model, system.model.index(system.model.watch)
        samples = min(_SAMPLES_PER_STEP * duration / model.step, _MOST_VALUES / len(states))
        grid = np.linspace(0, duration, int(samples) + 2)
        ends, notes = np.full_like(states, np.nan), np.full((3, system.lanes), np.nan)
        for lane, level in enumerate(levels):
            field = Field(model, system.constants[:, [lane]], self.most_evaluations)
            field.enter(Piece(system.t, system.t))
            solver = Integrator(field, model.widths, _TOLERANCE, duration, False)
            with within_allowance(self.most_evaluations):
                t, x = solver.resolved(grid, states[:, lane].copy())
            if t[-1] == duration:
                trace, ends[:, lane] = x[:, watch], x[-1]
                crossings = np.count_nonzero((trace[:-1] < level) & (trace[1:] >= level))
                notes[:, lane] = trace.min(), trace.max(), crossings
        return Stretch(ends, *notes)

    def keeps(self, system: Held, rests: Sequence[Equilibrium]) -> list[bool]:
        return [rest.stable for rest in rests]


class MethodMap(NamedTuple):
    """Every equilibrium is a fixed point of every method here, but need not be a stable one."""

    method: Method
    h: float
    most_steps: float

    def shares(self, lanes: int) -> int:
        return -(-lanes // TILE)

    def follow(self, system: Held, states: Floats, duration: float, levels: Floats) -> Stretch:
        if (steps := step_count(duration, self.h)) > self.most_steps:
            raise InputError(
                f"Waiting for the cycles to settle would take {steps:.3g} steps, and the limit is "
                f"{self.most_steps:.3g}. Use a larger step.",
                "h",
            )
        model, work = system.model, self._work(system, states)
        program, watch = assemble(model, self.method), model.index(model.watch)
        notes = take_steps(program, work, self.h, FIRST_STEP, steps, watch, levels)
        ends = work[: len(states), : system.lanes]
        gates = ends[[variable.gate for variable in model.variables]]
        with np.errstate(invalid="ignore"):
            is_near = notes[HIGHEST] - notes[LOWEST] < _FAR * model.widths[model.index(model.watch)]
        is_sane = (
            is_near & np.isfinite(ends).all(axis=0) & (abs(gates - 0.5) < _STRAY_GATE).all(axis=0)
        )
        return Stretch(
            *(np.where(is_sane, x, np.nan) for x in (ends, *notes[[LOWEST, HIGHEST, CROSSINGS]]))
        )

    def keeps(self, system: Held, rests: Sequence[Equilibrium]) -> list[bool]:
        return [
            self._keeps(system.only([lane]), rest, len(system.conserved))
            for lane, rest in enumerate(rests)
        ]

    def _keeps(self, system: Held, rest: Equilibrium, neutral: int) -> bool:
        """By the eigenvalues of one step's Jacobian, in the state and all that the step remembers."""
        model, state = system.model, np.array([*rest.state.values()])
        rows, size = remembered_rows(model, self.method), len(state)
        nudges = _NUDGE * model.widths[rows % size]
        work = self._work(system, np.repeat(state[:, None], 2 * len(rows), axis=1))
        work[rows, : 2 * len(rows)] += np.hstack([np.diag(nudges), -np.diag(nudges)])
        take_steps(assemble(model, self.method), work, self.h, FIRST_STEP, 1, 0, np.empty(0))
        ahead, behind = np.hsplit(work[rows, : 2 * len(rows)], 2)
        with np.errstate(all="ignore"):
            matrix = (ahead - behind) / (2 * nudges[:, None])
        if not np.isfinite(matrix).all():
            return False
        factors = np.linalg.eigvals(matrix)
        return bool((abs(factors[np.argsort(abs(factors - 1))[neutral:]]) < 1 - NEUTRAL).all())

    def _work(self, system: Held, states: Floats) -> Floats:
        work = work_for(system.model, self.method, states, system.constants)
        work[Rows(system.model.equations).time] = system.t
        return work
