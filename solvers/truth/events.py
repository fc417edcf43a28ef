"""Locate the events of a true solution, by following it again on ever finer grids."""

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
_CUTS, _LEVELS = 32, 4  # a line then errs by about 10⁻¹² of what it does between two samples
_FINEST = 1e-11  # of a time: a solution that fails within this is running away
_IMMINENT = 1e-7  # of the duration: an event this near ends such a runaway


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
            _formulas(problem.model.equations),
        )
        self._directions = np.array([[event.direction] for event in self._events])
        self._just_fired = np.zeros(len(self._events), bool)  # and still within rounding of 0

    def stretch(self, grid: Floats, start: Floats) -> Stretch:
        """Along the grid, up to the first event."""
        x = self._integrator.integrated(grid, start)
        good = self._before_trouble(grid, x)
        t, x = grid[:good], x[:good]
        if good > 1 and not any(self._problem.model.spiking_events):
            t, x = self._integrator.resolved(t, start)  # the spikes are then found on the samples
        if good == len(grid):
            return Stretch(t, x, True)
        last = self._closer(t[-1], grid[good], x[-1], _LEVELS)
        return last._replace(t=np.append(t[:-1], last.t), x=np.concatenate([x[:-1], last.x]))

    def _before_trouble(self, grid: Floats, x: Floats) -> int:
        """The samples before an event or a failure."""
        levels = self._levels(grid[: len(x)], x)
        crossed = self._crossed(levels[:, :-1], levels[:, 1:])
        crossed[self._just_fired, :1] = False
        good = int(np.append(crossed.any(axis=0), True).argmax()) + 1
        self._just_fired &= good == 1
        return good

    def _closer(self, begin: float, end: float, start: Floats, levels: int) -> Stretch:
        times, states = [np.array([begin])], [start[None]]
        while True:
            grid = np.linspace(begin, end, _CUTS + 1)
            x = self._integrator.integrated(grid, start)
            good, levels = self._before_trouble(grid, x), levels - 1
            if good == len(grid):  # the event lies a hair beyond, or there is none
                return Stretch(np.append(times[0], end), np.array([states[0][0], x[-1]]), True)
            begin, end, start = grid[good - 1], grid[good], x[good - 1]
            is_finest = end - begin < _CUTS * _FINEST * end
            if good < len(x) and (levels <= 0 or is_finest):
                return self._fired(times[0][0], states[0][0], begin, end, start, x[good])
            if is_finest:
                end = begin + _IMMINENT * self._problem.duration
                ahead = start + (end - begin) * self._integrator.field(begin, start)
                return self._fired(times[0][0], states[0][0], begin, end, start, ahead)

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
        if (count := self._count + 1) > MOST_EVENTS:
            raise InputError(
                f"The true solution has more than the limit of {MOST_EVENTS:,} events. Shorten the "
                "duration, or check that a reset leaves its threshold.",
                "duration",
            )
        time = max(begin + share * (end - begin), np.nextafter(since, np.inf))
        self._count, state = count, start + share * (ahead - start)
        after, done = self._jumped(time, state, shares <= share + _FINEST * end / (end - begin))
        is_spike = bool((done & self._problem.model.spiking_events).any())
        t = np.array([since, time, np.nextafter(time, np.inf)])
        return Stretch(t, np.array([first, state, after]), bool(np.isfinite(after).all()), is_spike)

    def _jumped(
        self, time: float, state: Floats, due: NDArray[np.bool_]
    ) -> tuple[Floats, NDArray[np.bool_]]:
        t, done, model = np.array([time]), np.zeros_like(due), self._problem.model
        state, first = state.copy(), self._levels(t, state[None])
        now = first
        while due.any():
            for k in np.flatnonzero(due):
                values = self._formulas[k + 1](t, state[:, None], constants_at(self._problem, t))
                state[[model.index(name) for name, _ in self._events[k].assignments]] = values[:, 0]
            was, now, done = now, self._levels(t, state[None]), done | due
            due = self._crossed(was, now)[:, 0] & ~done
        self._just_fired = done & (now == first)[:, 0]
        return state, done

    def _levels(self, t: Floats, x: Floats) -> Floats:
        return self._formulas[0](t, x.T, constants_at(self._problem, t))

    def _crossed(self, was: Floats, now: Floats) -> NDArray[np.bool_]:
        rises, falls = (was < 0) & (now >= 0), (was > 0) & (now <= 0)
        return np.asarray((rises & (self._directions >= 0)) | (falls & (self._directions <= 0)))


@lru_cache(maxsize=8)
def _formulas(equations: Equations) -> list[Formulas]:
    """The conditions, and then each event's new values."""
    conditions = [event.condition for event in equations.events]
    values = ([value for _, value in event.assignments] for event in equations.events)
    return [Formulas(equations, formulas) for formulas in (conditions, *values)]
