"""The operator's settings, from flags or from SPIKESTEP_* in the environment."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path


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
    def add(flag: str, kind: Callable[[str], object], default: object, meaning: str) -> None:
        variable = "SPIKESTEP_" + flag.upper().replace("-", "_")
        value = os.environ.get(variable) or str(default)
        # Kubernetes sets SPIKESTEP_PORT to an address when a service is named spikestep.
        value = str(default) if value.startswith("tcp://") else value
        parser.add_argument(
            f"--{flag}", type=kind, default=value, help=f"{meaning} [{variable}; {default}]"
        )

    add("host", str, "127.0.0.1", "address to listen on; 0.0.0.0 serves the whole network")
    add("port", _count(65535), 8050, "port to listen on")
    # A connection stays with one worker. With two to a core, the system evens out their load.
    add("workers", _count(256), min(2 * _cores(), 12), "gunicorn's worker processes")
    add("threads", _count(256), 8, "threads in each worker")
    add("prefix", _prefix, "/", "path under which a proxy shows the app")
    add("embed-origins", _origins, "*", "sites that may embed a page, separated by spaces")
    add("server", _server, "waitress" if os.name == "nt" else "gunicorn", "gunicorn or waitress")
    add("user-models", _switch, "on", "on or off: whether users may send models of their own")


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:  # a container's CPU limit
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores or 1, -(-int(quota) // int(period)))
    except (OSError, ValueError):
        return cores or 1


def _count(most: int) -> Callable[[str], int]:
    def parse_count(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", text) or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {most}")
        return int(text)

    return parse_count


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[\w./@~%+-]*", text, re.ASCII) or "//" in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not a path such as /spikestep/")
    return f"/{text.strip('/')}/".replace("//", "/")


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
