"""Cut a run into the pieces of time on which its equations are smooth.

An adaptive solver may stride over a brief pulse, so it must be told where each switch changes.
Interval arithmetic bounds a switch on a whole interval of time. If the bounds are equal, the switch is
proved constant there. If not, the interval is cut up, so that no pulse can hide between samples.

Take heav(t − 700) in a run of 1000. Of the eight intervals of 125, only [625, 750] has the bounds 0
and 1. Of its eight parts only [687.5, 703.125] does, and so on down to the last bit of 700.
"""

import bisect
import itertools
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from sympy import Expr, Symbol

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.engine.evaluation import slopes
from solvers.engine.rest import start_of
from solvers.symbolic.functions import TIME
from solvers.symbolic.intervals import Enclosure, Interval
from solvers.symbolic.printing import brief
from solvers.symbolic.switches import Switch
from solvers.system.equations import Equations
from solvers.system.problem import Problem
from solvers.system.stimuli import Piece

# SciPy starts afresh at each, so this bounds the time that a true solution may take.
MAX_SWITCHES = 100_000
# The flanks of a smooth pulse only help the solver, so if there are more they are left out.
_MAX_FLANKS = 10_000
# Guesses about a model look at this many of its first jumps, to keep loading quick.
_MAX_JUMPS_EXAMINED = 500

# Parts into which an interval is cut. More would need fewer rounds, with more intervals in each.
_CUTS = 8
# Interval bounds are not tight, so one change of a switch may leave a few intervals in doubt.
_MAX_DOUBTFUL_PER_CHANGE = 4
# Fewer doubtful intervals are cheap to cut again, even if their number is growing.
_MANY_INTERVALS = _CUTS**4
# The share of the duration that may stay in doubt where a curve only touches its level.
_MAX_TIME_IN_DOUBT = 1e-7
# The search begins at this share of the duration, since floats are almost endlessly dense near 0.
_EARLIEST = 1e-30

# Two times within this share of each other differ only by rounding.
_COINCIDENT = 1e-14
# A jump that changes no rate by this share of itself is taken to have no effect.
_MIN_RATE_CHANGE = 1e-6


class _Line(NamedTuple):
    """A name whose value is start + slope · t: time, a clock or a constant."""

    symbol: Expr
    start: float
    slope: float

    def range_between(self, begin: Floats, end: Floats) -> Interval:
        if self.slope == 0:
            return Interval.at(self.start)
        first = self.start + self.slope * begin
        last = self.start + self.slope * end
        return Interval(first, last) if self.slope > 0 else Interval(last, first)


def pieces_of(problem: Problem, stops: Iterable[float] = ()) -> list[Piece]:
    """Return the stimulus's pieces, cut again at the equations' own switches and at the `stops`."""
    cuts = sorted([*switching_times(problem).tolist(), *stops])
    if problem.stimulus and problem.amplitude:
        whole_pieces = list(problem.stimulus.pieces(problem.duration))
    else:
        whole_pieces = [Piece(0.0, problem.duration)]
    pieces = []
    for whole in whole_pieces:
        first = bisect.bisect(cuts, whole.begin * (1 + _COINCIDENT))
        last = bisect.bisect(cuts, whole.end * (1 - _COINCIDENT))
        for begin, end in itertools.pairwise([whole.begin, *cuts[first:last], whole.end]):
            if end - begin > _COINCIDENT * end:
                pieces.append(whole._replace(begin=begin, end=end))
    return pieces


def switching_times(problem: Problem, only_jumps: bool = False) -> Floats:
    """Return, in order, the times at which the switches written into the equations change."""
    equations = problem.model.equations
    if not equations.switches:
        return np.empty(0)
    lines = _lines(problem)
    times = np.empty(0)
    for switch in equations.switches_given(_fixed_constants(problem), problem.duration):
        if only_jumps and not switch.is_jump:
            continue
        # Passing only the names that it reads lets the cache outlast a change of any other.
        read = equations.regular.definitions.leaves(switch.level)
        used = tuple(line for line in lines if line.symbol in read)
        times = np.append(times, _changes(equations, switch, used, problem.duration))
        if len(times) > MAX_SWITCHES:
            raise _too_many(switch)
    return _distinct(times)


def piece_middles(problem: Problem) -> Floats:
    """Return a time within each of the first intervals between the equations' own jumps."""
    edges = _jumps_and_ends(problem)
    return (edges[:-1] + edges[1:]) / 2


def quiet_time(problem: Problem) -> float:
    """Return the middle of the longest interval between the equations' own jumps, or else 0."""
    edges = _jumps_and_ends(problem)
    if len(edges) <= 2:
        return 0.0
    if len(edges) > _MAX_JUMPS_EXAMINED:  # the last interval holds all that was not examined
        edges = edges[:-1]
    longest = np.diff(edges).argmax()
    return float((edges[longest] + edges[longest + 1]) / 2)


def shortest_pulse(problem: Problem) -> float:
    """Return the least time between two jumps that really change the rates, or else infinity."""
    equations = problem.model.equations
    jumps = _jumps_and_ends(problem)[1:-1]
    if not jumps.size or not equations.depends_on_time:
        return np.inf
    states = np.repeat(start_of(problem), len(jumps), axis=1)
    constants = np.array(problem.constants).reshape(-1, 1)
    with np.errstate(all="ignore"):
        before = slopes(equations, states, constants, jumps * (1 - _COINCIDENT))
        after = slopes(equations, states, constants, jumps * (1 + _COINCIDENT))
    has_no_effect = np.isclose(before, after, rtol=_MIN_RATE_CHANGE, atol=0).all(axis=0)
    return float(np.diff(jumps[~has_no_effect], prepend=0).min(initial=np.inf))


def _jumps_and_ends(problem: Problem) -> Floats:
    """Return 0, the times of the first jumps unless there are too many to find, and the duration."""
    try:
        jumps = switching_times(problem, only_jumps=True)[:_MAX_JUMPS_EXAMINED]
    except InputError:
        jumps = np.empty(0)
    return np.unique([0, *jumps, problem.duration])


def _fixed_constants(problem: Problem) -> dict[str, float]:
    """Return the constants that no stimulus, noise or other cell changes during the run."""
    equations = problem.model.equations
    changing = {*equations.gathered, *(noise.name for noise in equations.noises)}
    if problem.amplitude and problem.model.experiment.input:
        changing.add(problem.model.experiment.input.name)
    constants = zip(equations.constants, problem.constants, strict=True)
    return {name: value for name, value in constants if name not in changing}


def _lines(problem: Problem) -> list[_Line]:
    """Return a line for each name that a switch may read."""
    equations = problem.model.equations
    lines = [_Line(TIME, start=0.0, slope=1.0)]
    for name, value in zip(equations.constants, problem.constants, strict=True):
        lines.append(_Line(Symbol(name), start=value, slope=0.0))
    start = start_of(problem)
    speeds = slopes(equations, start, np.array(problem.constants).reshape(-1, 1))
    for name in equations.clocks:
        i = problem.model.index(name)
        lines.append(_Line(Symbol(name), float(start[i, 0]), float(speeds[i, 0])))
    return lines


@lru_cache(maxsize=64)
def _changes(
    equations: Equations, switch: Switch, lines: tuple[_Line, ...], duration: float
) -> Floats:
    """Return the times at which one switch changes, by the search that the module describes."""
    max_changes = MAX_SWITCHES if switch.is_needed else _MAX_FLANKS
    found = [np.empty(0)]
    # The intervals in which the switch may change, in order.
    begin = np.array([_EARLIEST * duration])
    end = np.array([duration])
    while begin.size:
        parts = begin.size * _CUTS
        begin, end = _doubtful_parts(equations, switch, lines, begin, end)
        are_too_many = begin.size > _MAX_DOUBTFUL_PER_CHANGE * max_changes
        is_spreading = begin.size > max(_MANY_INTERVALS, parts / 2)
        if (are_too_many or is_spreading) and (end - begin).sum() < _MAX_TIME_IN_DOUBT * duration:
            # Doubt spreads although the intervals are tiny, so more cutting would not end it.
            found.append(_ends_of_runs(begin, end))
            break
        gaps = np.count_nonzero(begin[1:] > end[:-1])
        if switch.is_needed and (are_too_many or gaps > max_changes):
            raise _too_many(switch)
        if are_too_many:
            return np.empty(0)
        is_last_bit = end - begin <= np.spacing(end)
        found.append(end[is_last_bit])
        begin = begin[~is_last_bit]
        end = end[~is_last_bit]
    return _distinct(np.concatenate(found))


def _doubtful_parts(
    equations: Equations, switch: Switch, lines: Iterable[_Line], begin: Floats, end: Floats
) -> tuple[Floats, Floats]:
    """Cut up the intervals, and return the begins and ends of the parts where a switch may change."""
    edges = np.linspace(begin, end, _CUTS + 1, axis=1)
    part_begin = edges[:, :-1].ravel()
    part_end = edges[:, 1:].ravel()
    ranges = {line.symbol: line.range_between(part_begin, part_end) for line in lines}
    enclose = Enclosure(equations.regular.definitions, ranges, equations.tables)
    low, high = enclose(switch.level)
    in_doubt = np.broadcast_to(low != high, part_begin.shape)
    return part_begin[in_doubt], part_end[in_doubt]


def _ends_of_runs(begin: Floats, end: Floats) -> Floats:
    """Return both ends of each run of intervals that touch."""
    is_gap = begin[1:] > end[:-1]
    return np.concatenate([begin[:1], begin[1:][is_gap], end[:-1][is_gap], end[-1:]])


def _distinct(times: Floats) -> Floats:
    """Return the times in order. Of those that differ only by rounding, the last is kept."""
    ordered = np.sort(times)
    return np.asarray(ordered[np.diff(ordered, append=np.inf) > _COINCIDENT * ordered])


def _too_many(switch: Switch) -> InputError:
    return InputError(
        f"{brief(switch.source)} may switch more often than the limit of {MAX_SWITCHES:,} times "
        "in one run, so the true solution cannot be found. Shorten the duration.",
        "duration",
    )
