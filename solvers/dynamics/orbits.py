"""Follow orbits and test equilibria, under the true flow or under a method's map."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.dynamics.autonomous import AutonomousSystem
from solvers.dynamics.equilibria import NEUTRAL, Equilibrium
from solvers.engine.field import Field
from solvers.engine.rows import Rows
from solvers.engine.stepping.instructions import FIRST_STEP
from solvers.engine.stepping.manual import CROSSINGS, HIGHEST, LOWEST, take_steps
from solvers.engine.stepping.program import assemble, remembered_rows, work_for
from solvers.methods.families import Method
from solvers.runs.sweeps import TILE
from solvers.system.problem import step_count
from solvers.system.stimuli import Piece
from solvers.truth.driver import within_allowance
from solvers.truth.integrator import Integrator

_TOLERANCE = 1e-8  # looser than a true run's, since a diagram takes hundreds of orbits
_SAMPLES_PER_STEP = 8  # in the model's own step; the integrator adds more where the orbit bends
_MAX_VALUES = 400_000  # samples × variables of one orbit, which bounds the memory
_DIFFERENCE_STEP = 1e-6  # of a variable's usual range: it trades truncation against rounding
# A method has blown up beyond these two, even if its numbers are still finite.
_MAX_SWING = 100  # usual ranges of the watched variable
_MAX_GATE_OFFSET = 1.5  # from 1/2, which lets a gate overshoot by its whole range


class Orbits(NamedTuple):
    """Where each lane ended, and what its watched variable did. All is NaN where it blew up."""

    ends: Floats  # [variable, lane]
    low: Floats
    high: Floats
    crossings: Floats  # how often it rose through the lane's level


class Evolution(Protocol):
    """A rule that carries states forward in time."""

    def batch_count(self, lanes: int) -> int:
        """Return into how many batches to cut so many lanes, so that each is soon done."""

    def follow(
        self, system: AutonomousSystem, states: Floats, duration: float, levels: Floats
    ) -> Orbits:
        """Follow each lane from its state, and count the crossings of its level."""

    def are_stable(self, system: AutonomousSystem, equilibria: Sequence[Equilibrium]) -> list[bool]:
        """Return whether each lane's equilibrium attracts."""


class TrueFlow(NamedTuple):
    """The equations themselves, solved by SciPy one lane at a time."""

    max_evaluations: int

    def batch_count(self, lanes: int) -> int:
        return lanes

    def follow(
        self, system: AutonomousSystem, states: Floats, duration: float, levels: Floats
    ) -> Orbits:
        model = system.model
        samples = min(_SAMPLES_PER_STEP * duration / model.step, _MAX_VALUES / len(states))
        grid = np.linspace(0, duration, int(samples) + 2)
        ends = np.full_like(states, np.nan)
        low, high, crossings = np.full((3, system.lanes), np.nan)
        for lane, level in enumerate(levels):
            field = Field(model, system.constants[:, [lane]], self.max_evaluations)
            field.set_piece(Piece(system.t, system.t))
            solver = Integrator(field, model.widths, _TOLERANCE, duration, may_jump=False)
            with within_allowance(self.max_evaluations):
                t, x = solver.solve_refined(grid, states[:, lane].copy())
            if t[-1] == duration:
                trace = x[:, system.watch]
                ends[:, lane] = x[-1]
                low[lane] = trace.min()
                high[lane] = trace.max()
                crossings[lane] = np.count_nonzero((trace[:-1] < level) & (trace[1:] >= level))
        return Orbits(ends, low, high, crossings)

    def are_stable(self, system: AutonomousSystem, equilibria: Sequence[Equilibrium]) -> list[bool]:
        return [equilibrium.stable for equilibrium in equilibria]


class MethodMap(NamedTuple):
    """Steps of a method. Every equilibrium is a fixed point of it, but need not be a stable one."""

    method: Method
    h: float
    max_steps: float

    def batch_count(self, lanes: int) -> int:
        return math.ceil(lanes / TILE)

    def follow(
        self, system: AutonomousSystem, states: Floats, duration: float, levels: Floats
    ) -> Orbits:
        steps = step_count(duration, self.h)
        if steps > self.max_steps:
            raise InputError(
                f"Waiting for the cycles to settle would take {steps:.3g} steps, and the limit is "
                f"{self.max_steps:.3g}. Use a larger step.",
                "h",
            )
        model = system.model
        work = self._work_array(system, states)
        program = assemble(model, self.method)
        notes = take_steps(program, work, self.h, FIRST_STEP, steps, system.watch, levels)
        ends = work[: len(states), : system.lanes]
        orbits = Orbits(ends, notes[LOWEST], notes[HIGHEST], notes[CROSSINGS])

        gates = ends[[variable.gate for variable in model.variables]]
        with np.errstate(invalid="ignore"):
            is_bounded = orbits.high - orbits.low < _MAX_SWING * model.widths[system.watch]
        is_bounded &= np.isfinite(ends).all(axis=0)
        is_bounded &= (abs(gates - 0.5) < _MAX_GATE_OFFSET).all(axis=0)
        return Orbits(*(np.where(is_bounded, values, np.nan) for values in orbits))

    def are_stable(self, system: AutonomousSystem, equilibria: Sequence[Equilibrium]) -> list[bool]:
        verdicts = []
        for lane, equilibrium in enumerate(equilibria):
            state = np.array(list(equilibrium.state.values()))
            jacobian = self._step_jacobian(system.select([lane]), state)
            verdicts.append(_contracts(jacobian, len(system.conserved)))
        return verdicts

    def _step_jacobian(self, system: AutonomousSystem, state: Floats) -> Floats:
        """Return the Jacobian of one step, in the state and all else that the step remembers."""
        model = system.model
        rows = remembered_rows(model, self.method)
        deltas = _DIFFERENCE_STEP * model.widths[rows % len(state)]
        lanes = 2 * len(rows)  # each row is moved up in one lane and down in another
        work = self._work_array(system, np.repeat(state[:, None], lanes, axis=1))
        work[rows, :lanes] += np.hstack([np.diag(deltas), -np.diag(deltas)])
        program = assemble(model, self.method)
        take_steps(program, work, self.h, FIRST_STEP, steps=1, watch=0, levels=np.empty(0))
        ahead, behind = np.hsplit(work[rows, :lanes], 2)
        with np.errstate(all="ignore"):
            return (ahead - behind) / (2 * deltas[:, None])

    def _work_array(self, system: AutonomousSystem, states: Floats) -> Floats:
        work = work_for(system.model, self.method, states, system.constants)
        work[Rows(system.model.equations).time] = system.t
        return work


def _contracts(jacobian: Floats, conserved_sums: int) -> bool:
    """Return whether a map with this Jacobian shrinks every disturbance that keeps the sums."""
    if not np.isfinite(jacobian).all():
        return False
    multipliers = np.linalg.eigvals(jacobian)
    # Each conserved sum has a multiplier of 1, which says nothing of stability.
    nearest_one_first = multipliers[np.argsort(abs(multipliers - 1))]
    return bool((abs(nearest_one_first[conserved_sums:]) < 1 - NEUTRAL).all())
