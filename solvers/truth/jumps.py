"""The stretches of time on which a problem's equations are smooth.

Interval arithmetic proves a switch constant on a stretch of time. A stretch where it cannot is cut
up, down to the last bit, so no pulse can hide between samples.
"""

import bisect
import itertools
from collections.abc import Iterable, Mapping
from functools import lru_cache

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

MOST_SWITCHES = 100_000
_MOST_FLANKS = 10_000
_MOST_EXAMINED = 500
_CUTS = 8  # of a stretch at once
_IN_DOUBT = 4  # stretches for each switch, at most
_COINCIDENT = 1e-14  # of their time: two switches this close differ only by rounding
_GRAZING = 1e-7  # of the duration: the doubt that remains where a curve only touches its level
_EARLIEST = 1e-30  # of the duration


def pieces_of(problem: Problem, stops: Iterable[float] = ()) -> list[Piece]:
    """They also end at the given stops."""
    stimulus = problem.stimulus if problem.amplitude else None
    moments, pieces = sorted([*switching_times(problem).tolist(), *stops]), list[Piece]()
    for piece in stimulus.pieces(problem.duration) if stimulus else [Piece(0.0, problem.duration)]:
        first = bisect.bisect(moments, piece.begin * (1 + _COINCIDENT))
        last = bisect.bisect(moments, piece.end * (1 - _COINCIDENT))
        edges = itertools.pairwise([piece.begin, *moments[first:last], piece.end])
        pieces += [piece._replace(begin=begin, end=end) for begin, end in edges]
    return [piece for piece in pieces if piece.end - piece.begin > _COINCIDENT * piece.end]


def switching_times(problem: Problem, only_jumps: bool = False) -> Floats:
    """Of the switches that are written into the equations, in order."""
    equations, found = problem.model.equations, [np.empty(0)]
    lines = _lines(problem) if equations.switches else {}
    for switch in (s for s in equations.switches if s.is_jump or not only_jumps):
        leaves = equations.regular.definitions.leaves(switch.level)
        used = tuple((name, line) for name, line in lines.items() if name in leaves)
        found.append(_changes(equations, switch, used, problem.duration))
        if sum(map(len, found)) > MOST_SWITCHES:
            raise _too_many(switch)
    times = np.sort(np.concatenate(found))
    return np.asarray(times[np.diff(times, append=np.inf) > _COINCIDENT * times])


def piece_middles(problem: Problem) -> Floats:
    """A time within each of the first stretches between the equations' own jumps."""
    edges = _edges(problem)
    return (edges[:-1] + edges[1:]) / 2


def quiet_time(problem: Problem) -> float:
    """The middle of the longest stretch between the equations' own jumps, or 0 if there are none."""
    edges = _edges(problem)
    if len(edges) > _MOST_EXAMINED:  # the last stretch holds all that was not examined
        edges = edges[:-1]
    longest = np.diff(edges).argmax()
    return float(edges[longest : longest + 2].mean()) if len(edges) > 2 else 0.0


def shortest_pulse(problem: Problem) -> float:
    """The least time between two jumps that really change the equations."""
    edges, middles = _edges(problem), piece_middles(problem)
    start = np.repeat(start_of(problem), len(middles) - 1, axis=1)
    constants, inner = np.array(problem.constants).reshape(-1, 1), edges[1:-1]
    if not inner.size or not problem.model.equations.depends_on_time:
        return np.inf
    with np.errstate(all="ignore"):
        before, after = (
            slopes(problem.model.equations, start, constants, inner * (1 + side * _COINCIDENT))
            for side in (-1, 1)
        )
    real = inner[~np.isclose(before, after, rtol=1e-6, atol=0).all(axis=0)]
    return float(np.diff(real, prepend=0).min(initial=np.inf))


def _edges(problem: Problem) -> Floats:
    try:
        inner = switching_times(problem, only_jumps=True)[:_MOST_EXAMINED]
    except InputError:
        inner = np.empty(0)
    return np.unique([0, *inner, problem.duration])


def _lines(problem: Problem) -> dict[Expr, tuple[float, float]]:
    """The start and the slope of each name that a switch may use."""
    equations, start = problem.model.equations, start_of(problem)
    speeds = slopes(equations, start, np.array(problem.constants).reshape(-1, 1))
    lines = {
        Symbol(c): (x, 0.0) for c, x in zip(equations.constants, problem.constants, strict=True)
    }
    for i in map(problem.model.index, equations.clocks):
        lines[Symbol(equations.names[i])] = float(start[i, 0]), float(speeds[i, 0])
    return lines | {TIME: (0.0, 1.0)}


@lru_cache(maxsize=64)
def _changes(
    equations: Equations,
    switch: Switch,
    lines: tuple[tuple[Expr, tuple[float, float]], ...],
    duration: float,
) -> Floats:
    most = MOST_SWITCHES if switch.is_needed else _MOST_FLANKS
    begin, end, found = np.array([_EARLIEST * duration]), np.array([duration]), [np.empty(0)]
    while begin.size:
        edges = np.linspace(begin, end, _CUTS + 1, axis=1)
        before, begin, end = begin.size, edges[:, :-1].ravel(), edges[:, 1:].ravel()
        ranges = _ranges(dict(lines), begin, end)
        low, high = Enclosure(equations.regular.definitions, ranges)(switch.level)
        in_doubt = np.broadcast_to(low != high, begin.shape)
        begin, end = begin[in_doubt], end[in_doubt]
        is_final = end - begin <= np.spacing(end)
        # Where doubt spreads although the stretches are tiny, cutting them will not end it.
        if begin.size > _IN_DOUBT * most or begin.size > max(_CUTS**4, before * _CUTS / 2):
            if (end - begin).sum() < _GRAZING * duration:
                found.append(_ends_of_runs(begin, end))
                break
            if begin.size > _IN_DOUBT * most:
                if switch.is_needed:
                    raise _too_many(switch)
                return np.empty(0)
        if switch.is_needed and np.count_nonzero(begin[1:] > end[:-1]) > most:
            raise _too_many(switch)
        found.append(end[is_final])
        begin, end = begin[~is_final], end[~is_final]
    times = np.unique(np.concatenate(found))
    return times[np.diff(times, append=np.inf) > _COINCIDENT * times]


def _ranges(
    lines: Mapping[Expr, tuple[float, float]], begin: Floats, end: Floats
) -> dict[Expr, Interval]:
    return {
        name: Interval(*(start + speed * t for t in ((begin, end) if speed > 0 else (end, begin))))
        if speed
        else Interval.at(start)
        for name, (start, speed) in lines.items()
    }


def _ends_of_runs(begin: Floats, end: Floats) -> Floats:
    is_gap = begin[1:] > end[:-1]
    return np.concatenate([begin[:1], begin[1:][is_gap], end[:-1][is_gap], end[-1:]])


def _too_many(switch: Switch) -> InputError:
    return InputError(
        f"{brief(switch.source)} may switch more often than the limit of {MOST_SWITCHES:,} times "
        "in one run, so the true solution cannot be found. Shorten the duration.",
        "duration",
    )
