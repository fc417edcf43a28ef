"""Start a server of our own on loopback, and find a browser. The benchmarks use this too."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def spikestep(port: int, *flags: str) -> list[str]:
    return [sys.executable, str(ROOT / "app.py"), "--port", str(port), *flags]


@contextmanager
def running(command: Sequence[str], url: str, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Run the command in a process group of its own, once `url` answers."""
    options.setdefault("cwd", ROOT)
    process = subprocess.Popen(
        command, start_new_session=True, stdout=subprocess.DEVNULL, **options
    )
    try:
        deadline = time.monotonic() + 120
        while not _answers(url):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{' '.join(command)} did not start")
            time.sleep(0.05)
        yield process
    finally:
        kill(process)


def kill(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is not None:  # its id may be another's by now
        return
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _answers(url: str) -> bool:
    with suppress(OSError), urllib.request.urlopen(url, timeout=30):
        return True
    return False


def chromium() -> str | None:
    """The system's browser, or None for the one that Playwright installs."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def nginx(folder: Path, front: int, replicas: Sequence[int], more: str = "") -> list[str]:
    """The command for the shipped configuration on loopback. It writes `log` and `errors` there."""
    shipped = (ROOT / "deploy/nginx.conf").read_text().replace("/tmp/", f"{folder}/")
    shipped = shipped.replace("listen 8080", f"listen 127.0.0.1:{front}")
    for number, port in enumerate(replicas, 1):
        shipped = shipped.replace(f"app-{number}:8050", f"127.0.0.1:{port}")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path .;" for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid pid; error_log errors warn; "
        f"{'user root;' * (os.geteuid() == 0)} events {{ worker_connections 1024; }} "
        "http { log_format used '$request_method $upstream_addr $status $uri'; access_log log used; "
        f"{folders} {more} {shipped} }}"
    )
    return ["nginx", "-p", str(folder), "-c", "nginx.conf", "-e", "errors"]
