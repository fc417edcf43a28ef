"""A time limit on the analysis of a model, which its inner loops look at."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from solvers.core.checks import InputError

_LIMIT: ContextVar[tuple[float, float]] = ContextVar("limit", default=(math.inf, 0))


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Of this thread's processor time, so that a busy machine refuses no more than an idle one."""
    token = _LIMIT.set((time.thread_time() + seconds, seconds))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def check() -> None:
    end, seconds = _LIMIT.get()
    if end < math.inf and time.thread_time() > end:
        raise InputError(
            f"This model takes longer to compile than the limit of {seconds:g} seconds. Shorten "
            "its formulas, or leave out equations."
        )
