"""Myokit, imported on first use, and kept within bounds while it reads a stranger's file.

Only its parsers and its evaluation of trees are used. `pyfunc`, `myokit.run` and its simulations
turn a model into source text and execute it, so they must never be called.
"""

import importlib
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any

from solvers.core.checks import InputError
from solvers.formats.cardiac.internals import OutOfTime, time_limit

MAX_SECONDS = 5  # of processor time for parsing; trades the largest file against a blocked worker
_MAX_MESSAGE_LENGTH = 300  # Myokit's messages may quote a whole formula
_HOME_VARIABLE = "USERPROFILE" if os.name == "nt" else "HOME"  # which Path.home() reads
_LOCK = threading.RLock()  # the home folder and the filter of warnings belong to all threads


@cache
def myokit() -> Any:
    """Return the module. Its import writes to the home folder, so that is replaced meanwhile."""
    with _LOCK, warnings.catch_warnings(action="ignore"):
        with nullcontext() if _has_own_settings() else _temporary_home():
            importlib.import_module("myokit.formats.cellml.v1")
            importlib.import_module("myokit.formats.cellml.v2")
        return sys.modules["myokit"]


def _has_own_settings() -> bool:
    """Return whether the user already works with Myokit, whose settings must then still apply."""
    try:
        return (Path.home() / ".config" / "myokit" / "myokit.ini").is_file()
    except (OSError, RuntimeError):
        return False


@contextmanager
def _temporary_home() -> Iterator[None]:
    real_home = os.environ.get(_HOME_VARIABLE)
    with tempfile.TemporaryDirectory() as folder:
        os.environ[_HOME_VARIABLE] = folder
        try:
            yield
        finally:
            if real_home is None:
                del os.environ[_HOME_VARIABLE]
            else:
                os.environ[_HOME_VARIABLE] = real_home


@contextmanager
def parsing(kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Collect Myokit's warnings, limit its time, and turn whatever it raises into a refusal.

    A few lines can make it expand functions or follow references without end.
    """
    myokit()  # so that the import does not count against the limit
    with _LOCK, warnings.catch_warnings(record=True, action="always") as caught:
        try:
            with time_limit(MAX_SECONDS):
                yield caught
        except OutOfTime:
            raise InputError(
                f"This {kind} file takes longer to read than the limit of {MAX_SECONDS} seconds. "
                "Nest fewer functions, or leave out what the equations do not use."
            ) from None
        except (InputError, RecursionError):
            raise
        except Exception as error:
            raise InputError(f"This {kind} file cannot be read. {sentence(error)}") from None


def sentence(message: object) -> str:
    """Return a library's message or exception as one short line with a full stop."""
    text = " ".join(str(message).split()).rstrip(".")
    if not text:
        text = type(message).__name__
    if len(text) > _MAX_MESSAGE_LENGTH:
        return f"{text[:_MAX_MESSAGE_LENGTH]}…"
    return f"{text}."
