"""Type recipes into NEURON. Reads a file of jobs, and prints one line of JSON."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import neuron
from neuron import h

MECHANISMS = {
    "hodgkin-huxley": "hh",
    "wang-buzsaki": "wang_buzsaki",
    "calcium": "calcium_cell",
    "gates-first": "hh",
}


def load_mechanisms(folder: str) -> None:
    for source in Path(__file__).parent.glob("*.mod"):
        shutil.copy(source, folder)
    compiler = Path(sys.executable).with_name("nrnivmodl")
    subprocess.run([compiler], cwd=folder, check=True, stdout=sys.stderr)
    neuron.load_mechanisms(folder)


def trace(job: dict[str, Any]) -> list[float]:
    mechanism, soma = MECHANISMS[job["model"]], h.Section()
    soma.L = soma.diam = 10
    soma.insert(mechanism)
    middle = soma(0.5)
    if mechanism == "hh":
        soma.ena, soma.ek, middle.hh.el, h.usetable_hh = 55, -77, -61, 0
    clamp, (amplitude, on, off) = h.IClamp(middle), job["pulse"]
    clamp.delay, clamp.dur, clamp.amp = on, off - on, amplitude * middle.area() * 1e-5

    def set_states() -> None:
        for name, value in job["start"].items():
            if name != job["watch"]:
                setattr(middle, f"{name}_{mechanism}", value)

    _handler, voltage = h.FInitializeHandler(set_states), h.Vector().record(middle._ref_v)
    exec(job["recipe"], {"h": h})
    h.v_init, h.tstop = job["start"][job["watch"]], job["end"]
    h.run()
    return list(voltage)


with tempfile.TemporaryDirectory() as scratch:
    load_mechanisms(scratch)
    traces = [trace(job) for job in json.loads(Path(sys.argv[1]).read_text())]
print(json.dumps({"version": neuron.__version__, "traces": traces}))
