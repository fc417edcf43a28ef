"""Narrow down the value at which something comes to hold."""

from collections.abc import Callable

from solvers.core.work import Work


def bisect(
    holds: Callable[[float], bool], false_at: float, true_at: float, halvings: int
) -> Work[tuple[float, float]]:
    """Return a closer pair of values: one at which `holds` is false, and one at which it is true.

    It is the last and a small part of its study, so it reports all of the work as done.
    """
    for _ in range(halvings):
        yield 1.0
        middle = (false_at + true_at) / 2
        if holds(middle):
            true_at = middle
        else:
            false_at = middle
    return false_at, true_at
