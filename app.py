"""The way in for `python app.py`, `spikestep` and `gunicorn app:server`."""

import os
import sys
from functools import cache
from typing import TYPE_CHECKING

# Our matrices are small, and idle BLAS threads would spin on the cores that the workers need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from callbacks.commands import main as commands
from callbacks.server import options

if TYPE_CHECKING:
    from flask import Flask


@cache
def _default_server() -> "Flask":
    from callbacks.server.building import create_server  # advise and compare need no Dash

    return create_server(options.parse([]))


def __getattr__(name: str) -> "Flask":
    """Build `server` only when it is asked for, so that the command's flags can come first."""
    if name != "server":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _default_server()


def main() -> None:
    sys.exit(commands.main(sys.argv[1:]))


if __name__ == "__main__":
    main()
