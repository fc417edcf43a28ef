"""Sets up .venv if need be, then serves the app or runs the checks. Needs Python 3.11 or later.

python3 run.py [flags of the app]     serve
python3 run.py check [pytest flags]   ruff, mypy and pytest, with a browser
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def run(*command: str) -> None:
    if status := subprocess.call(command, cwd=ROOT):
        sys.exit(status)


def install(requirements: str) -> None:
    wanted = "".join((ROOT / name).read_text() for name in ("requirements.txt", requirements))
    stamp = ENVIRONMENT / f"installed-{requirements}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing {requirements} into .venv. This happens once.", flush=True)
    if not Path(PYTHON).exists() or not any(ENVIRONMENT.glob("*/pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    run(PYTHON, "-m", "pip", "install", "--quiet", "-r", requirements)
    stamp.write_text(wanted)


def install_test_programs() -> None:
    """From Debian's packages where we may. Elsewhere, tests skip any that is not a browser."""
    browsers = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    missing = [name for name in ("nginx", "xppaut") if not shutil.which(name)]
    has_browser = any(map(shutil.which, browsers))
    if shutil.which("apt-get") and os.geteuid() == 0:
        if packages := missing + ([] if has_browser else ["chromium"]):
            os.environ["DEBIAN_FRONTEND"] = "noninteractive"
            run("apt-get", "-qq", "update")
            run("apt-get", "-qq", "install", "--no-install-recommends", *packages)
    elif not has_browser:
        run(PYTHON, "-m", "playwright", "install", "chromium")


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Spikestep needs Python 3.11 or later.")
    if arguments[:1] == ["check"]:
        install("requirements-dev.txt")
        install_test_programs()
        run(PYTHON, "-m", "ruff", "check", ".")
        run(PYTHON, "-m", "ruff", "format", "--check", ".")
        run(PYTHON, "-m", "mypy")
        run(PYTHON, "-m", "pytest", "-q", "-n", "2", *arguments[1:])
        return
    install("requirements.txt")
    command = [PYTHON, str(ROOT / "app.py"), *arguments]
    if os.name == "nt":
        run(*command)
    else:
        os.execv(PYTHON, command)  # so that signals reach the server


if __name__ == "__main__":
    main(sys.argv[1:])
