"""Myokit, imported on first use, and kept within bounds while it reads a stranger's file.

Only its parsers and `Expression.eval`, which walks a tree, are used. `pyfunc`, `myokit.run` and
its simulations turn a model into source text and execute it, so they must never be called.
"""

import importlib
import itertools
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from solvers.core.checks import InputError

MOST_SECONDS = 5  # of processor time, for parsing
_CALLS_PER_LOOK = 4096  # at the clock
_LONGEST_MESSAGE = 300
_LOCK = threading.RLock()  # the home folder and the filter of warnings belong to all threads


class _OverdueError(BaseException):
    """Not an Exception, which Myokit would catch."""


@cache
def myokit() -> Any:
    """Its import makes a folder under the home folder, so it is lent another unless it has one."""
    from unittest import mock  # slow to import

    with _LOCK, ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        if not _has_own_folder():
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            stack.enter_context(mock.patch.object(Path, "home", return_value=home))
        for part in ("formats.cellml.v1", "formats.cellml.v2"):
            importlib.import_module(f"myokit.{part}")
        return sys.modules["myokit"]


def _has_own_folder() -> bool:
    try:
        return (Path.home() / ".config" / "myokit" / "myokit.ini").is_file()
    except (OSError, RuntimeError):
        return False


@contextmanager
def parsing(kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Gives Myokit's warnings, and turns whatever it raises into a refusal.

    A few lines can make it expand functions or follow references without end. It has no hook for
    a time limit, so the clock is read from a trace function.
    """
    myokit()
    end, calls, previous = time.thread_time() + MOST_SECONDS, itertools.count(1), sys.gettrace()

    def on_call(*_: object) -> None:
        if not next(calls) % _CALLS_PER_LOOK and time.thread_time() > end:
            raise _OverdueError

    with _LOCK, warnings.catch_warnings(record=True, action="always") as caught:
        sys.settrace(on_call)
        try:
            yield caught
        except _OverdueError:
            raise InputError(
                f"This {kind} file takes longer to read than the limit of {MOST_SECONDS} seconds. "
                "Nest fewer functions, or leave out what the equations do not use."
            ) from None
        except (InputError, RecursionError):
            raise
        except Exception as error:
            raise InputError(f"This {kind} file cannot be read. {sentence(error)}") from None
        finally:
            sys.settrace(previous)


def sentence(said: object) -> str:
    text = " ".join(str(said).split()).rstrip(".") or type(said).__name__
    return f"{text[:_LONGEST_MESSAGE]}…" if len(text) > _LONGEST_MESSAGE else f"{text}."
