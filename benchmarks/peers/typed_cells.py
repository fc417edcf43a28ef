"""Type recipes beside generated cells in one simulator. Each run is saved as NUMBER.npz.

Arguments: the simulator's name, and a folder with jobs.json. It prints what went wrong, as JSON.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

Job = dict[str, Any]
Arrays = dict[str, Any]  # t, each variable, and the times of any resets

SIMULATOR = sys.argv[1]
FOLDER = Path(sys.argv[2])


def in_brian(job: Job) -> Arrays:
    import brian2 as b2

    b2.prefs.codegen.target = "numpy"
    time = "(t_mid/ms)" if "t_mid" in job["recipe"] else "(t/ms)"
    typed = vars(b2) | job | {"equations": job["equations"].replace("TIME", time)}
    exec(job["recipe"], typed)
    cells = typed["cells"]
    cells.set_states({f"x_{name}": value for name, value in job["start"].items()})
    states = b2.StateMonitor(cells, [f"x_{name}" for name in job["start"]], record=0)
    spikes = [b2.SpikeMonitor(cells)] if "threshold" in job else []
    network = b2.Network(cells, states, *spikes)
    network.run(job["duration"] * b2.ms + b2.defaultclock.dt, namespace={})
    arrays = {name: getattr(states, f"x_{name}")[0] for name in job["start"]}
    return arrays | {"t": states.t / b2.ms, "resets": spikes[0].t / b2.ms if spikes else []}


def load_mechanisms(jobs: list[Job]) -> None:
    import neuron

    for job in jobs:
        (FOLDER / f"{job['mechanism']}.mod").write_text(job["text"])
    compiler = Path(sys.executable).with_name("nrnivmodl")
    subprocess.run([compiler, "-incflags", "-O0"], cwd=FOLDER, check=True, stdout=sys.stderr)
    neuron.load_mechanisms(str(FOLDER))


def section(nanofarads: float) -> Any:
    """One of 100 µm², on which a conductance of 1 S/cm² is 1 µS, with no resistance along it."""
    from neuron import h

    made = h.Section()
    made.L = made.diam = np.sqrt(100 / np.pi)
    made.cm = 1000 * nanofarads
    made.Ra = 1e-6
    return made


def in_neuron(job: Job) -> Arrays:
    from neuron import h

    soma = section(1)
    cell = getattr(h, job["mechanism"])(soma(0.5))
    voltages = {"v": soma(0.5)}
    if constants := job.get("dendrite"):
        dendrite = section(constants["cd"])
        dendrite.connect(soma(0.5))
        dendrite.insert("pas")
        dendrite.g_pas = constants["gd"]
        dendrite.e_pas = constants["rest"]
        dendrite.Ra /= constants["gc"] * dendrite(0.5).ri()
        voltages["vd"] = dendrite(0.5)

    def set_voltages() -> None:
        for name, segment in voltages.items():
            segment.v = job["start"][name]

    _handler = h.FInitializeHandler(0, set_voltages)
    vectors = {"t": h.Vector().record(h._ref_t), "resets": h.Vector()}
    for name in job["start"]:
        source = voltages[name]._ref_v if name in voltages else getattr(cell, f"_ref_x_{name}")
        vectors[name] = h.Vector().record(source)
    if "NET_RECEIVE" in job["text"]:
        connection = h.NetCon(cell, None)
        connection.record(vectors["resets"])
    exec(job["recipe"], {"h": h})
    h.tstop = job["duration"] + h.dt
    h.run()
    return {name: vector.to_python() for name, vector in vectors.items()}


def in_myokit(job: Job) -> Arrays:
    import myokit
    import myokit.formats

    protocol = None
    if job["path"].endswith(".mmt"):
        model, protocol, _ = myokit.load(job["path"])
    else:
        model = myokit.formats.importer("cellml").model(job["path"])
    model.get(f"cell.{job['voltage']}").set_label("membrane_potential")
    spread = model.get("cell").add_variable("spread")
    spread.set_rhs(0)
    spread.set_binding("diffusion_current")
    typed = {"myokit": myokit, "model": model, "protocol": protocol}
    exec(job["recipe"], typed)
    log = typed["log"]
    last = typed["sim"].state()
    arrays = {x.name(): [*log[x.qname(), 0], last[x.index()]] for x in model.states()}
    return arrays | {"t": [*log.time(), typed["sim"].time()], "resets": []}


def in_xppaut(job: Job) -> Arrays:
    """The file's last variable holds the time of the latest reset."""
    path = Path(job["path"])
    path.write_text(path.read_text().removesuffix("done\n") + job["recipe"] + "\ndone\n")
    subprocess.run(["xppaut", path.name, "-silent"], cwd=path.parent, capture_output=True)
    t, *columns, latest = np.loadtxt(path.with_name("output.dat")).T
    arrays = dict(zip(job["names"], columns, strict=True))
    return arrays | {"t": t, "resets": np.unique(latest[latest >= 0])}


def main() -> None:
    jobs = json.loads((FOLDER / "jobs.json").read_text())
    os.environ["CFLAGS"] = "-O0"  # for Myokit: the runs are short, and compiling is not
    if SIMULATOR == "neuron":
        load_mechanisms(jobs)
    run = {"brian2": in_brian, "neuron": in_neuron, "myokit": in_myokit, "xppaut": in_xppaut}
    failures = {}
    for number, job in enumerate(jobs):
        try:
            np.savez(FOLDER / f"{number}.npz", **run[SIMULATOR](job))
        except Exception as error:
            failures[number] = repr(error.__cause__ or error)
    print(json.dumps(failures))


main()
