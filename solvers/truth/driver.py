"""Follow the true solution of one cell or many, one window of time after another, and find spikes."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.checks import InputError
from solvers.core.work import Work
from solvers.engine.dormand_prince import NOISE_ROUNDING
from solvers.engine.field import StalledError, TooManyEvaluationsError
from solvers.engine.stepping.spikes import Detector, spikes_among
from solvers.system.stimuli import Piece
from solvers.truth.events import EventFinder, SolvedWindow
from solvers.truth.integrator import Integrator
from solvers.truth.obstacles import Obstacle, obstacle_after

# Relative. It leaves room for the check by a solution a hundred times tighter.
TOLERANCE = 1e-10
# Bounds the time that one true solution may take.
MAX_EVALUATIONS = 10**8

# Samples times entries of the state. Progress is reported, and work stopped, only between windows.
_MAX_WINDOW_VALUES = 80_000
# The samples after an event are wasted, so a model with events has shorter windows.
_MAX_WINDOW_WITH_EVENTS = 1000
# Samples in the shortest windows. Fewer would waste less after a spike, but restart SciPy more often.
_SHORT_WINDOW = 300
# Intervals even on the briefest piece, so that a bend in it can be seen.
_MIN_INTERVALS = 4
# What stops a solution lies within this many spacings of its last sample.
OBSTACLE_REACH = 2

# Newton's method starts from the straight line's crossing, which is already close.
_NEWTON_STEPS = 4
# Keeps a Newton step finite where the cubic is flat.
_MIN_NEWTON_SLOPE = 1e-3


class Solution(NamedTuple):
    t: Floats
    traces: Floats  # [kept entry, sample]
    spike_lanes: Ints
    spike_times: Floats
    obstacle: Obstacle | None  # what kept it from being followed to the end
    evaluations: int


class _Spikes(NamedTuple):
    cells: Ints
    times: Floats


@dataclass
class Driver:
    """Follows a solution whose state is flat: one variable of all cells, then the next variable."""

    integrator: Integrator
    spacing: float  # between samples, before they are refined
    watched: slice  # the entries of the state that are the cells' voltages
    detector: Detector
    kept: slice | Ints  # the entries whose traces are kept
    after_spikes: Callable[[Floats, Ints], Floats] | None = None  # the state, once these cells fire
    events: EventFinder | None = None

    def follow(self, start: Floats, pieces: Sequence[Piece]) -> Work[Solution]:
        """Return the solution. SciPy starts afresh on each piece, and after a spike with an effect."""
        times = [np.zeros(1)]
        traces = [start[None, self.kept]]
        spikes = [_Spikes(np.empty(0, np.int64), np.empty(0))]
        state = start
        obstacle = None
        for piece in pieces:
            if obstacle:
                break
            self.integrator.field.set_piece(piece)
            now = piece.begin
            while not obstacle and now < piece.end:
                window = self._solve(self._next_grid(now, piece.end), state)
                fired = self._spikes_in(window)
                times.append(window.t[1:])
                traces.append(window.x[1:, self.kept])
                spikes.append(fired)

                now = float(window.t[-1])
                state = window.x[-1]
                if not window.is_complete:
                    reach = OBSTACLE_REACH * self.spacing
                    obstacle = obstacle_after(self.integrator, now, state, reach)
                if self.after_spikes and fired.cells.size:
                    state = self.after_spikes(state, fired.cells)
                yield now / pieces[-1].end
        return Solution(
            t=np.concatenate(times),
            traces=np.ascontiguousarray(np.concatenate(traces).T),
            spike_lanes=np.concatenate([fired.cells for fired in spikes]),
            spike_times=np.concatenate([fired.times for fired in spikes]),
            obstacle=obstacle,
            evaluations=self.integrator.field.evaluations,
        )

    def _next_grid(self, begin: float, end: float) -> Floats:
        """Return the times of the first of the equal windows that reach from `begin` to `end`."""
        intervals = max(math.ceil((end - begin) / self.spacing), _MIN_INTERVALS)
        if self.integrator.noise and intervals > _MIN_INTERVALS:
            return self._aligned_grid(begin, end)
        windows = math.ceil(intervals / self._max_window_samples())
        if windows > 1:
            end = begin + (end - begin) / windows
        return np.linspace(begin, end, math.ceil(intervals / windows) + 1)

    def _aligned_grid(self, begin: float, end: float) -> Floats:
        """Return a window whose samples are multiples of the spacing, and so meet a noise's draws."""
        first = math.floor(begin / self.spacing + NOISE_ROUNDING) + 1
        multiples = np.arange(first, first + self._max_window_samples()) * self.spacing
        inner = multiples[multiples < end - NOISE_ROUNDING * self.spacing]
        if len(inner) == len(multiples):
            return np.append(begin, inner)
        return np.concatenate([[begin], inner, [end]])

    def _max_window_samples(self) -> int:
        if self.after_spikes or self.integrator.noise:
            return _SHORT_WINDOW
        samples = _MAX_WINDOW_VALUES // len(self.integrator.widths)
        if self.events:
            samples = min(samples, _MAX_WINDOW_WITH_EVENTS)
        return max(samples, _SHORT_WINDOW)

    def _solve(self, grid: Floats, start: Floats) -> SolvedWindow:
        """Solve along the grid, up to the first event or spike that changes the state."""
        try:
            if self.events:
                window = self.events.solve_until_event(grid, start)
            else:
                t, x = self.integrator.solve_refined(grid, start)
                window = SolvedWindow(t, x, is_complete=t[-1] == grid[-1])
        except StalledError:
            window = SolvedWindow(grid[:1], start[None], is_complete=False)
        is_finite = np.isfinite(window.x[-1]).all()
        if not window.is_complete and is_finite and self.integrator.gives_up_early:
            # The failure was taken for a runaway, but no event ends it. So every solver gets a try.
            self.integrator.is_persistent = True
            window = window._replace(is_complete=True)
        return self._cut_at_first_spike(window) if self.after_spikes else window

    def _cut_at_first_spike(self, window: SolvedWindow) -> SolvedWindow:
        """Drop the samples after the first spike, since they lack its effect on other cells."""
        trial_detector = self.detector._replace(memory=self.detector.memory.copy())
        spikes = self._crossings(trial_detector, window.t, window.x)
        if not spikes.cells.size:
            return window
        first = spikes.times.argmin()
        samples_before = max(int(np.searchsorted(window.t, spikes.times[first])), 1)
        t = np.append(window.t[:samples_before], spikes.times[first])
        at_spike = self.integrator.solve(t[-2:], window.x[samples_before - 1])[-1]
        x = np.vstack([window.x[:samples_before], at_spike])
        # The voltage may fall just short of the threshold, where the detector would miss the spike.
        entry = self.watched.start + spikes.cells[first]
        x[-1, entry] = max(x[-1, entry], self.detector.threshold)
        return window._replace(t=t, x=x, is_complete=True)

    def _spikes_in(self, window: SolvedWindow) -> _Spikes:
        crossings = self._crossings(self.detector, window.t, window.x)
        if window.ends_in_spike:  # only a single cell has resets
            return _Spikes(cells=np.zeros(1, np.int64), times=window.t[-2:-1])
        return crossings

    def _crossings(self, detector: Detector, t: Floats, x: Floats) -> _Spikes:
        """Return the crossings of the threshold, with their times interpolated between samples."""
        after, cells = spikes_among(detector, t, np.ascontiguousarray(x[:, self.watched]))
        if not cells.size:
            return _Spikes(cells, np.empty(0))
        before = after - 1
        entries = self.watched.start + cells
        lengths = t[after] - t[before]
        rises = x[after, entries] - x[before, entries]
        fractions = (detector.threshold - x[before, entries]) / rises
        # With noise the slopes jump between samples, and the straight line is the better guess.
        if not self.integrator.noise:
            first_slopes = self._slopes(t[before], x[before], entries) * lengths / rises
            last_slopes = self._slopes(t[after], x[after], entries) * lengths / rises
            fractions = _cubic_crossing(fractions, first_slopes, last_slopes)
        return _Spikes(cells, t[before] + fractions * lengths)

    def _slopes(self, times: Floats, states: Floats, entries: Ints) -> Floats:
        """Return the rate of change of one entry of each state."""
        samples = zip(times, states, entries, strict=True)
        return np.array([self.integrator.field(t, x)[entry] for t, x, entry in samples])


def _cubic_crossing(level: Floats, first_slope: Floats, last_slope: Floats) -> Floats:
    """Return where the cubic from (0, 0) to (1, 1), with these slopes at its ends, meets the level."""
    square_term = 3 - 2 * first_slope - last_slope
    cube_term = first_slope + last_slope - 2
    s = level
    for _ in range(_NEWTON_STEPS):
        value = s * (first_slope + s * (square_term + s * cube_term))
        slope = first_slope + s * (2 * square_term + 3 * s * cube_term)
        s = np.clip(s - (value - level) / np.maximum(slope, _MIN_NEWTON_SLOPE), 0, 1)
    return s


@contextmanager
def within_allowance(max_evaluations: int) -> Iterator[None]:
    """Turn a field's running out of evaluations into an InputError that tells the user what to do."""
    try:
        yield
    except TooManyEvaluationsError:
        raise InputError(
            f"The true solution needs more than the limit of {max_evaluations:,} evaluations. "
            "Shorten the duration.",
            "duration",
        ) from None
