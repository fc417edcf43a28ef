"""The two built-in cells with resets, written anew for Brian 2. Prints one line of JSON."""

import json
import sys
from pathlib import Path
from typing import Any

import brian2 as b2

# The equations, the threshold and the reset.
CELLS = {
    "izhikevich": (
        "dv/dt = (0.04*v**2 + 5*v + 140 - u + I)/ms : 1\ndu/dt = a*(b*v - u)/ms : 1",
        "v >= 30",
        "v = c; u += d",
    ),
    "adaptive-exponential": (
        "dV/dt = (g_L*(E_L - V) + g_L*delta_T*exp((V - V_T)/delta_T) - w + I)/C/ms : 1\n"
        "dw/dt = (a*(V - E_L) - w)/tau_w/ms : 1",
        "V >= V_T + 5*delta_T",
        "V = V_r; w += b",
    ),
}


def trace(job: dict[str, Any]) -> dict[str, list[float]]:
    equations, threshold, reset = CELLS[job["model"]]
    equations += "\nI = {}*int(t_mid >= {}*ms and t_mid < {}*ms) : 1".format(*job["pulse"])
    typed = vars(b2) | {"equations": equations, "threshold": threshold, "reset": reset}
    exec(job["recipe"], typed)
    cells, watch = typed["cells"], job["watch"]
    cells.set_states(job["start"])
    states, spikes = b2.StateMonitor(cells, watch, record=0), b2.SpikeMonitor(cells)
    constants = {x: value for x, value in job["constants"].items() if x != "I"}
    b2.Network(cells, states, spikes).run(job["end"] * b2.ms, namespace=constants)
    values = [*getattr(states, watch)[0], getattr(cells, watch)[0]]
    return {"trace": values, "spikes": list(spikes.t / b2.ms)}


b2.prefs.codegen.target = "numpy"
traces = [trace(job) for job in json.loads(Path(sys.argv[1]).read_text())]
print(json.dumps({"version": b2.__version__, "traces": traces}))
