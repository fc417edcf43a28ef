"""Follow the true solution of one cell or many, a window of time at once, and find its spikes."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.checks import InputError
from solvers.core.work import Work
from solvers.engine.field import TooManyEvaluationsError
from solvers.engine.stepping.spikes import Detector, spikes_among
from solvers.system.stimuli import Piece
from solvers.truth.events import EventFinder, Stretch
from solvers.truth.integrator import Integrator

TOLERANCE = 1e-10
MOST_EVALUATIONS = 10**8
_WINDOW_VALUES = 80_000  # samples times entries of the state: the wait for progress, or a stop
_FEWEST_SAMPLES, _SHORT_WINDOW = 4, 300  # in a window, and in one that a spike may cut short
_EVENTS_WINDOW = 1000  # samples, of which those after an event are wasted
_NEWTON_STEPS, _LEAST_SLOPE = 4, 1e-3


class Solution(NamedTuple):
    t: Floats
    traces: Floats  # [kept entry, sample]
    spike_lanes: Ints
    spike_times: Floats
    is_complete: bool
    evaluations: int


@dataclass
class Driver:
    integrator: Integrator
    spacing: float  # of the samples, before refinement
    watched: slice  # each cell's voltage, in the flat state
    detector: Detector
    kept: slice | Ints
    after_spikes: Callable[[Floats, Ints], Floats] | None = None  # the state, once these cells fire
    events: EventFinder | None = None

    def follow(self, start: Floats, pieces: Sequence[Piece]) -> Work[Solution]:
        """The solver starts afresh on each piece, and after each spike that has an effect."""
        state, field = start, self.integrator.field
        times, states = [np.zeros(1)], [start[None, self.kept]]
        cells, spikes, is_complete = [np.empty(0, np.int64)], [np.empty(0)], True
        for piece in pieces:
            field.enter(piece)
            now = piece.begin
            while is_complete and now < piece.end:
                t, x, is_complete, is_reset = self._stretch(self._grid(now, piece.end), state)
                if self.after_spikes and (cut := self._up_to_first_spike(t, x)):
                    (t, x), is_complete = cut, True
                fired, when = self._spikes(self.detector, t, x)
                if is_reset:
                    fired, when = np.zeros(1, np.int64), t[-2:-1]
                now, state = float(t[-1]), x[-1]
                if self.after_spikes and fired.size:
                    state = self.after_spikes(state, fired)
                times.append(t[1:])
                states.append(x[1:, self.kept])
                cells.append(fired)
                spikes.append(when)
                yield now / pieces[-1].end
        t, x = np.concatenate(times), np.ascontiguousarray(np.concatenate(states).T)
        found_spikes = np.concatenate(cells), np.concatenate(spikes)
        return Solution(t, x, *found_spikes, is_complete, field.evaluations)

    def _stretch(self, grid: Floats, start: Floats) -> Stretch:
        if self.events:
            return self.events.stretch(grid, start)
        t, x = self.integrator.resolved(grid, start)
        return Stretch(t, x, t[-1] == grid[-1])

    def _grid(self, begin: float, end: float) -> Floats:
        count = max(math.ceil((end - begin) / self.spacing), _FEWEST_SAMPLES)
        most = _WINDOW_VALUES // len(self.integrator.widths)
        most = min(most, _EVENTS_WINDOW) if self.events else most
        is_short = self.after_spikes or self.integrator.noise
        windows = math.ceil(count / max(0 if is_short else most, _SHORT_WINDOW))
        end = begin + (end - begin) / windows if windows > 1 else end
        return np.linspace(begin, end, math.ceil(count / windows) + 1)

    def _up_to_first_spike(self, t: Floats, x: Floats) -> tuple[Floats, Floats] | None:
        """The samples that follow it are void, since they lack its effect."""
        trial = self.detector._replace(memory=self.detector.memory.copy())
        cells, times = self._spikes(trial, t, x)
        if not cells.size:
            return None
        i = max(int(np.searchsorted(t, times.min())), 1)
        t = np.append(t[:i], times.min())
        x = np.concatenate([x[:i], self.integrator.integrated(t[-2:], x[i - 1])[-1:]])
        entry = self.watched.start + cells[times.argmin()]
        x[-1, entry] = max(x[-1, entry], self.detector.threshold)  # it may be a hair short
        return t, x

    def _spikes(self, detector: Detector, t: Floats, x: Floats) -> tuple[Ints, Floats]:
        """Cells and times: each the crossing of a cubic with two samples' values and slopes."""
        after, cells = spikes_among(detector, t, np.ascontiguousarray(x[:, self.watched]))
        if not cells.size:
            return cells, t[after]
        entries, field = self.watched.start + cells, self.integrator.field
        if self.integrator.noise:  # its slopes jump between samples
            share = (detector.threshold - x[after - 1, entries]) / (
                x[after, entries] - x[after - 1, entries]
            )
            return cells, t[after - 1] + share * (t[after] - t[after - 1])
        pairs = zip(after, entries, strict=True)
        slopes = np.array([[field(t[j], x[j])[entry] for j in (i - 1, i)] for i, entry in pairs])
        lengths, rise = t[after] - t[after - 1], x[after, entries] - x[after - 1, entries]
        first, last = slopes.T * lengths / rise
        target = s = (detector.threshold - x[after - 1, entries]) / rise
        square, cube = 3 - 2 * first - last, first + last - 2
        for _ in range(_NEWTON_STEPS):
            miss = s * (first + s * (square + s * cube)) - target
            slope = np.maximum(first + s * (2 * square + 3 * s * cube), _LEAST_SLOPE)
            s = np.clip(s - miss / slope, 0, 1)
        return cells, t[after - 1] + s * lengths


@contextmanager
def within_allowance(most_evaluations: int) -> Iterator[None]:
    try:
        yield
    except TooManyEvaluationsError:
        raise InputError(
            f"The true solution needs more than the limit of {most_evaluations:,} evaluations. "
            "Shorten the duration.",
            "duration",
        ) from None
