"""Refuse a true solution whose events pile up, as a ball's bounces do before it comes to rest.

Past the time at which they pile up, the equations do not say what happens.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from solvers.core.checks import InputError
from solvers.system.problem import Problem

# Each event is located from Python, so this bounds the time that a true solution may take.
MAX_EVENTS = 100_000
# The latest gaps between one event's firings that are examined. One short gap alone proves nothing.
_GAPS_EXAMINED = 4
# Gaps that keep shrinking are a pile-up once they are below this share of the duration.
_SHORT_GAP = 1e-6
# Gaps that are all below this share of the duration are a pile-up even if they do not shrink.
_NEGLIGIBLE_GAP = 1e-9
# Keeps the message short.
_MAX_NAMES_SHOWN = 3


class PileUpGuard:
    def __init__(self, problem: Problem) -> None:
        self._events = problem.model.equations.events
        self._duration = min(problem.duration, problem.model.duration)
        self._count = 0
        self._latest_times = [deque[float](maxlen=_GAPS_EXAMINED + 1) for _ in self._events]

    def record(self, time: float, fired: NDArray[np.bool_]) -> None:
        """Note that these events fired, and raise an InputError if the run cannot go on."""
        self._count += 1
        if self._count > MAX_EVENTS:
            raise InputError(
                f"The true solution has more than the limit of {MAX_EVENTS:,} events. Shorten the "
                "duration.",
                "duration",
            )
        for k in np.flatnonzero(fired):
            self._latest_times[k].append(time)
            if self._is_piling_up(self._latest_times[k]):
                assignments = self._events[k].assignments[:_MAX_NAMES_SHOWN]
                names = " and ".join(name for name, _ in assignments)
                raise InputError(
                    f"The resets of {names} come without end at t = {round(time, 9):.6g}, so there "
                    "is no true solution beyond. Check that a reset leaves its threshold.",
                    "duration",
                )

    def _is_piling_up(self, times: deque[float]) -> bool:
        gaps = np.diff(times)
        if len(gaps) < _GAPS_EXAMINED or gaps[-1] > _SHORT_GAP * self._duration:
            return False
        are_shrinking = (np.diff(gaps) < 0).all()
        are_negligible = gaps.max() < _NEGLIGIBLE_GAP * max(self._duration, times[-1])
        return bool(are_shrinking or are_negligible)
