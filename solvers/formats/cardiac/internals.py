"""All that relies on how Myokit works inside, where its public interface has no equal.

Check tests/cardiac/test_internals.py before raising the bound on its version in pyproject.toml.
"""

import itertools
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

_DOUBLE_PRECISION = 64  # as myokit.DOUBLE_PRECISION
_CALLS_PER_CLOCK_READING = 4096  # reading the clock costs more than most calls do


class OutOfTime(BaseException):
    """This is not an Exception, because Myokit would catch one."""


def evaluate(expression: Any, known: Mapping[Any, Any]) -> float:
    """Return an expression's value, given a Myokit Number for each name in it.

    The public `eval` explains a failure by evaluating every name afresh, which can take
    exponential time. Evaluating a `clone` with numbers for names avoids that, but is five times
    as slow, and writes out every part that the tree shares.
    """
    return float(expression._eval(known, _DOUBLE_PRECISION))


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise OutOfTime inside the block once it has used this much of the thread's processor time.

    Myokit's parsers have no hook for a limit, and a signal reaches only the main thread. But they
    are pure Python, so a trace function can read the clock as they make calls.
    """
    end = time.thread_time() + seconds
    calls = itertools.count(1)

    def on_call(*_: object) -> None:
        if next(calls) % _CALLS_PER_CLOCK_READING == 0 and time.thread_time() > end:
            raise OutOfTime

    previous = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(previous)
