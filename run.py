"""Sets up .venv if need be, then runs the app or the checks. Needs Python 3.11 or later.

python3 run.py [flags of the app]     serve
python3 run.py COMMAND [its flags]    advise, compare or open; --help describes them
python3 run.py check [pytest flags]   ruff, import-linter, mypy and pytest, with a browser
"""

import os
import shutil
import subprocess
import sys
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


def install(requirements: str) -> None:
    wanted = "".join((ROOT / name).read_text() for name in ("requirements.txt", requirements))
    stamp = ENVIRONMENT / f"installed-{requirements}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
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
