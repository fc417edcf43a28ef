"""Locate the events of a true solution, by solving again on ever finer grids.

An event fires when its condition passes through 0. Say that V resets when V − 30 rises through 0,
and that the samples are 0.1 ms apart:

1. The condition is negative at t = 4.2 and positive at 4.3, so the later samples are dropped.
2. That interval is solved again in 64 parts, and then the part that holds the crossing, until the
   condition is as good as straight across the part.
3. The event is placed on that straight line, just past 0, and its assignments are made.

A solution may also run away before its event, as an exponential integrate-and-fire neuron's does.
SciPy's failure is then narrowed down in the same way, and the event is sought along the tangent.
"""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats
from solvers.engine.evaluation import Formulas
from solvers.system.equations import Equations
from solvers.system.forcing import constants_at
from solvers.system.problem import Problem
from solvers.truth.integrator import Integrator
from solvers.truth.pileups import PileUpGuard

Mask = NDArray[np.bool_]

# Parts into which an interval is cut. More would need fewer rounds, with more samples in each.
_CUTS = 64
# A smooth crossing is located after the fewest rounds. A condition that jumps never looks straight.
_MIN_ROUNDS = 2
_MAX_ROUNDS = 4
# An event's time is sought to this share of itself, a tenth of the true solution's tolerance.
_TIME_PRECISION = 1e-11
# A runaway's tangent is followed for this share of the duration. A later event does not rescue it.
_RUNAWAY_REACH = 1e-7
# Extra samples after an event, as shares of the first interval: the next event may come far sooner
# than the next sample, as a ball's bounces do.
_EARLY_SAMPLES = np.geomspace(1e-6, 0.5, 20)
# Shares of the last interval by which an event is delayed, in turn, until its condition is past 0.
_OVERSHOOTS = (0, 1e-9, 1e-6, 1e-3)
# Gives a condition a sign but no size.
_TINY = 1e-300


class SolvedWindow(NamedTuple):
    """Samples of the solution. If it ends in an event, the last two are just before and after it."""

    t: Floats
    x: Floats  # [sample, variable]
    is_complete: bool  # False if the solution cannot be followed further
    ends_in_spike: bool = False  # in an event that resets the watched variable


class _TimedState(NamedTuple):
    t: float
    x: Floats


class _Scan(NamedTuple):
    """What the conditions do along some samples."""

    clear_samples: int  # how many come before the first crossing; all, if there is none
    crossing_conditions: Floats  # [event, sample], for the events that cross first


class EventFinder:
    """Solves one run's windows in order. It remembers what it needs of the last event."""

    def __init__(self, problem: Problem, integrator: Integrator) -> None:
        self._problem = problem
        self._integrator = integrator
        self._events = problem.model.equations.events
        self._condition_formulas, self._reset_formulas = event_formulas(problem.model.equations)
        self._directions = np.array([[event.direction] for event in self._events])
        self._is_level = np.array([event.is_level for event in self._events])
        self._pile_up_guard = PileUpGuard(problem)
        self._fixed_constants: Floats | None = None
        if not _events_read_forcing(problem):
            self._fixed_constants = np.array(problem.constants)[:, None]

        self._is_restarting = True  # at the start, and just after an event
        self._conditions_after_reset: Floats | None = None
        # Events that fired and left their own condition at 0, where rounding could fire them again.
        self._still_at_zero = np.zeros(len(self._events), bool)
        # At the time just after a crossing, a condition that is exactly 0 counts as just past 0.
        self._time_after_crossing = np.nan
        self._just_past_zero = np.zeros(len(self._events))

    def solve_until_event(self, even_grid: Floats, start: Floats) -> SolvedWindow:
        """Return the solution along the grid, up to and including the first event."""
        grid = even_grid
        if self._is_restarting:
            self._is_restarting = False
            origin = _TimedState(grid[0], start)
            overdue = self._overdue_events(origin)
            if overdue.any():
                return self._fire(overdue, origin, _TimedState(_just_after(origin.t), start))
            grid = _with_early_samples(even_grid)

        x = self._integrator.solve(grid, start)
        clear = self._scan(grid, x).clear_samples
        t, x = self._refined_for_spikes(grid[:clear], x[:clear], even_grid, start)
        if clear == len(grid):
            return SolvedWindow(t, x, is_complete=True)
        ending = self._narrow_down(_TimedState(t[-1], x[-1]), grid[clear])
        return ending._replace(t=np.append(t[:-1], ending.t), x=np.concatenate([x[:-1], ending.x]))

    def _overdue_events(self, now: _TimedState) -> Mask:
        """Return the events that need no crossing to fire, and whose condition is already past 0."""
        conditions = self._conditions_after_reset
        if conditions is None:
            conditions = self._conditions(np.array([now.t]), now.x[None])
        is_past = self._directions * conditions >= 0
        return np.asarray(self._is_level & is_past[:, 0])

    def _refined_for_spikes(
        self, t: Floats, x: Floats, even_grid: Floats, start: Floats
    ) -> tuple[Floats, Floats]:
        """Return the samples, made finer at sharp bends if spikes are to be found among them."""
        even = even_grid[even_grid <= t[-1]]
        if self._problem.model.spikes_are_resets or len(even) < 2:
            return t, x
        fine_t, fine_x = self._integrator.solve_refined(even, start)
        if fine_t[-1] == even[-1]:
            # End on the very state that was found to lie before any event.
            fine_x = np.concatenate([fine_x[:-1], x[-1:]])
        return fine_t, fine_x

    def _scan(self, grid: Floats, x: Floats) -> _Scan:
        """Find the first crossing among the samples, which stop short of the grid if SciPy failed."""
        conditions = self._conditions(grid[: len(x)], x)
        crossed = self._crossed(conditions[:, :-1], conditions[:, 1:])
        crossed[self._still_at_zero, :1] = False
        intervals = np.flatnonzero(crossed.any(axis=0))
        if intervals.size:
            scan = _Scan(int(intervals[0]) + 1, conditions[crossed[:, intervals[0]]])
        else:
            scan = _Scan(len(x), conditions[:0])
        if scan.clear_samples > 1:
            self._still_at_zero[:] = False
        return scan

    def _narrow_down(self, origin: _TimedState, end: float) -> SolvedWindow:
        """Return the window from `origin` to the event, or the failure, that comes before `end`."""
        before = origin
        for rounds in itertools.count(1):
            grid = np.linspace(before.t, end, _CUTS + 1)
            x = self._integrator.solve(grid, before.x)
            scan = self._scan(grid, x)
            clear = scan.clear_samples
            if clear == len(grid):  # the event lies just beyond, or there is none
                break
            before = _TimedState(grid[clear - 1], x[clear - 1])
            end = grid[clear]
            length = end - before.t
            is_finest = length < _CUTS * _TIME_PRECISION * end
            has_crossed = clear < len(x)  # otherwise SciPy failed in this interval
            if has_crossed:
                is_straight = _straight_line_error(scan) * length < _TIME_PRECISION * end
                if is_finest or rounds >= _MAX_ROUNDS or (is_straight and rounds >= _MIN_ROUNDS):
                    return self._fire_between(origin, before, _TimedState(end, x[clear]))
            elif is_finest:
                return self._fire_between(origin, before, self._along_tangent(before))
        return SolvedWindow(np.array([origin.t, end]), np.array([origin.x, x[-1]]), True)

    def _along_tangent(self, now: _TimedState) -> _TimedState:
        later = now.t + _RUNAWAY_REACH * self._problem.duration
        return _TimedState(later, now.x + (later - now.t) * self._integrator.field(now.t, now.x))

    def _fire_between(
        self, origin: _TimedState, before: _TimedState, after: _TimedState
    ) -> SolvedWindow:
        """Fire the first events on the straight line between two states. With none, the run ends."""
        length = after.t - before.t
        conditions = self._conditions(np.array([before.t, after.t]), np.array([before.x, after.x]))
        old = conditions[:, :1]
        new = conditions[:, 1:]
        with np.errstate(all="ignore"):
            zeros = np.nan_to_num(old / (old - new))
        fractions = np.where(self._crossed(old, new), zeros, np.inf)[:, 0]
        if fractions.min() > 1:
            return SolvedWindow(np.array([origin.t]), origin.x[None], is_complete=False)
        due = fractions <= fractions.min() + _TIME_PRECISION * after.t / length

        # Go on until the conditions are past 0, or an event for the way back would be missed.
        tries = np.append(np.add(fractions[due].max(), _OVERSHOOTS), 1).clip(max=1)
        times = before.t + tries * length
        states = before.x + np.outer(tries, after.x - before.x)
        tried = self._conditions(times, states)
        is_past = self._crossed(old, tried) & (tried != 0)
        first_past = is_past[due].all(axis=0).argmax()

        time = max(times[first_past], _just_after(origin.t))
        self._time_after_crossing = _just_after(time)
        self._just_past_zero = -_TINY * np.sign(old[:, 0])
        return self._fire(due, origin, _TimedState(time, states[first_past]))

    def _fire(self, due: Mask, origin: _TimedState, event: _TimedState) -> SolvedWindow:
        """Fire the due events, and return the window from `origin` to just after them."""
        new_state, fired = self._reset(due, event)
        self._is_restarting = True
        self._pile_up_guard.record(event.t, fired)
        return SolvedWindow(
            t=np.array([origin.t, event.t, _just_after(event.t)]),
            x=np.array([origin.x, event.x, new_state]),
            is_complete=bool(np.isfinite(new_state).all()),
            ends_in_spike=bool((fired & self._problem.model.spiking_events).any()),
        )

    def _reset(self, due: Mask, event: _TimedState) -> tuple[Floats, Mask]:
        """Return the state after the due events and all that they set off, and which ones fired."""
        t = np.array([event.t])
        state = event.x.copy()
        fired = np.zeros_like(due)
        first_conditions = self._conditions(t, state[None])
        conditions = first_conditions
        while due.any():
            for k in np.flatnonzero(due):
                assigned = [self._problem.model.index(x) for x, _ in self._events[k].assignments]
                values = self._reset_formulas[k](t, state[:, None], self._constants_at(t))
                state[assigned] = values[:, 0]
            fired |= due
            previous = conditions
            conditions = self._conditions(t, state[None])
            due = self._crossed(previous, conditions)[:, 0] & ~fired
        self._still_at_zero = fired & (conditions == first_conditions)[:, 0]
        self._conditions_after_reset = conditions
        return state, fired

    def _conditions(self, t: Floats, x: Floats) -> Floats:
        """Return the values of the events' conditions, as [event, sample]."""
        values = self._condition_formulas(t, x.T, self._constants_at(t))
        if t[0] == self._time_after_crossing:
            values[:, 0] = np.where(values[:, 0] == 0, self._just_past_zero, values[:, 0])
        return values

    def _constants_at(self, t: Floats) -> Floats:
        if self._fixed_constants is None:
            return constants_at(self._problem, t)
        return self._fixed_constants

    def _crossed(self, old: Floats, new: Floats) -> Mask:
        """Return [event, sample]: whether a condition has reached 0 in its event's direction."""
        rises = (old < 0) & (new >= 0)
        falls = (old > 0) & (new <= 0)
        return np.asarray((rises & (self._directions >= 0)) | (falls & (self._directions <= 0)))


def _just_after(time: float) -> float:
    return np.nextafter(time, np.inf)


def _with_early_samples(grid: Floats) -> Floats:
    early = grid[0] + (grid[1] - grid[0]) * _EARLY_SAMPLES
    distinct = early[early > grid[0] * (1 + _TIME_PRECISION)]
    return np.concatenate([grid[:1], distinct, grid[1:]])


def _straight_line_error(scan: _Scan) -> float:
    """Estimate how far a straight line misplaces the crossing, as a share of its interval."""
    first = max(scan.clear_samples - 2, 0)
    three_samples = scan.crossing_conditions[:, first : first + 3]
    if three_samples.shape[1] < 3:
        return 1.0
    with np.errstate(all="ignore"):
        earlier, later = np.diff(three_samples).T
        # A chord strays from its curve by an eighth of the second difference.
        return float(np.abs((later - earlier) / (later + earlier)).max() / 4)


def _events_read_forcing(problem: Problem) -> bool:
    """Tell whether an event reads a constant that changes with time: the input, or a noise."""
    equations = problem.model.equations
    changing = {noise.name for noise in equations.noises}
    if problem.model.experiment.input:
        changing.add(problem.model.experiment.input.name)
    for event in equations.events:
        for formula in (event.condition, *dict(event.assignments).values()):
            read = equations.regular.definitions.leaves(equations.regular(formula))
            if any(symbol.name in changing for symbol in read):
                return True
    return False


class EventFormulas(NamedTuple):
    conditions: Formulas  # of all events
    new_values: list[Formulas]  # for each event


@lru_cache(maxsize=8)
def event_formulas(equations: Equations) -> EventFormulas:
    """Return the events' formulas, compiled."""
    conditions = Formulas(equations, [event.trigger for event in equations.events])
    new_values = [
        Formulas(equations, [value for _, value in event.assignments]) for event in equations.events
    ]
    return EventFormulas(conditions, new_values)
