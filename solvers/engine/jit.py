"""Numba's compiler, set up once for the whole project."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])

# Numba checks a cached function against its own file only, though ours inline one another.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_EDITION = hashlib.sha256(_SOURCES).hexdigest()[:8]


def compiled(function: F, release_gil: bool = True, allocates: bool = True) -> F:
    """An entry point, cached on disk where some cache folder is writable."""
    function.__qualname__ += f"_{_EDITION}"
    dispatcher = numba.njit(nogil=release_gil, error_model="numpy", _nrt=allocates)(function)
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """A helper of compiled code. It allocates nothing, so it need not count references."""
    return cast(F, numba.njit(error_model="numpy", forceinline=True, _nrt=False)(function))


def called(function: F) -> F:
    """A helper that is too long or too rare to be worth a copy in every caller."""
    return cast(F, numba.njit(error_model="numpy", _nrt=False)(function))


def entry_point(function: Any, *examples: object) -> Callable[..., Any]:
    """A compiled function for arguments of these very types, without the check on each call."""
    signature = tuple(map(numba.typeof, examples))
    known = function.overloads.get(signature)
    return cast(Callable[..., Any], known.entry_point if known else function.compile(signature))
