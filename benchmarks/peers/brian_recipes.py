"""Type recipes into Brian 2. Reads a file of jobs, and prints one line of JSON."""

import json
import re
import sys
from pathlib import Path
from typing import Any

import brian2 as b2


def equations(job: dict[str, Any]) -> str:
    formulas, (amplitude, on, off) = dict(job["definitions"]), job["pulse"]
    if amplitude:
        formulas[job["input"]] = f"{amplitude}*int(t >= {on} and t < {off})"
    lines = [f"d{x}/dt = ({rate})/ms : 1" for x, rate in job["rates"].items()]
    lines += [f"{name} = {formula} : 1" for name, formula in formulas.items()]
    lines += [f"{name} : 1 (constant)" for name in job["constants"] if name not in formulas]
    return re.sub(r"\bt\b", "(t_mid/ms)", "\n".join(lines).replace("^", "**"))


def trace(job: dict[str, Any]) -> list[float] | str:
    """Or else Brian's refusal."""
    typed = vars(b2) | {"equations": equations(job)}
    exec(job["recipe"], typed)
    cells = typed["cells"]
    values = job["constants"] | job["start"]
    cells.set_states({x: values[x] for x in values.keys() - cells.equations.subexpr_names})
    monitor = b2.StateMonitor(cells, job["watch"], record=0)
    try:
        b2.Network(cells, monitor).run(job["end"] * b2.ms, namespace={})
    except b2.BrianObjectException as error:
        return str(error.__cause__)
    return [*getattr(monitor, job["watch"])[0], getattr(cells, job["watch"])[0]]


b2.prefs.codegen.target = "numpy"
traces = [trace(job) for job in json.loads(Path(sys.argv[1]).read_text())]
print(json.dumps({"version": b2.__version__, "traces": traces}))
