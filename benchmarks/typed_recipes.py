"""Ask for advice on generated cells, type each recipe into its simulator, and measure the goal.

The simulator gets the generator's own writing of the cell, and is held to the generator's own true
solution. Nothing but the recipe and the goal comes from Spikestep.
"""

import argparse
import json
import re
import tempfile
from collections import Counter
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import solvers
from benchmarks.harness import run_peer
from benchmarks.simulator_models import for_brian, for_neuron
from solvers.simulators import SIMULATORS
from tests.generated.cells import Cell
from tests.generated.formulas import MS, MV, mv
from tests.generated.measures import Trace, error_of
from tests.generated.plans import Plan, cell_of, plan_of
from tests.generated.solving import Solution, solve
from tests.generated.styles import Style, formats_of, names_of, restyled, style_of
from tests.generated.writers import files_of, save

MAX_BRIAN_STEPS = 40_000  # its NumPy target needs no compiler, but takes 0.1 ms or more for each


class Opened(NamedTuple):
    """A cell in one writing, as Spikestep has read it."""

    style: Style
    model: solvers.Model

    @property
    def millisecond(self) -> float:
        """In the model's unit of time."""
        return 1 if self.model.time_unit else self.style.factor(MS)

    @property
    def millivolt(self) -> float:
        """In the unit of the model's voltage."""
        return 1 if self.model.watched.unit else self.style.factor(MV)


class Typed(NamedTuple):
    """A recipe that is to be run, with all that is needed to judge the run."""

    plan: Plan
    truth: Solution
    opened: Opened
    advice: Any
    job: dict[str, Any]


def style_for(simulator: str, plan: Plan, cell: Cell) -> Style:
    """XPPAUT and Myokit run the very file. For the other two it is rewritten in ms and mV."""
    formats = formats_of(cell)
    ode = style_of(plan.seed, "ode")
    heart = style_of(plan.seed, "cellml" if plan.seed % 3 == 0 else "mmt")
    if simulator == "xppaut":
        return ode
    if simulator == "myokit":
        return heart if heart.format in formats else ode
    if "lems" in formats and plan.seed % 4 == 0:
        return style_of(plan.seed, "lems")
    if ode.factor(MS) == 1:
        return ode
    return heart if heart.format in formats else replace(ode, units=Style().units)


def advice_for(simulator: str, plan: Plan, cell: Cell, opened: Opened) -> Any:
    """On every other cell with a whole beat, the goal is its APD90."""
    duration = cell.duration * opened.millisecond
    keeps_apd = plan.seed % 2 and opened.model.behaviour.name == "BEATING"
    if keeps_apd:
        keeps_apd = solvers.reference(opened.model, duration=duration).apd90 is not None
    return solvers.advise(
        opened.model,
        methods=list(SIMULATORS[simulator].offers),
        criterion="apd" if keeps_apd else "timing",
        simulator=simulator,
        duration=duration,
    )


def job_for(
    simulator: str, cell: Cell, opened: Opened, recipe: str, folder: Path
) -> dict[str, Any]:
    """The cell as the simulator takes it, moved off a rate's 0/0 if the recipe asks for that."""
    asked = re.search(r"start it at (-?[\d.e-]*\d)", recipe.replace("\n# ", " "))
    cell = deepcopy(cell)
    if "level of the clamp" in recipe:
        cell.parameters["vtest"] = mv(cell.parameters["vtest"].value + 0.0001)
    if asked:
        cell.start_at(cell.voltage, float(asked[1]) / opened.millivolt)
    job = {"recipe": recipe, "duration": cell.duration}
    if simulator == "brian2":
        return job | for_brian(cell)
    if simulator == "neuron":
        return job | for_neuron(cell, folder.name)
    files = files_of(cell, opened.style)
    if simulator == "xppaut":
        text = files["cell.ode"].replace("\ninit", "\nlatest'=0\ninit latest=-1\ninit", 1)
        files["cell.ode"] = re.sub(r"(?m)^(global.*)}$", r"\1;latest=t}", text)
    written = restyled(cell, opened.style)
    path = save(files, folder)
    return job | {"path": str(path), "voltage": written.voltage, "names": list(written.states)}


def trace_of(simulator: str, typed: Typed, arrays: Any) -> Trace:
    """The simulator's run, in the cell's own names and units."""
    cell = typed.truth.cell
    style = typed.opened.style if simulator in ("xppaut", "myokit") else Style()
    names = names_of(cell, style)
    values = {
        name: arrays[names[name]] / style.factor(state.dimension)
        for name, state in cell.states.items()
    }
    return Trace(arrays["t"] / style.factor(MS), values, arrays["resets"] / style.factor(MS))


def miss_of(simulator: str, typed: Typed, arrays: Any) -> str:
    """How the run misses its goal, or nothing if it meets it."""
    cell = typed.truth.cell
    opened = typed.opened
    goal = typed.advice.goal
    threshold = None
    if opened.model.watch.lower() in ("v", names_of(cell, opened.style)[cell.voltage].lower()):
        threshold = opened.model.threshold / opened.millivolt
    trace = trace_of(simulator, typed, arrays)
    if trace.t[-1] < cell.duration * (1 - 1e-6):
        return f"stops at {trace.t[-1]:g} ms"
    error = error_of(trace, typed.truth, goal.criterion, threshold)
    if goal.kind == "time":
        error *= opened.millisecond
    if error <= goal.tolerance:
        return ""
    return f"error {error:.3g} (promised {typed.advice[0].error:.3g}), to {goal}"


def prepare(
    plan: Plan, simulators: list[str], folder: Path, tally: dict[str, Counter[str]]
) -> dict[str, Typed]:
    """The recipe for each simulator that gets one."""
    cell = cell_of(plan)
    if cell.has_noise:
        for simulator in simulators:
            tally[simulator]["have noise"] += 1
        return {}
    truth = solve(cell)
    models: dict[Style, solvers.Model] = {}
    found = {}
    for simulator in simulators:
        style = style_for(simulator, plan, cell)
        place = folder / simulator / f"cell{plan.seed}"
        try:
            if style not in models:
                models[style] = solvers.load_model(save(files_of(cell, style), place))
            opened = Opened(style, models[style])
            advice = advice_for(simulator, plan, cell, opened)
        except Exception as error:
            tally[simulator]["raise"] += 1
            print(f"{simulator}, {plan}: raises {error!r}", flush=True)
            continue
        if not advice:
            tally[simulator]["get no recipe"] += 1
            print(f"{simulator}, {plan}: no recipe: {[*advice.rejected.values()]}")
        elif (
            simulator == "brian2"
            and opened.millisecond * cell.duration / advice[0].h > MAX_BRIAN_STEPS
        ):
            tally[simulator]["are too long to run"] += 1
        else:
            job = job_for(simulator, cell, opened, advice.recipe, place)
            found[simulator] = Typed(plan, truth, opened, advice, job)
    return found


def measure(simulator: str, batch: list[Typed], folder: Path, python: str | None) -> Counter[str]:
    """Run all of one simulator's recipes in one process, and print each miss."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "jobs.json").write_text(json.dumps([typed.job for typed in batch]))
    failures = run_peer("typed_cells.py", simulator, str(folder), python=python)
    tally = Counter[str]()
    for number, typed in enumerate(batch):
        miss = failures.get(str(number))
        miss = miss or miss_of(simulator, typed, np.load(folder / f"{number}.npz"))
        tally["miss" if miss else "meet the goal"] += 1
        if miss:
            best = typed.advice[0]
            writing = typed.opened.style.format
            print(
                f"{simulator}, {typed.plan}; {writing}: MISS by {best.method} at {best.h}: {miss}"
            )
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=range(90), help="of the cells")
    parser.add_argument("--only", choices=SIMULATORS, help="one simulator, in place of all")
    parser.add_argument("--python", help="one that has the simulators, in place of .venv-peers")
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the files")
    flags = parser.parse_args()
    simulators = [flags.only] if flags.only else list(SIMULATORS)
    tally = {simulator: Counter[str]() for simulator in simulators}
    with tempfile.TemporaryDirectory() as scratch:
        folder = (flags.keep or Path(scratch)).resolve()
        prepared = [prepare(plan_of(seed), simulators, folder, tally) for seed in flags.seeds]
        for simulator in simulators:
            if batch := [found[simulator] for found in prepared if simulator in found]:
                tally[simulator] += measure(simulator, batch, folder / simulator, flags.python)
    for simulator, counts in tally.items():
        outcomes = ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
        print(f"{SIMULATORS[simulator].title}: {outcomes}")
    raise SystemExit(any(counts["miss"] for counts in tally.values()))


if __name__ == "__main__":
    main()
