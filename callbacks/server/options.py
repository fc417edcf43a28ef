"""The operator's settings, from flags or from SPIKESTEP_* in the environment."""

import argparse
import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

_MAX_PORT = 65535
_MAX_COUNT = 256  # of workers or threads; more is surely a slip
_WORKERS_PER_CORE = 2  # a connection stays with one worker, and the system evens out their load
_MAX_DEFAULT_WORKERS = (
    12  # each takes memory, which a machine with many cores may not have to spare
)


@dataclass(frozen=True)
class Options:
    host: str
    port: int
    workers: int
    threads: int
    prefix: str
    embed_origins: str
    server: str
    user_models: bool


def parse(arguments: Sequence[str] | None) -> Options:
    parser = argparse.ArgumentParser(prog="spikestep")
    add_flags(parser)
    return from_flags(parser.parse_args(arguments))


def from_flags(flags: argparse.Namespace) -> Options:
    return Options(**{field.name: getattr(flags, field.name) for field in fields(Options)})


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option. Its default comes from the environment, if it is set there."""

    def add(flag: str, kind: Callable[[str], object], default: object, meaning: str) -> None:
        variable = "SPIKESTEP_" + flag.upper().replace("-", "_")
        value = os.environ.get(variable)
        # Kubernetes sets SPIKESTEP_PORT to an address when a service is named spikestep.
        if not value or value.startswith("tcp://"):
            value = str(default)
        parser.add_argument(
            f"--{flag}", type=kind, default=value, help=f"{meaning} [{variable}; {default}]"
        )

    workers = min(_WORKERS_PER_CORE * _usable_cores(), _MAX_DEFAULT_WORKERS)
    server = "waitress" if os.name == "nt" else "gunicorn"
    add("host", str, "127.0.0.1", "address to listen on; 0.0.0.0 serves the whole network")
    add("port", _count(_MAX_PORT), 8050, "port to listen on")
    add("workers", _count(_MAX_COUNT), workers, "gunicorn's worker processes")
    add("threads", _count(_MAX_COUNT), 8, "threads in each worker")
    add("prefix", _prefix, "/", "path under which a proxy shows the app")
    add("embed-origins", _origins, "*", "sites that may embed a page, separated by spaces")
    add("server", _server, server, "gunicorn or waitress")
    add("user-models", _switch, "on", "on or off: whether users may send models of their own")


def _usable_cores() -> int:
    """Return how many cores this process may use, within a container's limit if there is one."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # there is no such file, or its quota is "max"
        return cores


def _count(most: int) -> Callable[[str], int]:
    """Return a parser of whole numbers from 1 to `most`."""

    def parse_count(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", text) or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {most}")
        return int(text)

    return parse_count


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[\w./@~%+-]*", text, re.ASCII) or "//" in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not a path such as /spikestep/")
    path = text.strip("/")
    return f"/{path}/" if path else "/"


def _origins(text: str) -> str:
    if not re.fullmatch(r"[\w.:/*' -]+", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as https://example.edu")
    return text


def _switch(text: str) -> bool:
    if text not in ("on", "off"):
        raise argparse.ArgumentTypeError(f"{text!r} is neither on nor off")
    return text == "on"


def _server(text: str) -> str:
    if text not in ("gunicorn", "waitress"):
        raise argparse.ArgumentTypeError(f"{text!r} is neither gunicorn nor waitress")
    return text
