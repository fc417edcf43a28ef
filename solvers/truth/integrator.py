"""Solve along a grid of times, with one solver after another until one gets through.

LSODA comes first, or with noise DOP853. Where LSODA needs very many steps, its tolerances are checked
against the rounding in the equations, and it is given more steps. Where it is stuck, Radau takes over.
"""

import itertools
import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.integrate import ODEintWarning, Radau, odeint

from solvers.core.arrays import Floats, Ints
from solvers.engine.dormand_prince import NOISE_ROUNDING, through_noise
from solvers.engine.field import Field, StalledError
from solvers.system.forcing import NoisePath
from solvers.system.model import BLOW_UP
from solvers.truth.rounding import rounding_errors

# The absolute tolerance is this share of the relative tolerance times a variable's range.
ABSOLUTE_SHARE = 1e-2
# LSODA's steps between two samples, in each try. After the last it is taken to be stuck.
_STEP_LIMITS = (300, 5000, 100_000)
# A tolerance that rounding widens by less than this factor was not what held LSODA back.
_MIN_WIDENING = 2

# What work in Python costs, in evaluations of a small model. It counts towards the solver's pace.
_LSODA_START_COST = 300
_ROUNDING_CHECK_COST = 1000
_RADAU_EVALUATION_COST = 100

# Radau calls the equations through Python, so this many take about half a second.
_MAX_RADAU_EVALUATIONS = 15_000
# Radau first takes one of this many parts of the grid, and twice as much each time after.
_RADAU_PARTS = 20
# A tighter tolerance would use up Radau's evaluations sooner.
_MIN_RADAU_TOLERANCE = 1e-11

# Samples are refined where their second difference exceeds this share of a variable's range.
_MAX_BEND = 4e-3
# Each refinement cuts an interval into this many, so three make it 512 times finer.
_REFINEMENT_FACTOR = 8
_MAX_REFINEMENTS = 3
# At this tolerance or a looser one, finer samples are not worth their time.
_ROUGH_TOLERANCE = 1e-5

# Times that differ by less than this share are the same to LSODA, which refuses so short a step.
_TIME_ROUNDING = 1e-12

# A failure is read from odeint's report. A filter around each call would not be thread-safe.
warnings.filterwarnings("ignore", category=ODEintWarning, module=r"solvers\.truth\.")


class _Try(NamedTuple):
    x: Floats  # [sample, entry], as far as LSODA got
    ran_out_of_steps: bool = False


@dataclass
class Integrator:
    """Its methods give states as [sample, entry]. They stop short where the solution fails."""

    field: Field
    widths: Floats  # of the usual range of each entry of the state
    tolerance: float
    longest_step: float
    may_jump: bool  # whether the equations may jump at a grid's end, so that no step may pass it
    noise: NoisePath | None = None
    may_run_away: bool = False  # whether the solution may blow up past an event
    is_persistent: bool = False  # whether every solver is tried even so
    _has_met_rounding: bool = False

    def solve_refined(
        self, grid: Floats, start: Floats, refinements: int = _MAX_REFINEMENTS
    ) -> tuple[Floats, Floats]:
        """Return times and states on an even grid, and on a finer one at each sharp bend."""
        x = self.solve(grid, start)
        return self.refined(grid[: len(x)], x, refinements)

    def refined(
        self, t: Floats, x: Floats, refinements: int = _MAX_REFINEMENTS
    ) -> tuple[Floats, Floats]:
        """Return these even samples of the solution, with more at each sharp bend."""
        if refinements == 0 or self.tolerance >= _ROUGH_TOLERANCE or len(x) < 3 or self.noise:
            return t, x
        times = []
        states = []
        done = 0
        for first, last in self._sharp_bends(x):
            fine_grid = np.linspace(t[first], t[last], _REFINEMENT_FACTOR * (last - first) + 1)
            fine_t, fine_x = self.solve_refined(fine_grid, x[first], refinements - 1)
            times += [t[done:first], fine_t[:-1]]
            states += [x[done:first], fine_x[:-1]]
            done = last
        return np.concatenate([*times, t[done:]]), np.concatenate([*states, x[done:]])

    def _sharp_bends(self, x: Floats) -> Ints:
        """Return the first and the last sample of each run of intervals that should be finer."""
        traces = np.ascontiguousarray(x.T)
        limits = _MAX_BEND * np.maximum(np.ptp(traces, axis=1), self.widths)
        is_bent = (np.abs(np.diff(traces, 2)) > limits[:, None]).any(axis=0)
        # Mark the intervals on both sides of a bent sample. The two ends stay False, to close runs.
        is_coarse = np.zeros(len(x) + 1, dtype=bool)
        is_coarse[1:-2] |= is_bent
        is_coarse[2:-1] |= is_bent
        return np.flatnonzero(is_coarse[1:] != is_coarse[:-1]).reshape(-1, 2)

    def solve(self, grid: Floats, start: Floats) -> Floats:
        """Return the state at as many of the grid's times as can be reached."""
        if self.noise:
            return self._solve_with_noise(grid, start, self.noise)
        return self._solve_smooth(grid, start)

    def _solve_with_noise(self, grid: Floats, start: Floats, noise: NoisePath) -> Floats:
        """Use DOP853, and LSODA for ever longer stretches where that finds the equations stiff."""
        found = [start[None]]
        stiff_samples = 2
        while len(grid) > 1:
            x = through_noise(
                grid,
                np.array(found[-1][-1]),
                noise.values,
                noise.interval,
                self.tolerance,
                self._usual_atol,
                float(self.longest_step),
                self.field.noises,
                *self.field.arguments,
            )
            grid = grid[len(x) - 1 :]
            found.append(x)
            if len(grid) > 1:
                stiff_part = grid[:stiff_samples]
                found.append(self._solve_draw_by_draw(stiff_part, x[-1], noise))
                if len(found[-1]) < len(stiff_part):
                    break
                grid = grid[len(stiff_part) - 1 :]
                stiff_samples *= 2
        return self._before_blow_up(np.concatenate([start[None], *(x[1:] for x in found)]), start)

    def _solve_draw_by_draw(self, grid: Floats, start: Floats, noise: NoisePath) -> Floats:
        """Start afresh on each interval in which the noise is constant."""
        first_draw = int(grid[0] / noise.interval + NOISE_ROUNDING)
        last_draw = int(grid[-1] / noise.interval - NOISE_ROUNDING)
        changes = np.arange(first_draw + 1, last_draw + 1) * noise.interval
        edges = [grid[0], *changes, grid[-1]]
        samples_up_to = np.searchsorted(grid, edges, side="right").tolist()
        times = grid.tolist()
        found = [start[None]]
        for k, (begin, end) in enumerate(itertools.pairwise(edges)):
            draw = min(first_draw + k, noise.values.shape[1] - 1)
            self.field.set_noises(noise.values[:, draw])
            part = np.array([begin, *times[samples_up_to[k] : samples_up_to[k + 1]], end])
            part[part - begin < _TIME_ROUNDING * end] = begin
            x = self._solve_smooth(part, start)
            found.append(x[1 : len(part) - 1])  # without the two edges
            if len(x) < len(part):
                break
            start = x[-1]
        return np.concatenate(found)

    def _solve_smooth(self, grid: Floats, start: Floats) -> Floats:
        if grid[-1] - grid[0] <= _TIME_ROUNDING * grid[-1]:
            return self._by_radau(grid, start, _MAX_RADAU_EVALUATIONS)
        x = self._by_lsoda(grid, start)
        if len(x) < len(grid) and not self.gives_up_early:
            x = self._rescued(grid, x)
        return self._before_blow_up(x, start)

    @property
    def gives_up_early(self) -> bool:
        """A solution that runs away past an event is not worth following."""
        return self.may_run_away and not self.is_persistent

    @property
    def _usual_atol(self) -> Floats:
        return self.tolerance * ABSOLUTE_SHARE * self.widths

    def _attainable_atol(self, grid: Floats, start: Floats) -> Floats:
        """Return the absolute tolerances, widened where rounding at the grid's start exceeds them."""
        self.field.charge(_ROUNDING_CHECK_COST)
        usual = self._usual_atol
        h = (grid[-1] - grid[0]) / (len(grid) - 1)
        return np.maximum(usual, rounding_errors(self.field, grid[0], start, h, usual))

    def _rescued(self, grid: Floats, x: Floats) -> Floats:
        """Continue samples at whose end LSODA got stuck, with Radau and LSODA in turn.

        LSODA sets out with an explicit method, which cannot start where rates are as high as 10¹⁶.
        """
        radau_samples = len(grid) // _RADAU_PARTS + 2
        evaluations_left = _MAX_RADAU_EVALUATIONS
        while len(x) < len(grid):
            part = grid[len(x) - 1 :][:radau_samples]
            evaluations_before = self.field.evaluations
            by_radau = self._by_radau(part, x[-1], evaluations_left)
            evaluations_left -= self.field.evaluations - evaluations_before
            x = np.concatenate([x[:-1], by_radau])
            if len(by_radau) < len(part):
                break
            if len(x) < len(grid):
                x = np.concatenate([x[:-1], self._by_lsoda(grid[len(x) - 1 :], x[-1])])
            radau_samples *= 2
        return x

    def _before_blow_up(self, x: Floats, start: Floats) -> Floats:
        sizes = np.abs(x)
        if sizes.max() < BLOW_UP:  # the usual case, which needs no closer look
            return x
        limits = BLOW_UP * np.maximum(self.widths, np.abs(start)).clip(min=1)
        is_within = (sizes < limits).all(axis=1)
        if is_within.all():
            return x
        return x[: max(1, np.argmin(is_within))]

    def _by_lsoda(self, grid: Floats, start: Floats) -> Floats:
        """Go on from where LSODA stops, as long as wider tolerances or more steps may help."""
        atol = self._attainable_atol(grid, start) if self._has_met_rounding else self._usual_atol
        limits = list(_STEP_LIMITS[:1] if self.gives_up_early else _STEP_LIMITS)
        latest = self._try_lsoda(grid, start, atol, limits[0])
        x = latest.x
        while len(x) < len(grid):
            rest = grid[len(x) - 1 :]
            attainable = self._attainable_atol(rest, x[-1])
            if (attainable > _MIN_WIDENING * (atol + self.tolerance * np.abs(x[-1]))).any():
                self._has_met_rounding = True
                atol = np.maximum(atol, attainable)
            elif latest.ran_out_of_steps and len(limits) > 1:
                del limits[0]
            else:
                break
            latest = self._try_lsoda(rest, x[-1], atol, limits[0])
            x = np.concatenate([x[:-1], latest.x])
        return x

    def _try_lsoda(self, grid: Floats, start: Floats, atol: Floats, max_steps: int) -> _Try:
        def jacobian(t: float, x: Floats, *_: int) -> Floats:
            return self.field.jacobian(t, x, atol)

        self.field.charge(_LSODA_START_COST)
        try:
            x, report = odeint(
                self.field.function,
                start,
                grid,
                self.field.arguments,
                Dfun=jacobian if self.field.is_one_cell else None,
                tfirst=True,
                rtol=self.tolerance,
                atol=atol,
                hmax=self.longest_step,
                tcrit=grid[-1:] if self.may_jump else None,
                mxstep=max_steps,
                full_output=True,
            )
        except StalledError:
            if self.may_run_away:  # the search for an event would only come back to the same place
                raise
            # The samples before the stall were lost with the error, and are found again.
            before = grid[:-1][grid[:-1] < self.field.stall_time]
            if len(before) < 2:
                return _Try(start[None])
            return _Try(self._try_lsoda(before, start, atol, max_steps).x)
        is_reached = report["tcur"] >= grid[1:] * (1 - _TIME_ROUNDING)
        if is_reached.all() and np.isfinite(x).all():
            return _Try(x)
        is_good = is_reached & np.isfinite(x[1:]).all(axis=1)
        return _Try(x[: 1 + np.argmin(is_good)], report["message"].startswith("Excess work"))

    def _by_radau(self, grid: Floats, start: Floats, max_evaluations: int) -> Floats:
        # Time is counted from the grid's start, where floats are dense enough for tiny steps.
        offsets = grid - grid[0]
        if (np.diff(offsets) == 0).any():
            # The times differ in their last bits at most, so one Euler step is enough.
            return start + np.outer(offsets, self.field(grid[len(grid) // 2], start))
        rtol = max(self.tolerance, _MIN_RADAU_TOLERANCE)
        atol = self._attainable_atol(grid, start) * (rtol / self.tolerance)
        last_evaluation = self.field.evaluations + max_evaluations

        def slope(offset: float, x: Floats) -> Floats:
            self.field.charge(_RADAU_EVALUATION_COST)
            return self.field(grid[0] + offset, x)

        def jacobian(offset: float, x: Floats) -> Floats:
            return self.field.jacobian(grid[0] + offset, x, atol)

        found = [start]
        # SciPy raises a ValueError at a state whose rates are not finite.
        with np.errstate(all="ignore"), suppress(ValueError, StalledError):
            solver = Radau(slope, 0, start, offsets[-1], self.longest_step, rtol, atol, jacobian)
            while solver.status == "running" and self.field.evaluations < last_evaluation:
                solver.step()
                passed = offsets[len(found) : np.searchsorted(offsets, solver.t, side="right")]
                if passed.size:
                    found.extend(solver.dense_output()(passed).T)
        return np.array(found)
