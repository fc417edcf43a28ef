"""Type recipes into Myokit. Reads a file of jobs, and prints one line of JSON."""

import json
import re
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import myokit

# Under the same recipe, this stands in for the module to try its other fixed-step simulation.
WITH_OPENCL = SimpleNamespace(
    Simulation1d=partial(myokit.SimulationOpenCL, precision=myokit.DOUBLE_PRECISION)
)


def model_text(job: dict[str, Any]) -> str:
    formulas = job["constants"] | job["definitions"]
    if amplitude := job["pulse"][0]:
        formulas[job["input"]] = f"{amplitude} * pace"
    lines = ["[[model]]", *(f"cell.{x} = {value!r}" for x, value in job["start"].items())]
    lines += ["[cell]", "time = 0 bind time", "pace = 0 bind pace"]
    lines += ["spread = 0 bind diffusion_current"]
    lines += [f"{name} = {formula}" for name, formula in formulas.items()]
    for x, rate in job["rates"].items():
        lines.append(f"dot({x}) = {rate}" + " label membrane_potential" * (x == job["watch"]))
    return re.sub(r"\bt\b", f"(time + {job['h'] / 2})", "\n".join(lines))


def trace(job: dict[str, Any]) -> list[float]:
    model, protocol = myokit.parse_model(model_text(job)), myokit.Protocol()
    amplitude, on, off = job["pulse"]
    if amplitude:
        protocol.schedule(1, on, off - on)
    module = WITH_OPENCL if job["variant"] == "OpenCL" else myokit
    typed: dict[str, Any] = {"myokit": module, "model": model, "protocol": protocol}
    exec(job["recipe"], typed)
    watched = model.label("membrane_potential")
    return [*typed["log"][watched.qname(), 0], typed["sim"].state()[watched.index()]]


traces = [trace(job) for job in json.loads(Path(sys.argv[1]).read_text())]
print(json.dumps({"version": myokit.__version__, "traces": traces}))
