"""Locate the events of a true solution, by following it again on ever finer grids."""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.engine.evaluation import Formulas
from solvers.system.equations import Equations
from solvers.system.forcing import constants_at
from solvers.system.problem import Problem
from solvers.truth.integrator import Integrator

MOST_EVENTS = 100_000
_CUTS, _FEWEST_LEVELS, _MOST_LEVELS = 64, 2, 4  # of finer grids; a smooth crossing takes the fewest
_FINEST = 1e-11  # of a time: a solution that fails within this is running away
_IMMINENT = 1e-7  # of the duration: an event this near ends such a runaway
_CAUTIOUS = np.geomspace(1e-6, 0.5, 20)  # of the first interval after an event
_OVERSHOOTS = (0, 1e-9, 1e-6, 1e-3)  # of the finest interval
_CROWDED, _SHRINKING = 1e-6, 4  # so many ever shorter gaps, down to this share of the duration
_HAIR = 1e-300
_INSTANT = 1e-9  # of the duration


class Stretch(NamedTuple):
    t: Floats
    x: Floats  # [sample, variable]; after an event, the last two are those on each side of it
    is_complete: bool
    is_spike: bool = False  # at its end


class EventFinder:
    def __init__(self, problem: Problem, integrator: Integrator) -> None:
        self._problem, self._integrator, self._count = problem, integrator, 0
        self._events, self._formulas = (
            problem.model.equations.events,
            event_formulas(problem.model.equations),
        )
        self._directions = np.array([[event.direction] for event in self._events])
        self._just_fired = np.zeros(len(self._events), bool)  # and still within rounding of 0
        self._is_level = np.array([event.is_level for event in self._events])
        self._times = [deque[float](maxlen=_SHRINKING + 1) for _ in self._events]
        self._landed, self._beyond = np.nan, np.zeros(len(self._events))
        self._is_fresh = True  # at the start, or just after an event
        self._left: Floats | None = None  # the conditions, as the last event left them
        self._constants = None if _is_forced(problem) else np.array(problem.constants)[:, None]

    def stretch(self, grid: Floats, start: Floats) -> Stretch:
        """Along the grid, up to the first event."""
        even = grid
        if self._is_fresh:
            self._is_fresh = False
            if (due := self._overdue(grid[0], start)).any():
                return self._jump(grid[0], start, np.nextafter(grid[0], np.inf), start, due)
            # The next event may come far sooner than the next sample, as a ball's bounces do.
            early = grid[0] + (grid[1] - grid[0]) * _CAUTIOUS
            grid = np.concatenate([grid[:1], early[early > grid[0] * (1 + _FINEST)], grid[1:]])
        x = self._integrator.integrated(grid, start)
        good, _ = self._before_trouble(grid, x)
        t, x = grid[:good], x[:good]
        if self._problem.model.has_threshold and len(even := even[even <= t[-1]]) > 1:
            t, fine = self._integrator.resolved(even, start)  # for the spikes among the samples
            x = np.concatenate([fine[:-1], x[-1:]]) if t[-1] == even[-1] else fine
        if good == len(grid):
            return Stretch(t, x, True)
        last = self._closer(t[-1], grid[good], x[-1])
        return last._replace(t=np.append(t[:-1], last.t), x=np.concatenate([x[:-1], last.x]))

    def _overdue(self, time: float, state: Floats) -> NDArray[np.bool_]:
        levels = self._levels(np.array([time]), state[None]) if self._left is None else self._left
        past = self._directions * levels >= 0
        return np.asarray(self._is_level & past[:, 0])

    def _before_trouble(self, grid: Floats, x: Floats) -> tuple[int, float]:
        """The samples before an event or a failure, and a line's error there, in intervals."""
        levels = self._levels(grid[: len(x)], x)
        crossed = self._crossed(levels[:, :-1], levels[:, 1:])
        crossed[self._just_fired, :1] = False
        good = int(np.append(crossed.any(axis=0), True).argmax()) + 1
        self._just_fired &= good == 1
        near = levels[crossed[:, good - 1 : good].any(axis=1), max(good - 2, 0) :][:, :3]
        if near.shape[1] < 3 or good >= len(x):
            return good, 1.0
        with np.errstate(all="ignore"):
            first, second = (near[:, 1:] - near[:, :-1]).T
            return good, float(np.abs((second - first) / (second + first)).max() / 4)

    def _closer(self, begin: float, end: float, start: Floats) -> Stretch:
        since, first, level = begin, start, 0
        while True:
            grid = np.linspace(begin, end, _CUTS + 1)
            x = self._integrator.integrated(grid, start)
            (good, error), level = self._before_trouble(grid, x), level + 1
            if good == len(grid):  # the event lies a hair beyond, or there is none
                return Stretch(np.array([since, end]), np.array([first, x[-1]]), True)
            begin, end, start = grid[good - 1], grid[good], x[good - 1]
            is_finest = end - begin < _CUTS * _FINEST * end
            is_straight = level >= _FEWEST_LEVELS and error * (end - begin) < _FINEST * end
            if good < len(x) and (is_straight or is_finest or level >= _MOST_LEVELS):
                return self._fired(since, first, begin, end, start, x[good])
            if is_finest:
                end = begin + _IMMINENT * self._problem.duration
                ahead = start + (end - begin) * self._integrator.field(begin, start)
                return self._fired(since, first, begin, end, start, ahead)

    def _fired(
        self, since: float, first: Floats, begin: float, end: float, start: Floats, ahead: Floats
    ) -> Stretch:
        """The event on the straight line between two states, if there is one."""
        was, now = self._levels(np.array([begin, end]), np.array([start, ahead])).T[..., None]
        with np.errstate(all="ignore"):
            shares = np.where(self._crossed(was, now), np.nan_to_num(was / (was - now)), np.inf)[
                :, 0
            ]
        if (share := shares.min()) > 1:
            return Stretch(np.array([since]), first[None], False)
        due = shares <= share + _FINEST * end / (end - begin)
        # From just short of 0, an event for the way back would be missed.
        tries = np.append(np.add(shares[due].max(), _OVERSHOOTS), 1).clip(max=1)
        times, states = begin + tries * (end - begin), start + np.outer(tries, ahead - start)
        levels = self._levels(times, states)
        i = (self._crossed(was, levels) & (levels != 0))[due].all(axis=0).argmax()
        time = max(times[i], np.nextafter(since, np.inf))
        self._landed, self._beyond = np.nextafter(time, np.inf), -_HAIR * np.sign(was[:, 0])
        return self._jump(since, first, time, states[i], due)

    def _jump(
        self, since: float, first: Floats, time: float, state: Floats, due: NDArray[np.bool_]
    ) -> Stretch:
        after, done = self._jumped(time, state, due)
        self._count, self._is_fresh = self._count + 1, True
        self._require_progress(time, done)
        is_spike = bool((done & self._problem.model.spiking_events).any())
        t = np.array([since, time, np.nextafter(time, np.inf)])
        return Stretch(t, np.array([first, state, after]), bool(np.isfinite(after).all()), is_spike)

    def _require_progress(self, time: float, fired: NDArray[np.bool_]) -> None:
        """Past a time at which events pile up, the equations do not say what happens."""
        if self._count > MOST_EVENTS:
            raise InputError(
                f"The true solution has more than the limit of {MOST_EVENTS:,} events. Shorten the "
                "duration.",
                "duration",
            )
        scale = min(self._problem.duration, self._problem.model.duration)
        for k in np.flatnonzero(fired):
            self._times[k].append(time)
            if len(gaps := np.diff(self._times[k])) < _SHRINKING or gaps[-1] > _CROWDED * scale:
                continue
            if (np.diff(gaps) < 0).all() or gaps.max() < _INSTANT * max(scale, time):
                names = " and ".join(name for name, _ in self._events[k].assignments[:3])
                raise InputError(
                    f"The resets of {names} come without end at t = {round(time, 9):.6g}, so there "
                    "is no true solution beyond. Check that a reset leaves its threshold.",
                    "duration",
                )

    def _jumped(
        self, time: float, state: Floats, due: NDArray[np.bool_]
    ) -> tuple[Floats, NDArray[np.bool_]]:
        t, done, model = np.array([time]), np.zeros_like(due), self._problem.model
        state, first = state.copy(), self._levels(t, state[None])
        now = first
        while due.any():
            for k in np.flatnonzero(due):
                values = self._formulas[k + 1](t, state[:, None], self._constants_at(t))
                state[[model.index(name) for name, _ in self._events[k].assignments]] = values[:, 0]
            was, now, done = now, self._levels(t, state[None]), done | due
            due = self._crossed(was, now)[:, 0] & ~done
        self._just_fired, self._left = done & (now == first)[:, 0], now
        return state, done

    def _levels(self, t: Floats, x: Floats) -> Floats:
        levels = self._formulas[0](t, x.T, self._constants_at(t))
        if t[0] == self._landed:  # a condition that stopped exactly at 0 counts as just past it
            levels[:, 0] = np.where(levels[:, 0], levels[:, 0], self._beyond)
        return levels

    def _constants_at(self, t: Floats) -> Floats:
        return constants_at(self._problem, t) if self._constants is None else self._constants

    def _crossed(self, was: Floats, now: Floats) -> NDArray[np.bool_]:
        rises, falls = (was < 0) & (now >= 0), (was > 0) & (now <= 0)
        return np.asarray((rises & (self._directions >= 0)) | (falls & (self._directions <= 0)))


def _is_forced(problem: Problem) -> bool:
    """Whether an event reads the input or a noise."""
    model, equations = problem.model, problem.model.equations
    changing = {x.name for x in (*equations.noises, model.experiment.input) if x}
    formulas = [f for e in equations.events for f in (e.condition, *dict(e.assignments).values())]
    leaves = equations.regular.definitions.leaves
    return any(x.name in changing for f in formulas for x in leaves(equations.regular(f)))


@lru_cache(maxsize=8)
def event_formulas(equations: Equations) -> list[Formulas]:
    """The conditions, and then each event's new values."""
    conditions = [event.condition for event in equations.events]
    values = ([value for _, value in event.assignments] for event in equations.events)
    return [Formulas(equations, formulas) for formulas in (conditions, *values)]
