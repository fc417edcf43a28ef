"""Rectangular pulses in a file's own time, and those of a Myokit protocol."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sympy import Expr, Function, S

from solvers.core.checks import InputError
from solvers.formats.cardiac.formulas import both, floor
from solvers.formats.exact import decimal
from solvers.symbolic.functions import choose

_MAX_EVENTS = 200  # each one after the first adds a term to the equations
_MAX_PULSES_CHECKED = 20_000  # for overlaps, since a train may never end
_TIME_ROUNDING = 1e-12  # relative; lets one pulse begin just where another ends


class Pulses(NamedTuple):
    """One pulse, or a train of them that all begin before `stop`."""

    level: float
    start: float
    width: float
    period: float = 0.0  # 0 for a single pulse
    stop: float = math.inf

    def spans(self) -> Iterator[tuple[float, float]]:
        """Yield the times at which each pulse begins and ends."""
        counts = itertools.count() if self.period else [0]
        for count in counts:
            begin = self.start + count * self.period
            if begin >= self.stop:
                return
            yield begin, begin + self.width

    def formula(self, t: Expr) -> Expr:
        """Return the formula that is `level` during a pulse, and otherwise 0."""
        since = t - decimal(self.start)
        tests = [Function(">=")(since, S.Zero)]
        if self.period:
            if self.stop < math.inf:
                tests.append(Function("<")(t, decimal(self.stop)))
            since -= decimal(self.period) * floor(since / decimal(self.period))
        condition = Function("<")(since, decimal(self.width))
        for test in tests:
            condition = both(test, condition)
        return choose(condition, decimal(self.level), S.Zero)


def protocol_pulses(events: Sequence[Any]) -> list[Pulses]:
    """Return the pulses whose sum is the pace."""
    if len(events) > _MAX_EVENTS:
        raise InputError(f"The protocol passes the limit of {_MAX_EVENTS} events. Use fewer.")
    trains = [_event_pulses(event) for event in events]
    if len(trains) > 1:
        _refuse_overlaps(trains)
    return [pulses for pulses in trains if pulses.level]


def _event_pulses(event: Any) -> Pulses:
    start = event.start()
    width = event.duration()
    period = event.period()
    count = event.multiplier()  # 0 for a train without end
    if not math.isfinite(event.level() + start + width + period):
        raise InputError("The protocol has a number that is not finite. Change it.")
    # A train stops midway between the end of its last pulse and where the next would begin.
    stop = start + (count - 1) * period + (width + period) / 2 if count else math.inf
    return Pulses(event.level(), start, width, period, stop)


def _refuse_overlaps(trains: list[Pulses]) -> None:
    """Refuse pulses that overlap. In Myokit the later one cuts off the earlier, unlike in a sum."""
    spans = heapq.merge(*(pulses.spans() for pulses in trains))
    for (_, end), (begin, _) in itertools.pairwise(itertools.islice(spans, _MAX_PULSES_CHECKED)):
        if begin < end * (1 - _TIME_ROUNDING):
            raise InputError(f"Two events of the protocol overlap at {begin:g}. Move one of them.")
