"""Add recipes to .ode files and run XPPAUT. Reads a file of jobs, and prints one line of JSON."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# A file's own options, all of which a recipe must override.
EARLIER = "@ meth=cvode, dt=1, total=3, nout=7, maxstor=10, bound=1"


def ode_text(job: dict[str, Any]) -> str:
    formulas, (amplitude, on, off) = job["definitions"], job["pulse"]
    if amplitude:
        formulas = {job["input"]: f"{amplitude}*heav(t - {on})*heav({off} - t)"} | formulas
    lines = [f"par {x}={value!r}" for x, value in job["constants"].items() if x not in formulas]
    lines += [f"{name} = {formula}" for name, formula in formulas.items()]
    lines += [f"{x}' = {rate}" for x, rate in job["rates"].items()]
    lines += [f"init {x}={value!r}" for x, value in job["start"].items()]
    return "\n".join([*lines, EARLIER, job["recipe"], "done", ""])


def trace(job: dict[str, Any]) -> tuple[list[float], str]:
    """With all that the program printed."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text(ode_text(job))
        command = ["xppaut", "model.ode", "-silent"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)
        rows = Path(folder, "output.dat").read_text().splitlines()
    column = 1 + list(job["rates"]).index(job["watch"])
    return [float(row.split()[column]) for row in rows], done.stdout + done.stderr


traces, logs = zip(*map(trace, json.loads(Path(sys.argv[1]).read_text())), strict=True)
version = re.search(r"XPPAUT (\d[\d.]*)", logs[0])
print(json.dumps({"version": version[1] if version else "", "traces": traces}))
