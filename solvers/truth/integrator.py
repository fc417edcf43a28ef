"""Solve along a grid of times with SciPy's LSODA, and with Radau wherever LSODA gets stuck."""

import itertools
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from solvers.core.arrays import Floats, Ints
from solvers.engine.field import Field
from solvers.system.forcing import NoisePath
from solvers.system.model import BLOW_UP

# The absolute tolerance is this share of the relative tolerance times a variable's range.
ABSOLUTE_SHARE = 1e-2
# LSODA's steps between two samples, after which it is taken to be stuck.
_MAX_STEPS = 100_000
# The same where the solution may run away past an event, and is then not worth following.
_MAX_STEPS_WITH_EVENTS = 300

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
# A time within this share of an interval from a change of the noise counts as on the change.
_NOISE_ROUNDING = 1e-9

# A failure is read from odeint's report. A filter around each call would not be thread-safe.
warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)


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

    def solve_refined(
        self, grid: Floats, start: Floats, refinements: int = _MAX_REFINEMENTS
    ) -> tuple[Floats, Floats]:
        """Return times and states on an even grid, and on a finer one at each sharp bend."""
        x = self.solve(grid, start)
        t = grid[: len(x)]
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
        """Start afresh on each interval in which the noise is constant."""
        first_draw = int(grid[0] / noise.interval + _NOISE_ROUNDING)
        last_draw = int(grid[-1] / noise.interval - _NOISE_ROUNDING)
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
        if len(x) < len(grid) and not self.may_run_away:
            x = self._rescued(grid, x)
        return self._before_blow_up(x, start)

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
        x, report = odeint(
            self.field.function,
            start,
            grid,
            self.field.arguments,
            tfirst=True,
            rtol=self.tolerance,
            atol=self.tolerance * ABSOLUTE_SHARE * self.widths,
            hmax=self.longest_step,
            tcrit=grid[-1:] if self.may_jump else None,
            mxstep=_MAX_STEPS_WITH_EVENTS if self.may_run_away else _MAX_STEPS,
            full_output=True,
        )
        is_reached = report["tcur"] >= grid[1:] * (1 - _TIME_ROUNDING)
        if is_reached.all() and np.isfinite(x).all():
            return np.asarray(x)
        is_good = is_reached & np.isfinite(x[1:]).all(axis=1)
        return np.asarray(x[: 1 + np.argmin(is_good)])

    def _by_radau(self, grid: Floats, start: Floats, max_evaluations: int) -> Floats:
        # Time is counted from the grid's start, where floats are dense enough for tiny steps.
        offsets = grid - grid[0]
        last_evaluation = self.field.evaluations + max_evaluations

        def slope(offset: float, x: Floats) -> Floats:
            result = self.field(grid[0] + offset, x)
            if self.field.evaluations > last_evaluation or not np.isfinite(result).all():
                raise FloatingPointError
            return result

        if (np.diff(offsets) == 0).any():
            # The times differ in their last bits at most, so one Euler step is enough.
            return start + np.outer(offsets, self.field(grid[len(grid) // 2], start))
        rtol = max(self.tolerance, _MIN_RADAU_TOLERANCE)
        atol = rtol * ABSOLUTE_SHARE * self.widths
        span = (offsets[0], offsets[-1])
        try:
            with np.errstate(all="ignore"):
                found = solve_ivp(slope, span, start, "Radau", offsets, rtol=rtol, atol=atol)
        except (FloatingPointError, ValueError):
            return start[None]
        return np.asarray(found.y.T) if len(found.t) else start[None]
