"""The generator's own checks, which would otherwise be blamed on Spikestep."""

import ast
import math
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.generated.additions import ADDITIONS
from tests.generated.cells import Cell
from tests.generated.doubts import AT_THE_END, GRAZES, doubt_about, nudged_solution
from tests.generated.formulas import MS
from tests.generated.inputs import INPUTS
from tests.generated.measures import Trace, error_of, looks_true, trace_of
from tests.generated.membranes import MEMBRANES
from tests.generated.plans import IDEAL_CLAMP, STARTS, Plan, cell_of, plan_of
from tests.generated.rests import rests_of
from tests.generated.solving import solve
from tests.generated.styles import FORMATS, names_of, style_of
from tests.generated.writers import files_of, save

KNOW_SPIKESTEP = {"opening.py", "trials.py"}


def values_of(cell: Cell) -> dict[str, float]:
    return {name: number.value for name, number in cell.parameters.items()}


def test_it_shares_no_code_with_solvers() -> None:
    for path in Path(__file__).parent.glob("*.py"):
        if path.name not in KNOW_SPIKESTEP and not path.name.startswith("test_"):
            nodes = ast.walk(ast.parse(path.read_text()))
            imports = [ast.unparse(x) for x in nodes if isinstance(x, ast.Import | ast.ImportFrom)]
            assert not [line for line in imports if "solvers" in line or "opening" in line], path


def test_every_choice_is_drawn() -> None:
    plans = [plan_of(seed) for seed in range(300)]
    assert {plan.membrane for plan in plans} == set(MEMBRANES)
    assert {name for plan in plans for name in plan.additions} == set(ADDITIONS)
    assert {plan.input for plan in plans} == {*INPUTS, IDEAL_CLAMP}
    assert {plan.start for plan in plans} == set(STARTS)


def test_a_seed_always_gives_the_same_files() -> None:
    for format in FORMATS:
        once, again = (files_of(cell_of(plan_of(6)), style_of(6, format)) for _ in range(2))
        assert once == again


def test_resets_and_rest_are_those_of_the_closed_form() -> None:
    cell = cell_of(Plan(7, "linear reset"))
    value = values_of(cell)
    level = value["el"] + value["iapp"] / value["gl"]
    interval = math.log((level - value["vr"]) / (level - value["vth"])) / value["gl"]
    assert np.diff(solve(cell).resets) == pytest.approx(interval, rel=1e-6)
    assert rests_of(cell) == []
    (rest,) = rests_of(cell_of(Plan(7, "linear reset", input="none"))) or []
    assert rest.voltage == pytest.approx(-65)
    assert rest.stable


def test_a_late_run_is_measured_and_seen() -> None:
    truth = solve(cell_of(Plan(7, "hodgkin-huxley", input="pacing")))
    true = trace_of(truth)
    late = Trace(true.t + 0.5, true.values)
    assert error_of(late, truth, "timing") == pytest.approx(0.5)
    assert looks_true(true, truth)
    assert not looks_true(late, truth)


def test_knife_edges_are_recognised() -> None:
    cell = cell_of(Plan(7, "hodgkin-huxley", input="pacing"))
    truth = solve(cell)
    assert doubt_about(truth, nudged_solution(truth)) == ""
    assert doubt_about(truth, nudged_solution(truth), truth["v"].max() - 0.1) == GRAZES
    cell.duration = truth.t[np.argmax(truth["v"] > cell.threshold)]
    truth = solve(cell)
    assert doubt_about(truth, nudged_solution(truth)) == AT_THE_END


@pytest.mark.skipif(not shutil.which("xppaut"), reason="XPPAUT is not installed")
@pytest.mark.parametrize("seed", [1, 14, 16, 26])
def test_xppaut_gives_a_writing_the_same_meaning(seed: int, tmp_path: Path) -> None:
    cell = cell_of(plan_of(seed))
    style = style_of(seed, "ode")
    files = files_of(cell, style)
    step = cell.duration / 100_000 * style.factor(MS)
    options = f"@ dt={step:g},nout=100,maxstor=2000\ndone"
    files["cell.ode"] = files["cell.ode"].replace("done", options)
    command = ["xppaut", save(files, tmp_path).name, "-silent"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60)
    t, *columns = np.loadtxt(tmp_path / "output.dat").T
    starts = [line.split()[1] for line in files["cell.ode"].splitlines() if line.startswith("init")]
    written = dict(zip((start.split("=")[0] for start in starts), columns, strict=True))
    names = names_of(cell, style)
    values = {k: written[names[k]] / style.factor(x.dimension) for k, x in cell.states.items()}
    assert t[-1] / style.factor(MS) == pytest.approx(cell.duration, rel=0.01)
    assert error_of(Trace(t / style.factor(MS), values), solve(cell), "trace") < 0.01
