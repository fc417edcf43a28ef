"""Everything that a command writes goes through here, so that no text can control the terminal."""

import json
import math
import os
import shutil
import signal
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO


def show(lines: Iterable[str]) -> None:
    for line in lines:
        _write(line, sys.stdout)


def complain(kind: str, message: str) -> None:
    _write(f"spikestep: {kind}: {message}", sys.stderr)


def show_json(document: object) -> None:
    """Print it in ASCII, which escapes every control character."""
    print(json.dumps(_finite(document), indent=2, allow_nan=False))


def table(rows: Sequence[Sequence[str]], words: Collection[int]) -> list[str]:
    """The columns in `words` are aligned left, and the others, which hold numbers, right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if column in words else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def section(heading: str, lines: Iterable[str]) -> list[str]:
    """The lines, indented under their heading; or nothing at all if there are none."""
    indented = [f"  {line}".rstrip() for line in lines]
    return ["", f"{heading}:", *indented] if indented else []


def width() -> int:
    """The columns of stderr, less the last one, in which some terminals wrap."""
    try:
        columns = os.get_terminal_size(sys.stderr.fileno()).columns
    except OSError:
        columns = 0
    return (columns or shutil.get_terminal_size().columns) - 1


def blank_line() -> str:
    return f"\r{' ' * width()}\r"


@contextmanager
def quiet_interrupts() -> Iterator[None]:
    """Ctrl-C ends the process by its signal.

    A KeyboardInterrupt inside a callback from SciPy or LLVM would be printed, or even swallowed.
    """

    def stop(*_: object) -> None:
        if sys.stderr.isatty():  # os.write, since the signal may have come in mid-print
            os.write(sys.stderr.fileno(), blank_line().encode())
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)

    before = signal.getsignal(signal.SIGINT)
    if before is not signal.SIG_IGN:  # as it is for a script's background jobs
        signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _write(line: str, stream: TextIO) -> None:
    spaced = line.replace("\N{NO-BREAK SPACE}", " ")
    plain = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in spaced)
    encoding = stream.encoding or "utf-8"
    print(plain.encode(encoding, "replace").decode(encoding), file=stream)


def _finite(value: object) -> object:
    """The same data with None for every number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
