"""A progress bar on stderr, where that is a terminal."""

import sys
import time
from contextlib import closing
from typing import TypeVar

from callbacks.commands import terminal
from solvers.core import Work, finish

T = TypeVar("T")

_CELLS = 30  # so that the line fits a terminal of 80 columns
_REDRAW_SECONDS = 0.1


def finish_with_bar(work: Work[T], label: str) -> T:
    if not sys.stderr.isatty():
        return finish(work)
    began = time.monotonic()
    done = 0.0
    due = began
    try:
        with closing(work):
            while True:
                now = time.monotonic()
                if now >= due:
                    _draw(label, done, now - began)
                    due = now + _REDRAW_SECONDS
                done = min(max(done, next(work)), 1)
    except StopIteration as end:
        return end.value
    finally:
        print(terminal.blank_line(), end="", file=sys.stderr, flush=True)


def _draw(label: str, done: float, seconds: float) -> None:
    line = f"{label} [{'#' * round(done * _CELLS):{_CELLS}}] {done:4.0%} {seconds:.0f} s"
    print(f"\r{line[: terminal.width()]}", end="", file=sys.stderr, flush=True)
