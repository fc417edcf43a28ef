"""Numba's compiler, set up once for the whole project."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast

import numba
from cachetools import cached

F = TypeVar("F", bound=Callable[..., object])

# Numba checks a cached function against its own file only, though ours inline one another.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_EDITION = hashlib.sha256(_SOURCES).hexdigest()[:8]
# The wrappers through which Python or C could call a function take longer to compile than it does.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: F, release_gil: bool = True, allocates: bool = True) -> F:
    """An entry point, cached on disk where some cache folder is writable."""
    function.__qualname__ += f"_{_EDITION}"
    dispatcher = numba.njit(nogil=release_gil, _nrt=allocates, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """A helper of compiled code. It allocates nothing, so it need not count references."""
    return _helper(function, forceinline=True)


def called(function: F) -> F:
    """A helper that is too long or too rare to be worth a copy in every caller."""
    return _helper(function)


def _helper(function: F, **options: bool) -> F:
    """Python can call only its `py_func`."""
    return cast(F, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS, **options)(function))


def by_address(function: Callable[..., int], signature: Any) -> Callable[[], Any]:
    """Gives a C function with an `address`, compiled once when first asked for.

    A helper, in contrast, is compiled again within each of its callers.
    """
    function.__qualname__ += f"_{_EDITION}"

    @cached({}, lock=Lock())
    def built() -> Any:
        try:
            return numba.cfunc(signature, cache=True, error_model="numpy")(function)
        except RuntimeError:  # no cache folder is writable
            return numba.cfunc(signature, error_model="numpy")(function)

    return built


def entry_point(function: Any, *examples: object) -> Callable[..., Any]:
    """A compiled function for arguments of these very types, without the check on each call."""
    signature = tuple(map(numba.typeof, examples))
    known = function.overloads.get(signature)
    return cast(Callable[..., Any], known.entry_point if known else function.compile(signature))
