"""What the engine's benchmarks share: one core, a clock, and the peers' own environment."""

import json
import os
import subprocess
import timeit
import tracemalloc
import venv
from collections.abc import Callable
from pathlib import Path
from typing import Any

PEERS = Path(__file__).parent / "peers"
ENVIRONMENT = Path(__file__).parent.parent / ".venv-peers"


def use_one_core() -> None:
    """Child processes inherit this."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    work()
    return min(timeit.repeat(work, number=1, repeat=repeats))


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run_peer(script: str, *arguments: str, python: str | None = None) -> Any:
    """Run a peer's script and read the JSON on its last line. `python` must have the peers."""
    command = [python or _own_python(), str(PEERS / script), *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{script} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def _own_python() -> str:
    """That of the peers' environment, which is made on first use."""
    python, ready = ENVIRONMENT / "bin" / "python", ENVIRONMENT / "ready"
    if not ready.exists():
        venv.create(ENVIRONMENT, with_pip=True)
        install = ["-m", "pip", "install", "-q", "-r", str(PEERS / "requirements.txt")]
        subprocess.run([python, *install], check=True)
        ready.touch()
    return str(python)
