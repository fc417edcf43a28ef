"""SciPy's LSODA over one smooth stretch, with Radau to the rescue where it cannot start."""

import itertools
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from solvers.core.arrays import Floats, Ints
from solvers.engine.field import Field
from solvers.system.forcing import NoisePath
from solvers.system.model import BLOW_UP

ABSOLUTE_SHARE = 1e-2  # of the relative tolerance times a variable's range
_RESCUE_EVALUATIONS = 15_000  # through Python, and so about half a second
_RESCUE_SHARE, _RADAUS_TIGHTEST = 20, 1e-11  # Radau first takes a twentieth of the grid
_MOST_STEPS, _MOST_BEFORE_EVENT = 100_000, 300  # between two samples
_COINCIDENT = 1e-9  # of an interval of the noise
_SHARPEST_BEND = 4e-3  # of a variable's range, between neighbouring samples
_ROUGH = 1e-5  # a tolerance at which finer samples are not worth their time
_FINER, _REFINEMENTS = 8, 3
_ROUNDING = 1e-12  # of a time


# A failure is read from odeint's report. A filter around each call would not be thread-safe.
warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)


@dataclass
class Integrator:
    field: Field
    widths: Floats  # of the usual range of each entry of the state
    tolerance: float
    longest_step: float
    may_jump: bool  # at the end of a stretch, so that no step may pass it
    noise: NoisePath | None = None
    may_run_away: bool = False  # past an event, where it is not worth following

    def resolved(
        self, grid: Floats, start: Floats, depth: int = _REFINEMENTS
    ) -> tuple[Floats, Floats]:
        """Samples on an even grid, and on a finer one wherever the solution bends sharply."""
        x = self.integrated(grid, start)
        t = grid[: len(x)]
        if not depth or self.tolerance >= _ROUGH or len(x) < 3 or self.noise:
            return t, x
        times, states, reached = [], [], 0
        for first, last in self._coarse_stretches(x):
            fine = np.linspace(t[first], t[last], _FINER * (last - first) + 1)
            fine_t, fine_x = self.resolved(fine, x[first], depth - 1)
            times += [t[reached:first], fine_t[:-1]]
            states += [x[reached:first], fine_x[:-1]]
            reached = last
        return np.concatenate([*times, t[reached:]]), np.concatenate([*states, x[reached:]])

    def _coarse_stretches(self, x: Floats) -> Ints:
        columns = np.ascontiguousarray(x.T)
        limits = _SHARPEST_BEND * np.maximum(np.ptp(columns, axis=1), self.widths)
        bent = (np.abs(np.diff(columns, 2)) > limits[:, None]).any(axis=0)
        coarse = np.zeros(len(x) + 1, dtype=bool)  # the intervals, with a guard at each end
        coarse[1:-2] |= bent
        coarse[2:-1] |= bent
        return np.flatnonzero(coarse[1:] != coarse[:-1]).reshape(-1, 2)

    def integrated(self, grid: Floats, start: Floats) -> Floats:
        """The state at as many of the grid's times as can be reached."""
        if not self.noise:
            return self._smooth(grid, start)
        first, last = (grid[[0, -1]] / self.noise.interval + [_COINCIDENT, -_COINCIDENT]).astype(
            int
        )
        edges = [grid[0], *(np.arange(first + 1, last + 1) * self.noise.interval), grid[-1]]
        cuts = np.searchsorted(grid, edges, side="right").tolist()
        times, found = grid.tolist(), [start[None]]
        for k, (begin, end) in enumerate(itertools.pairwise(edges)):
            self.field.hear(self.noise.values[:, min(first + k, self.noise.values.shape[1] - 1)])
            inner = np.array([begin, *times[cuts[k] : cuts[k + 1]], end])
            inner[inner - begin < _ROUNDING * end] = begin  # LSODA refuses so short a first step
            x = self._smooth(inner, start)
            found.append(x[1 : len(inner) - 1])
            if len(x) < len(inner):
                break
            start = x[-1]
        return np.concatenate(found)

    def _smooth(self, grid: Floats, start: Floats) -> Floats:
        if grid[-1] - grid[0] <= _ROUNDING * grid[-1]:  # LSODA refuses so short a way
            return self._by_radau(grid, start, self.field.evaluations + _RESCUE_EVALUATIONS)
        x, length = self._by_lsoda(grid, start), len(grid) // _RESCUE_SHARE + 2
        allowed = self.field.evaluations + _RESCUE_EVALUATIONS
        # LSODA sets out with an explicit method, which cannot start where rates are 10¹⁶.
        while len(x) < len(grid) and not self.may_run_away:
            stretch, length = grid[len(x) - 1 :][:length], 2 * length
            rescued = self._by_radau(stretch, x[-1], allowed)
            x = np.concatenate([x[:-1], rescued])
            if len(rescued) < len(stretch):
                break
            if len(x) < len(grid):
                allowed -= self.field.evaluations
                x = np.concatenate([x[:-1], self._by_lsoda(grid[len(x) - 1 :], x[-1])])
                allowed += self.field.evaluations
        if (sizes := np.abs(x)).max() < BLOW_UP:
            return x
        within = (sizes < BLOW_UP * np.maximum(self.widths, np.abs(start)).clip(1)).all(axis=1)
        return x if within.all() else x[: max(1, np.argmin(within))]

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
            mxstep=_MOST_BEFORE_EVENT if self.may_run_away else _MOST_STEPS,
            full_output=True,
        )
        reached = report["tcur"] >= grid[1:] * (1 - _ROUNDING)
        if not (reached.all() and np.isfinite(x).all()):
            x = x[: 1 + np.argmin(reached & np.isfinite(x[1:]).all(axis=1))]
        return np.asarray(x)

    def _by_radau(self, grid: Floats, start: Floats, allowed: int) -> Floats:
        def slope(since: float, x: Floats) -> Floats:
            result = self.field(grid[0] + since, x)
            if self.field.evaluations > allowed or not np.isfinite(result).all():
                raise FloatingPointError
            return result

        offsets, tolerance = grid - grid[0], max(self.tolerance, _RADAUS_TIGHTEST)
        if not np.diff(offsets).all():  # the times differ in their last bits at most
            return start + np.outer(offsets, self.field(grid[len(grid) // 2], start))
        options = {"rtol": tolerance, "atol": tolerance * ABSOLUTE_SHARE * self.widths}
        try:
            with np.errstate(all="ignore"):
                found = solve_ivp(slope, offsets[[0, -1]], start, "Radau", offsets, **options)
        except (FloatingPointError, ValueError):
            return start[None]
        return np.asarray(found.y.T) if len(found.t) else start[None]
