"""Sets up .venv if need be, then runs the app or the checks. Needs Python 3.11 to 3.15.

python3 run.py [flags of the app]     serve
python3 run.py COMMAND [its flags]    advise, compare or open; --help describes them
python3 run.py check [pytest flags]   ruff, import-linter, mypy and pytest, with a browser
"""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TextIO

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def run(*command: str, output: TextIO | None = None) -> None:
    if status := subprocess.call(command, cwd=ROOT, stdout=output):
        sys.exit(status)


def lack_of_wheels() -> str:
    """Why pip would fail here after minutes of compiling, and what to do. Empty if it would not."""
    python, (libc, release) = sys.version_info[:2], platform.libc_ver()
    system, machine = platform.system(), platform.machine().lower()
    glibc = tuple(map(int, release.split(".")[:2])) if libc == "glibc" else ()
    is_usual = platform.python_implementation() == "CPython" and sys.maxsize > 2**32
    if not is_usual or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "this kind of Python. Use the ordinary 64-bit one from python.org"
    if system == "Linux" and glibc < (2, 28):
        return "a Linux without glibc 2.28 or later, such as Alpine. Use the Dockerfile"
    place, oldest, newest = "", 11, 15
    if (system, machine) == ("Darwin", "x86_64"):
        place, newest = " on an Intel Mac", 13
    elif system == "Windows" and "arm64" in sysconfig.get_platform():
        place, oldest, newest = " on Windows for Arm", 12, 14
    elif system == "Linux" and glibc < (2, 39):
        place, newest = " on a Linux with glibc before 2.39", 14
    if (3, oldest) <= python <= (3, newest):
        return ""
    return f"Python {python[0]}.{python[1]}{place}. Run this with Python 3.{oldest} to 3.{newest}"


def is_foreign() -> bool:
    """Whether another Python made .venv, or the one that made it has gone or been upgraded."""
    settings = ENVIRONMENT / "pyvenv.cfg"
    if not settings.exists():
        return False
    if f"= {sys.version_info[0]}.{sys.version_info[1]}." not in settings.read_text("utf-8"):
        return True
    probe = (
        "import platform as p, sys; print(sys.implementation.cache_tag, p.machine(), sys.maxsize)"
    )
    try:
        theirs = subprocess.check_output([PYTHON, "-Ic", probe], stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return True
    ours = f"{sys.implementation.cache_tag} {platform.machine()} {sys.maxsize}"
    return theirs.decode().strip() != ours


def install(requirements: str) -> None:
    wanted = "".join((ROOT / name).read_text() for name in ("requirements.txt", requirements))
    stamp = ENVIRONMENT / f"installed-{requirements}"
    must_rebuild = is_foreign()
    if not must_rebuild and stamp.exists() and stamp.read_text() == wanted:
        return
    if lack := lack_of_wheels():
        sys.exit(f"Some packages that Spikestep needs have no ready-made wheels for {lack}.")
    if must_rebuild:
        print("Another Python made .venv, so it is being made again.", file=sys.stderr)
        venv.create(ENVIRONMENT, clear=True, with_pip=True, symlinks=os.name != "nt")
    # On stderr, since a program may be reading a command's JSON from stdout.
    print(f"Installing {requirements} into .venv. This happens once.", file=sys.stderr)
    if not Path(PYTHON).exists() or not any(ENVIRONMENT.glob("*/pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--no-compile")
    run(*pip, "-r", requirements, output=sys.stderr)
    stamp.write_text(wanted)


def install_test_programs() -> bool:
    """From Debian's packages where we may. Tells whether there is a browser now."""
    browsers = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    programs = {"nginx": "nginx", "xppaut": "xppaut", "node": "nodejs", "zbarimg": "zbar-tools"}
    missing = [package for name, package in programs.items() if not shutil.which(name)]
    has_browser = any(map(shutil.which, browsers))
    if not shutil.which("apt-get") or os.geteuid() != 0:
        return has_browser
    if packages := missing + ([] if has_browser else ["chromium"]):
        os.environ["DEBIAN_FRONTEND"] = "noninteractive"
        run("apt-get", "-qq", "update")
        run("apt-get", "-qq", "install", "--no-install-recommends", *packages)
    return True


def check(flags: list[str]) -> None:
    with ThreadPoolExecutor() as background:
        has_browser = background.submit(install_test_programs)
        install("requirements-dev.txt")
        # Or each process of the tests would compile the engine for itself.
        compiled = background.submit(run, PYTHON, "-c", "from app import server")
        run(PYTHON, "-m", "ruff", "check", ".")
        run(PYTHON, "-m", "ruff", "format", "--check", ".")
        run(str(Path(PYTHON).with_name("lint-imports")), "--no-cache")
        run(PYTHON, "-m", "mypy")
        compiled.result()
        if not has_browser.result():
            run(PYTHON, "-m", "playwright", "install", "chromium")
    run(PYTHON, "-m", "pytest", "-q", "-n", "2", "--dist", "worksteal", *flags)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Spikestep needs Python 3.11 or later.")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # pip leaves compiling to the first import
    if arguments[:1] == ["check"]:
        check(arguments[1:])
        return
    install("requirements.txt")
    command = [PYTHON, str(ROOT / "app.py"), *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))  # in the caller's folder, where relative paths start
    else:
        os.execv(PYTHON, command)  # so that signals reach the server


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
