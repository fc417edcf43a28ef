"""The one protocol for work that takes a while.

Work is a generator. It yields the fraction done, and returns its result. Closing it stops it, and
it fails by raising an InputError.
"""

from collections.abc import Generator
from contextlib import closing
from typing import TypeVar

T = TypeVar("T")
Work = Generator[float, None, T]


def finish(work: Work[T]) -> T:
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def as_part(work: Work[T], before: float, size: float, whole: float) -> Work[T]:
    """The same work, reported as a part of a larger whole."""
    with closing(work):
        try:
            while True:
                yield (before + size * next(work)) / whole
        except StopIteration as end:
            return end.value
