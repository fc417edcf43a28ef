"""Each kind of reset against its peer, and the order that it leaves. See docs/benchmarks.md."""

import argparse
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import solvers
from benchmarks import recipes
from benchmarks.harness import PEERS, run_peer
from solvers.core.arrays import Floats
from solvers.formats import ode_text
from solvers.simulators import SIMULATORS
from solvers.system.model import Resets

DATA = recipes.DATA.with_name("brian-resets.json")
IZHIKEVICH, ADEX = "izhikevich", "adaptive-exponential"
VARIANTS: dict[str, dict[str, Any]] = {
    "bursts": {"parameters": {"c": -50, "d": 2}},
    "start above": {"initial": {"v": 35}},
    "reset above": {"parameters": {"V_r": -40, "b": 800}},
}


class Case(NamedTuple):
    model: str
    method: str
    h: float
    variant: str = ""


USUAL = [
    *(Case(IZHIKEVICH, method, h) for method in ("euler", "rk4") for h in (0.1, 0.5)),
    Case(IZHIKEVICH, "euler", 0.1, "bursts"),
    *(Case(ADEX, method, 0.1) for method in ("euler", "rk4")),
]
IN_BRIAN = [
    *USUAL,
    Case(IZHIKEVICH, "euler", 0.1, "start above"),
    Case(ADEX, "euler", 0.1, "reset above"),
]


def our_run(case: Case, resets: Resets, **options: Any) -> solvers.Run:
    model, method, h = case[:3]
    return solvers.simulate(
        model, method, h, resets=resets, **VARIANTS.get(case.variant, {}), **options
    )


def in_xppaut(case: Case, options: str = "") -> tuple[solvers.Run, Floats]:
    """With an input that is on throughout, since XPPAUT reads an edge at other times."""
    model = solvers.get_model(case.model)
    run = our_run(case, "interpolated", stimulus=solvers.Pulse(model.usual_current, -1, 1000))
    settings = {"t_on": -1, "t_off": 1000, **run.problem.parameters}
    text = ode_text(model).removesuffix("done\n")
    for name, value in settings.items():
        text = re.sub(rf"(?<= ){name}=[-\d.e]+", f"{name}={value}", text, count=1)
    recipe = SIMULATORS["xppaut"].recipe(solvers.get_method(case.method), run.problem, case.h)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text(f"{text}{recipe}\n{options}\ndone\n")
        subprocess.run(["xppaut", "model.ode", "-silent"], cwd=folder, capture_output=True)
        return run, np.loadtxt(Path(folder, "output.dat"))[:, 1]


def in_brian(python: str | None) -> list[dict[str, Any]]:
    runs, kept = [our_run(case, "end") for case in IN_BRIAN], []
    jobs = [
        recipes.job_for("brian2", recipes.Case(*case), run)
        for case, run in zip(IN_BRIAN, runs, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "jobs.json")).write_text(json.dumps(jobs))
        if python:
            found = json.loads(subprocess.check_output([python, PEERS / "brian_resets.py", path]))
        else:
            found = run_peer("brian_resets.py", str(path))
    for case, run, theirs in zip(IN_BRIAN, runs, found["traces"], strict=True):
        gap, every = np.abs(run[run.model.watch] - theirs["trace"]).max(), len(run.t) // 60
        print(f"Brian {case}: {gap:.1e} mV; {len(theirs['spikes'])} spikes to {run.spike_count}")
        trace = [float(f"{x:.10g}") for x in theirs["trace"][::every]]
        record = {"version": found["version"], "case": case, "every": every, "trace": trace}
        kept.append(record | {"spikes": np.round(theirs["spikes"], 6).tolist()})
    return kept


def orders() -> None:
    steps = np.geomspace(0.0005, 0.02, 12)
    for model in (IZHIKEVICH, ADEX):
        truth = solvers.reference(model)
        for method in ("euler", "exponential-midpoint", "rk4"):
            for resets in ("end", "interpolated"):
                errors = [
                    our_run(Case(model, method, h), resets).timing_error(truth) for h in steps
                ]
                order = np.polyfit(np.log(steps), np.log(np.array(errors, float)), 1)[0]
                print(f"{model}, {method}, {resets}: order {order:.2f}, {errors[-1]:.1e} at 0.02")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", help="one that has Brian 2, in place of .venv-peers")
    parser.add_argument("--write", action="store_true", help=f"record the traces in {DATA.name}")
    flags = parser.parse_args()
    for case in USUAL:
        run, theirs = in_xppaut(case)
        gap = np.abs(run[run.model.watch] - theirs).max()
        count = np.count_nonzero(np.diff(theirs) < -10)
        print(f"XPPAUT {case}: {gap:.1e} mV; {count} spikes to {run.spike_count}")
    records = in_brian(flags.python)
    if flags.write:
        DATA.write_text("[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n")
    orders()


if __name__ == "__main__":
    main()
