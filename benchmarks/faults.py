"""A class works through nginx and two replicas, among malformed requests. Halfway, one is killed.

It starts its own servers on loopback, and fails on any 5xx, hang, traceback or lost setting.
"""

import argparse
import http.client
import json
import math
import shutil
import socket
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from random import Random
from urllib.parse import parse_qsl, urlencode

from benchmarks.malformed import Request, request_number
from callbacks.server.quick import edition
from tests.servers import free_port, kill, nginx, running, spikestep

PREFIX = "/spikestep/"
STUDENTS, SENDERS = 12, 4
HANG = 50  # seconds of silence; a plain export may keep 40
_DOWN = "temporarily disabled"  # which nginx must never say of the replica that lives
FOLLOWED = 1.0  # seconds, after which a sender hangs up on work that was accepted


def exchange(port: int, request: Request) -> tuple[str, bytes]:
    """The status, or what happened instead. By hand, since http.client refuses bad headers."""
    headers = {"Host": "127.0.0.1", "Content-Type": "application/json", **dict(request.headers)}
    lines = [f"{request.method} {PREFIX}{request.path} HTTP/1.1"]
    lines += [f"Content-Length: {len(request.body)}", *map(": ".join, headers.items()), "", ""]
    try:
        with socket.create_connection(("127.0.0.1", port), HANG) as connection:
            with suppress(ConnectionError):  # a refusal may come before the body is through
                connection.sendall("\r\n".join(lines).encode() + request.body)
            with closing(http.client.HTTPResponse(connection, method=request.method)) as response:
                response.begin()
                body, end = b"", time.monotonic() + FOLLOWED
                while (part := response.read1()) and (body := body + part):
                    if response.chunked and time.monotonic() > end:
                        break
                return str(response.status), body
    except TimeoutError:
        return "hang", b""
    except (OSError, http.client.HTTPException):
        return "broken", b""


class Trial:
    def __init__(self, port: int, seed: int, seconds: float) -> None:
        self.port, self.seed, self.end = port, seed, time.monotonic() + seconds
        self.over, self.killed_at = threading.Event(), math.inf
        self.outcomes: list[tuple[str, str]] = []
        self.faults: list[str] = []
        self.waits: list[float] = []
        self.tries: list[str] = []

    def send(self, numbers: Iterator[int]) -> None:
        for number in numbers:
            if time.monotonic() > self.end:
                return
            kind, request = request_number(number, self.seed)
            for _ in range(5):
                began, (status, _body) = time.monotonic(), exchange(self.port, request)
                was_cut = status in ("502", "broken") and began - 1 < self.killed_at < math.inf
                if status != "429" and not was_cut:
                    break
                time.sleep(0.1)
            self.outcomes.append((kind, status))
            if not "200" <= status < "500":
                self.faults.append(f"{status}: number {number}, {kind}, {request.path[:60]}")

    def study(self, student: int) -> None:
        """Like the page, it asks again after a failure. The frame must be of its own settings."""
        draw = Random(student)
        while not self.over.wait(draw.uniform(0.5, 1.5)):
            fields = {"h": f"0.{draw.randint(1, 9)}5", "amplitude": str(11 + student)}
            request = draw.choice(
                [
                    Request("POST", "api/compare", json.dumps(fields).encode()),
                    Request("GET", f"api/compare?{urlencode({'edition': edition()} | fields)}"),
                ]
            )
            began, shown = time.monotonic(), dict[str, str]()
            while not shown and time.monotonic() - began < HANG:
                status, body = exchange(self.port, request)
                self.tries.append(status)
                if status == "200":
                    shown = dict(parse_qsl(json.loads(body)["link"].lstrip("?")))
                else:
                    time.sleep(0.2)
            self.waits.append(time.monotonic() - began)
            if not fields.items() <= shown.items():
                self.faults.append(f"lost: student {student} asked for {fields}, and got {shown}")

    def report(self) -> None:
        for kind in sorted({kind for kind, _ in self.outcomes}):
            statuses = Counter(status for its, status in self.outcomes if its == kind)
            print(f"{kind}: {statuses.total()}, {dict(sorted(statuses.items()))}")
        waits = sorted(self.waits)
        print(
            f"{STUDENTS} students: {len(waits)} changes, answered {dict(Counter(self.tries))}, "
            f"median {waits[len(waits) // 2]:.3f} s, longest {waits[-1]:.1f} s"
        )
        print(f"{len(self.faults)} faults", *self.faults[:50], sep="\n")


def run(count: int, seed: int, seconds: float, folder: Path) -> bool:
    front, *ports = (free_port() for _ in range(3))
    with ExitStack() as stack:
        log = stack.enter_context((folder / "replicas").open("w"))
        doomed, _ = (
            stack.enter_context(
                running(
                    spikestep(port, "--prefix", PREFIX, "--workers", "2"),
                    f"http://127.0.0.1:{port}/health",
                    stderr=log,
                )
            )
            for port in ports
        )
        stack.enter_context(
            running(nginx(folder, front, ports), f"http://127.0.0.1:{front}{PREFIX}")
        )
        began, trial, numbers = time.monotonic(), Trial(front, seed, seconds), iter(range(count))
        pool = stack.enter_context(ThreadPoolExecutor(STUDENTS + SENDERS))
        stack.callback(trial.over.set)
        students = [pool.submit(trial.study, student) for student in range(STUDENTS)]
        senders = [pool.submit(trial.send, numbers) for _ in range(SENDERS)]
        while len(trial.outcomes) < count / 2 and not any(sender.done() for sender in senders):
            time.sleep(0.05)
        trial.killed_at = time.monotonic()
        kill(doomed)
        for sender in senders:
            sender.result()
        trial.over.set()
        for student in students:
            student.result()
    print(f"{len(trial.outcomes)} of {count} requests in {time.monotonic() - began:.0f} s")
    errors = (folder / "errors").read_text().splitlines()
    trial.faults += [line for line in errors if f"127.0.0.1:{ports[1]}/" in line and _DOWN in line]
    trial.report()
    logged = (folder / "replicas").read_text()
    if tracebacks := logged.count("Traceback"):
        print(f"{tracebacks} tracebacks in the replicas' log")
    return len(trial.outcomes) == count and not trial.faults and not tracebacks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20_000, help="of malformed requests")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=900, help="after which no more are sent")
    flags = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="spikestep-faults-"))
    if not run(flags.count, flags.seed, flags.seconds, folder):
        sys.exit(f"The logs are in {folder}")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
