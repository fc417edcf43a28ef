"""The decorators that compile Python with Numba, set up once for the whole project."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast

import numba
import numpy as np
from cachetools import cached

from solvers.engine.internals import (
    NO_C_WRAPPER,
    NO_PYTHON_WRAPPER,
    NO_REFERENCE_COUNTS,
)

F = TypeVar("F", bound=Callable[..., object])

# Numba checks a cached function against its own file only, though ours inline one another. So the
# name under which it is cached ends in a hash of all the engine's files.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_SOURCE_HASH = hashlib.sha256(_SOURCES).hexdigest()[:8]

_OPTIONS: dict[str, Any] = {"error_model": "numpy"}  # a division by zero does not raise
_HELPER_OPTIONS = _OPTIONS | NO_C_WRAPPER | NO_PYTHON_WRAPPER | NO_REFERENCE_COUNTS


def compiled(function: F, release_gil: bool = True, allocates: bool = True) -> F:
    """Compile a function that Python calls. It is faster if it promises to allocate no array."""
    options = _OPTIONS | NO_C_WRAPPER | {"nogil": release_gil}
    if not allocates:
        options |= NO_REFERENCE_COUNTS
    return cast(F, _cached_on_disk(numba.njit, function, **options))


def inlined(function: F) -> F:
    """Compile a helper that is copied into its compiled callers. It must allocate no array.

    Python can call only its `py_func`.
    """
    return cast(F, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def called(function: F) -> F:
    """Compile a helper as `inlined` does, but one too long or too rare to be worth copying."""
    return cast(F, numba.njit(**_HELPER_OPTIONS)(function))


def plain_int(value: int) -> int:
    """Return an integer constant that compiled code can pass to a helper as any other integer.

    For each Python int that is passed as a constant, Numba would compile the helper once more.
    """
    return cast(int, np.int64(value))


def by_address(function: Callable[..., int], signature: Any) -> Callable[[], Any]:
    """Return a getter of a C function with an `address`, which is compiled on first use.

    A helper, in contrast, is compiled again within each caller, even if it never runs.
    """

    @cached({}, lock=Lock())
    def get() -> Any:
        return _cached_on_disk(numba.cfunc, function, signature, **_OPTIONS)

    return get


def _cached_on_disk(decorator: Any, function: Any, *arguments: Any, **options: Any) -> Any:
    """Apply one of Numba's decorators, with its cache if any cache folder is writable."""
    function.__qualname__ += f"_{_SOURCE_HASH}"
    try:
        return decorator(*arguments, cache=True, **options)(function)
    except RuntimeError:
        return decorator(*arguments, **options)(function)
