"""Type each adaptive recipe into its program, and judge that run. See docs/reference/adaptive.md."""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import solvers
from benchmarks.harness import PEERS, run_peer
from solvers.core.work import finish
from solvers.runs.goal import Goal, applied_goal, goal_of
from solvers.runs.verdict import judge
from solvers.studies._adaptive import Adaptive, weigh_adaptive
from solvers.studies._stand_ins import run_of_samples
from solvers.symbolic.printing import plain

PROGRAMS = ("scipy", "myokit", "neuron", "xppaut", "brian2")
SUFFIXES = {"myokit": (".mmt", ".cellml"), "xppaut": (".ode",)}  # of the files that each reads

_MORRIS_LECAR = """
v' = (drive - inward - 8*w*(v + 84) - 2*(v + 60))/2
inward = 4*(v - 120)/(1 + exp(-(v + 1)/9))
w' = (1/(1 + exp(-(v - 12)/9)) - w)/3
init v=-59.5
@ total=400
"""
TEXTS = {
    "smooth pulse": f"drive = 150*exp(-((t - 310)/1.5)^2){_MORRIS_LECAR}",
    # Calcium in mol/l, with a buffer that binds within microseconds, opens a current.
    "tiny calcium": f"""drive = 60 - 0.3*(v + 84)*c/(c + 1e-6){_MORRIS_LECAR}
c' = -1e-8*inward - c/10 - 1000*(c - bound)
bound' = 1000*(c - bound)
""",
}
CELLS: list[tuple[str, dict[str, Any]]] = [
    ("hodgkin-huxley", {}),
    ("hodgkin-huxley", {"stimulus": solvers.Pulse(40, 333.3, 333.8), "duration": 400}),
    ("hodgkin-huxley", {"stimulus": solvers.Pulse(10, 50, 1950), "duration": 2000}),
    ("van-der-pol", {}),
    ("wang-buzsaki", {}),
    ("connor-stevens", {}),
    ("regular-spiking", {}),
    ("fitzhugh-nagumo", {}),
    *((name, {}) for name in TEXTS),
]


class Case(NamedTuple):
    label: str
    truth: solvers.Run
    goal: Goal
    advice: Adaptive
    path: str  # of a file that the program reads itself; if empty, it is given the formulas


def truths(program: str, files: list[Path]) -> Iterator[tuple[str, solvers.Run, str]]:
    """Yield a label, a true solution and a path for each file, or else for each of our cells."""
    for path in files:
        if path.suffix in SUFFIXES.get(program, ()):
            yield path.name, solvers.reference(solvers.load_model(path)), str(path.resolve())
    for name, options in [] if files else CELLS:
        model = solvers.model_from_text(TEXTS[name], watch="v") if name in TEXTS else name
        truth = solvers.reference(model, **options)
        yield f"{name} to {truth.problem.duration:g}", truth, ""


def goals(truth: solvers.Run) -> list[Goal]:
    """The usual goal first, then one that is ten times stricter, and the other criteria."""
    model = truth.model
    usual = goal_of(model)
    wanted = [usual, goal_of(model, "timing", usual.tolerance / 10), goal_of(model, "trace")]
    wanted.append(goal_of(model, "count"))
    if truth.apd90 and truth.apd90 > 50:
        wanted.append(goal_of(model, "apd"))
    return list(dict.fromkeys(applied_goal(goal, truth) for goal in wanted))


def cases(program: str, files: list[Path], is_brief: bool) -> Iterator[Case]:
    simulator = None if program == "scipy" else program
    for label, truth, path in truths(program, files):
        for goal in goals(truth)[: 1 if is_brief else None]:
            began = time.process_time()
            advice = finish(weigh_adaptive(truth, goal, simulator, math.inf))
            named = f"{label}, {goal.sentence()} ({time.process_time() - began:.2f} s)"
            if advice:
                yield Case(named, truth, goal, advice, path)
            else:
                print(f"  {named}: not advised")


def job_for(case: Case) -> dict[str, Any]:
    """The problem as plain formulas and numbers, with the text that is to be typed."""
    if case.path:
        return {"recipe": case.advice.recipe, "path": case.path}
    problem = case.truth.problem
    model = problem.model
    constants = {c.name: v for c, v in zip(model.constants, problem.constants, strict=True)}
    formulas = {name: repr(value) for name, value in constants.items()}
    if problem.stimulus and problem.amplitude and model.experiment.input:
        pulse = problem.stimulus
        shape = f"heav(t - {pulse.start})*heav({pulse.stop} - t)"
        formulas[model.experiment.input.name] += f" + {pulse.amplitude}*{shape}"
    formulas |= {x.name: plain(f) for x, f in model.equations.definitions.items()}
    return {
        "recipe": case.advice.recipe,
        "path": "",
        "formulas": formulas,
        "rates": {x: plain(rate) for x, rate in model.equations.rates.items()},
        "start": dict(zip(model.names, case.truth.states[:, 0].tolist(), strict=True)),
        "watch": model.watch,
        "end": problem.duration,
    }


def run_there(program: str, jobs: list[dict[str, Any]], python: str | None) -> Any:
    if program == "scipy":
        python = sys.executable
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "jobs.json")
        path.write_text(json.dumps(jobs))
        if not python:
            return run_peer("adaptive_recipes.py", program, str(path))
        command = [python, str(PEERS / "adaptive_recipes.py"), program, str(path)]
        done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{program} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def run_from(case: Case, found: dict[str, Any]) -> solvers.Run:
    """The program's run, in our units."""
    problem = case.truth.problem
    t = np.array(found["t"]) * problem.model.origin.time_scale
    states = np.array(found["states"])[: len(case.truth.states)]
    for own, true in zip(states, case.truth.states, strict=True):
        if own[0] and math.isclose(true[0] / own[0], 1000, rel_tol=1e-6):  # volts or seconds
            own *= 1000
    spacing = float(np.median(np.diff(t)))
    if t[-1] < problem.duration < t[-1] + 1.5 * spacing:  # a log may leave out the end
        t = np.append(t, problem.duration)
        states = np.column_stack([states, states[:, -1]])
    return run_of_samples(problem, t, states, spacing, found["evaluations"])


def measure(program: str, files: list[Path], is_brief: bool, python: str | None) -> None:
    print(program)
    chosen = list(cases(program, files, is_brief))
    if not chosen:
        return
    ratios = []
    shares = []
    results = run_there(program, list(map(job_for, chosen)), python)
    for case, found in zip(chosen, results, strict=True):
        if isinstance(found, str):
            print(f"  {case.label}: FAILED, {found}")
            continue
        run = run_from(case, found)
        verdict = judge(run, case.truth, case.goal)
        print(
            f"  {case.label}: {verdict.fault.upper() or 'met'} at {case.advice.tolerance:g}; "
            f"error {verdict.error:.2g} to our {case.advice.error:.2g}; "
            f"{run.evaluations:,} evaluations to our {case.advice.evaluations:,}"
        )
        if not verdict.fault:
            ratios.append(run.evaluations / case.advice.evaluations)
            shares.append(verdict.error / case.goal.tolerance)
    print(f"{len(ratios)} of {len(chosen)} met their goal")
    if ratios:
        print(
            f"with at most {max(shares):.0%} of its tolerance, and {min(ratios):.2f} to "
            f"{max(ratios):.2f} times our evaluations (median {statistics.median(ratios):.2f})"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="for Myokit and XPPAUT, to run as is")
    parser.add_argument("--only", choices=PROGRAMS, help="one program, in place of all")
    parser.add_argument("--brief", action="store_true", help="only the usual goal of each cell")
    parser.add_argument("--python", help="one that has the simulators, in place of .venv-peers")
    flags = parser.parse_args()
    for program in [flags.only] if flags.only else PROGRAMS:
        measure(program, flags.files, flags.brief, flags.python)


if __name__ == "__main__":
    main()
