"""The app works away from the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import pytest

from callbacks.server import options
from tests.servers import ROOT, free_port, running

SHIPPED = ["app.py", "assets", "callbacks", "layouts", "solvers"]


def check_served(url):
    for asset in (path for path in (ROOT / "assets").rglob("*") if path.is_file()):
        with urllib.request.urlopen(url + asset.relative_to(ROOT).as_posix()) as response:
            assert response.read() == asset.read_bytes()
    request = urllib.request.Request(
        f"{url}api/compare", b"{}", {"Content-Type": "application/json"}
    )
    with urllib.request.urlopen(request) as response:
        assert "only Strang fires all 7" in json.load(response)["verdict"]


def copy(name, folder):
    if (ROOT / name).is_dir():
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copy(ROOT / name, folder)


def test_a_wheel_built_from_a_git_url(tmp_path):
    repository = tmp_path / "repository"
    target = tmp_path / "installed"
    repository.mkdir()
    for name in [*SHIPPED, "pyproject.toml", "README.md"]:
        copy(name, repository)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        subprocess.run(git + command, check=True)
    pip = [sys.executable, "-m", "pip", "-q"]
    offline = ["--no-deps", "--no-index"]
    source = f"git+{repository.as_uri()}"
    subprocess.run(
        [*pip, "wheel", *offline, "--no-build-isolation", "-w", tmp_path, source], check=True
    )
    subprocess.run([*pip, "install", *offline, "-t", target, *tmp_path.glob("*.whl")], check=True)
    for source in (ROOT / "solvers").rglob("*.py"):  # with its date, Numba's cache spares a compile
        installed = target / source.relative_to(ROOT)
        shutil.copystat(source, installed)
        (installed.parent / "__pycache__").mkdir(exist_ok=True)
        for cached in source.parent.glob(f"__pycache__/{source.stem}.*.nb?"):
            shutil.copy(cached, installed.parent / "__pycache__")
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    environment = os.environ | {"PYTHONPATH": str(target)}
    with running(
        [str(target / "bin/spikestep"), "--port", str(port)], url, cwd="/", env=environment
    ):
        check_served(url)


def test_gunicorn_takes_the_server_and_a_prefix_from_the_environment():
    port = free_port()
    command = [
        sys.executable,
        "-m",
        "gunicorn",
        "--no-control-socket",
        "-b",
        f"127.0.0.1:{port}",
        "app:server",
    ]
    url = f"http://127.0.0.1:{port}/user/a/"
    with running(command, url, env=os.environ | {"SPIKESTEP_PREFIX": "user/a"}):
        check_served(url)


def test_flags_beat_the_environment(monkeypatch):
    assert options.parse([]).host == "127.0.0.1"
    monkeypatch.setenv("SPIKESTEP_PORT", "9000")
    assert (options.parse([]).port, options.parse(["--port", "9001"]).port) == (9000, 9001)
    with pytest.raises(SystemExit):
        options.parse(["--prefix", '"><script>'])


def test_hadolint_accepts_the_dockerfile():
    hadolint = Path(sys.executable).parent / "hadolint"
    assert subprocess.run([hadolint, ROOT / "Dockerfile"]).returncode == 0


@pytest.mark.image
@pytest.mark.skipif(
    os.geteuid() != 0 or not Path("/usr/bin/python3").exists(),
    reason="needs root, to become the image's user, and a Python that this user can read",
)
def test_the_dockerfiles_steps_outside_a_container():
    steps = re.findall(
        r"^([A-Z]+) (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.M
    )
    with tempfile.TemporaryDirectory() as name:
        image = Path(name)
        work = image / "work"
        scratch = image / "tmp"
        port = free_port()
        work.mkdir()
        scratch.mkdir()
        image.chmod(0o755)
        scratch.chmod(0o777)
        subprocess.run(
            ["/usr/bin/python3", "-m", "venv", "--without-pip", image / "python"], check=True
        )
        python = str(image / "python/bin/python")
        for instruction, argument in steps:
            if instruction == "COPY":
                copy(argument.split()[0], work)
            elif instruction == "RUN":
                # The bare environment has no pip of its own.
                command = argument.replace(
                    "python -m pip", f"{sys.executable} -m pip -q --python python"
                )
                subprocess.run(
                    [python if w == "python" else w for w in command.split()], cwd=work, check=True
                )

        final = dict(steps)
        environment = dict(
            pair.split("=") for pair in final["ENV"].replace("/tmp", str(scratch)).split()
        )
        environment |= {
            "SPIKESTEP_HOST": "127.0.0.1",
            "SPIKESTEP_PORT": str(port),
            "TMPDIR": str(scratch),
        }
        user, group = map(int, final["USER"].split(":"))
        inside = {"cwd": work, "env": environment, "user": user, "group": group, "extra_groups": []}
        health = [python, *json.loads(final["HEALTHCHECK"].split("CMD")[1])[1:]]
        assert (
            subprocess.run(["/usr/bin/touch", "x"], **inside, capture_output=True).returncode != 0
        )
        with running(
            [python, *json.loads(final["CMD"])[1:]], f"http://127.0.0.1:{port}/", **inside
        ) as server:
            check_served(f"http://127.0.0.1:{port}/")
            assert subprocess.run(health, **inside).returncode == 0
            server.terminate()
            assert server.wait(10) == 0
        assert subprocess.run(health, **inside, capture_output=True).returncode != 0
