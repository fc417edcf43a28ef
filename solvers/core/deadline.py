"""A time limit on the analysis of a model, which its inner loops look at."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from solvers.core.checks import InputError


class _Limit(NamedTuple):
    seconds: float
    end: float  # on the thread's own clock


_LIMIT: ContextVar[_Limit | None] = ContextVar("limit", default=None)


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Make `check` raise once the block has taken so many seconds.

    They are of this thread's processor time, so a busy machine refuses no more than an idle one.
    """
    token = _LIMIT.set(_Limit(seconds, end=time.thread_time() + seconds))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def check() -> None:
    """Raise an InputError if a time limit is set and has passed."""
    limit = _LIMIT.get()
    if limit and time.thread_time() > limit.end:
        raise InputError(
            f"This model takes longer to compile than the limit of {limit.seconds:g} seconds. "
            "Shorten its formulas, or leave out equations."
        )
