"""How long heart cells take to open, and to get advice. Give it CellML or .mmt files."""

import argparse
import http.client
import json
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

import solvers
from callbacks.fields.links import packed_source
from tests.servers import free_port, running, spikestep


@contextmanager
def timed(what: str, process: psutil.Process) -> Iterator[None]:
    """Processor time is given too, since it depends less on what else the machine is doing."""

    def used() -> float:
        return sum(sum(p.cpu_times()[:2]) for p in (process, *process.children(recursive=True)))

    began, before = time.perf_counter(), used()
    yield
    seconds = time.perf_counter() - began
    print(f"  {what}: {seconds:.1f} s, and {used() - before:.1f} s of processor time", flush=True)


def frame(port: int, fields: dict[str, str]) -> None:
    connection = http.client.HTTPConnection("127.0.0.1", port)
    headers = {"Content-Type": "application/json"}
    connection.request("POST", "/api/compare", json.dumps(fields), headers)
    answer = connection.getresponse().read()
    assert b"verdict" in answer, answer[-500:]


def on_a_server(path: Path) -> None:
    """A new one, which has not imported Myokit yet."""
    port = free_port()
    with running(spikestep(port, "--workers", "1"), f"http://127.0.0.1:{port}/") as started:
        server = psutil.Process(started.pid)
        fields = {"model": "custom", "source": packed_source(path.read_text())}
        frame(port, {})
        with timed("first frame of Compare", server):
            frame(port, fields)
        with timed("a frame at another step", server):
            frame(port, fields | {"h": "0.1"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    warnings.simplefilter("ignore", UserWarning)
    solvers.advise("hodgkin-huxley", methods="euler")  # loads the engine's machine code
    for path in parser.parse_args().files:
        print(path.name)
        on_a_server(path)
        with timed("load_model", psutil.Process()):
            model = solvers.load_model(path)
        with timed(f"advice on {len(model.names)} variables", psutil.Process()):
            solvers.advise(model)


if __name__ == "__main__":
    main()
