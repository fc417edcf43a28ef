"""The paper's hybrid: Euler-type across partitions, and another method within each."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from solvers.core.checks import InputError, quoted
from solvers.methods.families import Family, Method
from solvers.methods.named import get_method

Partitions = tuple[tuple[str, ...], ...]


def hybrid(method: str | Method, partitions: Iterable[Iterable[str]] = ()) -> Method:
    """Step each partition by `method`, while it sees all others as they were before the step.

    A partition is a list of variables' names, and any that are left out make one more. In a
    network the cells are partitioned too, one from another. Order 1.
    """
    inner = get_method(method)
    if inner.partitions is not None:
        raise InputError(f"{inner.title} is a hybrid already. Give the method within it.")
    return _hybrid(inner, _checked(partitions))


@lru_cache(maxsize=64)  # one object, so that its compiled program is found again
def _hybrid(inner: Method, partitions: Partitions) -> Method:
    named = inner.named(f"{inner.name}-hybrid", f"{inner.title} hybrid")
    return replace(
        named, family=Family.HYBRID, order=1, symmetric=False, partitions=partitions, inner=inner
    )


def _checked(partitions: Iterable[Iterable[str]]) -> Partitions:
    parts = _as_tuples(partitions)
    if parts is None:
        raise InputError(
            'The partitions must be lists of names, such as [["V", "m"], ["n", "h"]], not '
            f"{quoted(partitions)}."
        )
    counts = Counter(name for part in parts for name in part)
    for name, count in counts.items():
        if count > 1:
            raise InputError(f"{quoted(name)} is in the partitions {count} times. Keep one.")
    return parts


def _as_tuples(partitions: Iterable[Iterable[str]]) -> Partitions | None:
    """Return the partitions, or None unless each is a name or a list of names."""
    if isinstance(partitions, str):
        return None
    try:
        parts = tuple((part,) if isinstance(part, str) else tuple(part) for part in partitions)
    except TypeError:
        return None
    are_names = all(isinstance(name, str) for part in parts for name in part)
    return parts if are_names else None
