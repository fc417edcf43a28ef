"""Type each recipe into its simulator, and compare with our run. See docs/reference/simulators.md."""

import argparse
import json
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import solvers
from benchmarks.harness import run_peer
from solvers.core.arrays import Floats
from solvers.simulators import SIMULATORS
from solvers.symbolic.printing import plain

DATA = Path(__file__).parent.parent / "tests" / "data" / "simulator-traces.json"
SAMPLES = 100  # about so many of each trace are kept

_CELL = """
inward = 4*(v - 120)/(1 + exp(-(v + 1)/9))
w_inf = 1/(1 + exp(-(v - 12)/9))
par tau_w=3
w' = (w_inf - w)/tau_w
init v=-60
@ total=200
"""
# With a gate that calcium opens.
CALCIUM = f"""v' = (60 - inward - (8*w + 0.2*q)*(v + 84) - 2*(v + 60))/2{_CELL}
c' = -0.005*inward - c/10
q_inf = c^2/(c^2 + 1)
par tau_q=2
q' = (q_inf - q)/tau_q
"""
FORCED = f"v' = (50 + 20*sin(t/5) - inward - 8*w*(v + 84) - 2*(v + 60))/2{_CELL}"
# The paper's neuron, with its voltage last.
GATES_FIRST = """
n' = 0.01*(v + 55)/(1 - exp(-(v + 55)/10))*(1 - n) - 0.125*exp(-(v + 65)/80)*n
m' = 0.1*(v + 40)/(1 - exp(-(v + 40)/10))*(1 - m) - 4*exp(-(v + 65)/18)*m
h' = 0.07*exp(-(v + 65)/20)*(1 - h) - h/(1 + exp(-(v + 35)/10))
v' = iapp - 120*m^3*h*(v - 55) - 36*n^4*(v + 77) - 0.3*(v + 61)
par iapp=0
init v=-66.947065722, n=0.288308137, m=0.041969796, h=0.66216586
@ total=200
"""
TEXTS = {"calcium": CALCIUM, "forced": FORCED, "gates-first": GATES_FIRST}
HH, WB = "hodgkin-huxley", "wang-buzsaki"


class Case(NamedTuple):
    model: str
    method: str
    h: float
    variant: str = ""
    is_kept: bool = True  # for the tests; the others measure a difference that the docs describe


VARIANTS: dict[str, dict[str, Any]] = {
    "steady input": {"stimulus": solvers.Pulse(0), "parameters": {"E_L": -20}, "initial": {"V": 0}},
    "pulse": {"stimulus": solvers.Pulse(10, 50, 150)},
    "off rest": {"initial": {"V": -50}},
    "from x1 = 2": {"initial": {"x1": 2}},
}
_ORDERS = ("neuron-default", "neuron-second-order")
CASES = {
    "neuron": [
        *(Case(HH, order, h) for order in _ORDERS for h in (0.025, 0.1)),
        *(Case(WB, order, h) for order in _ORDERS for h in (0.01, 0.025)),
        *(Case(WB, order, 0.1, is_kept=False) for order in _ORDERS),  # unstable, there and here
        Case(WB, "neuron-default", 0.025, "off rest"),
        Case(WB, "neuron-second-order", 0.025, "off rest", False),
        Case(HH, "neuron-second-order", 0.035, is_kept=False),
        *(Case("calcium", order, 0.1, is_kept=False) for order in _ORDERS),
        *(Case("gates-first", order, 0.1, "pulse") for order in _ORDERS),
    ],
    "myokit": [
        Case(HH, "euler", 0.025),
        *(Case(m, "rush-larsen", 0.025) for m in (HH, WB, "connor-stevens", "regular-spiking")),
        Case("forced", "rush-larsen", 0.1),
        Case(HH, "rush-larsen", 0.025, "OpenCL"),
        Case(HH, "rush-larsen", 0.035, is_kept=False),
        Case("calcium", "rush-larsen", 0.1, is_kept=False),
    ],
    "brian2": [
        *(Case(HH, method, 0.025) for method in ("euler", "rk4")),
        *(Case(m, "exponential-euler", 0.1) for m in (HH, "connor-stevens", "regular-spiking")),
        Case("van-der-pol", "exponential-euler", 0.1, "from x1 = 2"),
        Case("fitzhugh-nagumo", "rk4", 0.5),
        Case("forced", "rk4", 0.1),
        Case(HH, "exponential-euler", 0.035, is_kept=False),
        *(
            Case(m, "exponential-euler", 0.1, is_kept=False)
            for m in ("van-der-pol", WB, "fitzhugh-nagumo", "forced")
        ),
    ],
    "xppaut": [
        *(Case(HH, method, 0.025, "steady input") for method in ("euler", "rk4")),
        *(Case("van-der-pol", method, 0.03) for method in ("euler", "rk4")),
        Case("calcium", "rk4", 0.1),
        *(Case(HH, method, 0.025, is_kept=False) for method in ("euler", "rk4")),
        Case("forced", "rk4", 0.1, is_kept=False),
    ],
}


@cache
def model_named(name: str) -> solvers.Model:
    if name in TEXTS:
        return solvers.model_from_text(TEXTS[name], watch="v")
    return solvers.get_model(name)


def our_run(case: Case) -> solvers.Run:
    return solvers.simulate(
        model_named(case.model), case.method, case.h, **VARIANTS.get(case.variant, {})
    )


def job_for(simulator: str, case: Case, run: solvers.Run) -> dict[str, Any]:
    """The problem as plain formulas and numbers, with the text that is to be typed."""
    problem, model, pulse = run.problem, run.model, run.problem.stimulus
    # Past `recipe`, which refuses a method that is not advised: the benchmark shows why.
    lines = SIMULATORS[simulator].lines(solvers.get_method(case.method), problem, case.h)
    return case._asdict() | {
        "recipe": "\n".join(lines),
        "rates": {x: plain(rate) for x, rate in model.equations.rates.items()},
        "definitions": {x.name: plain(f) for x, f in model.equations.definitions.items()},
        "constants": {c.name: v for c, v in zip(model.constants, problem.constants, strict=True)},
        "start": dict(zip(model.names, run.states[:, 0].tolist(), strict=True)),
        "watch": model.watch,
        "input": model.experiment.input and model.experiment.input.name,
        "pulse": (pulse.amplitude, pulse.start, pulse.stop) if pulse else (0, 0, 1),
        "end": run.t[-1],
    }


def run_there(simulator: str, jobs: list[dict[str, Any]], python: str | None) -> Any:
    script = f"{simulator.removesuffix('2')}_recipes.py"
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "jobs.json")).write_text(json.dumps(jobs))
        return run_peer(script, str(path), python=python)


def _spike_times(run: solvers.Run, trace: Floats) -> Floats:
    above = trace - run.problem.threshold
    i = np.flatnonzero((above[:-1] < 0) & (above[1:] >= 0))
    return run.t[i] + (run.t[i + 1] - run.t[i]) * above[i] / (above[i] - above[i + 1])


def comparison(run: solvers.Run, theirs: list[float] | str) -> str:
    if isinstance(theirs, str):
        return f"refused: {theirs}"
    ours, trace = run[run.model.watch], np.array(theirs)
    if len(trace) != len(ours):
        return f"{len(trace)} samples, where we have {len(ours)}"
    own, other = _spike_times(run, ours), _spike_times(run, trace)
    shift = max((abs(s - t) for s, t in zip(own, other, strict=False)), default=0)
    return (
        f"largest difference {np.abs(trace - ours).max():.1e}; "
        f"{len(other)} spikes to our {len(own)}, within {shift:.1e}; our run is {run.status}"
    )


def measure(simulator: str, python: str | None) -> list[dict[str, Any]]:
    """Print each comparison, and return what the tests keep."""
    cases, kept = CASES[simulator], []
    runs = list(map(our_run, cases))
    jobs = [job_for(simulator, case, run) for case, run in zip(cases, runs, strict=True)]
    found = run_there(simulator, jobs, python)
    print(SIMULATORS[simulator].title, found["version"])
    for case, run, job, trace in zip(cases, runs, jobs, found["traces"], strict=True):
        is_barred = SIMULATORS[simulator].objection(solvers.get_method(case.method), run.problem)
        label = [
            case.model,
            case.method,
            f"h = {case.h}",
            case.variant,
            is_barred and "not advised",
        ]
        print(f"  {', '.join(filter(None, label))}: {comparison(run, trace)}", flush=True)
        if case.is_kept:
            every = len(trace) // SAMPLES
            record = {"simulator": simulator, "version": found["version"], **case._asdict()}
            record |= {"recipe": job["recipe"], "every": every}
            del record["is_kept"]
            kept.append(record | {"trace": [float(f"{x:.10g}") for x in trace[::every]]})
    return kept


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=CASES, help="one simulator, in place of all")
    parser.add_argument("--python", help="one that has the simulators, in place of .venv-peers")
    parser.add_argument("--write", action="store_true", help=f"record the traces in {DATA.name}")
    flags = parser.parse_args()
    chosen = [flags.only] if flags.only else list(CASES)
    records = [record for simulator in chosen for record in measure(simulator, flags.python)]
    if flags.write:
        old = json.loads(DATA.read_text()) if DATA.exists() else []
        records += [record for record in old if record["simulator"] not in chosen]
        records.sort(key=lambda record: record["simulator"])
        DATA.write_text("[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n")


if __name__ == "__main__":
    main()
