"""Functions within whole models: from a file to a run, a true solution and a stepper."""

import subprocess
import sys
from pathlib import Path

import pytest

import solvers
from solvers.formats.loading import draft_model

CASES = Path(__file__).parent / "cases"

NEW_ENTRY = """
define(
    Entry(
        "ramp",
        arity=1,
        value=lambda x: np.where(x > 0, x, 0.0),
        llvm=lambda ir, x: ir.select(ir.compare(x, ">", 0), x, 0),
        enclosure=rising(lambda x: np.maximum(x, 0)),
        slope=chain(lambda x: call("heav", x)),
        c=_c_helper("ramp", "x", "x > 0 ? x : 0"),
        python=_python_helper("ramp", "x", "float64(x if x > 0 else 0)"),
        switches=rules.corner_at_zero,
        in_xppaut=True,
    )
)
"""
# Imports the project as if NEW_ENTRY stood at the end of table.py, and then uses it.
USE = """
import importlib.machinery, pathlib, shutil, sys
entry, folder = sys.argv[1], pathlib.Path(sys.argv[2])

class Loader(importlib.machinery.SourceFileLoader):
    def exec_module(self, module):
        super().exec_module(module)
        exec(entry, vars(module))

class Finder:
    def find_spec(name, path, target=None):
        if name == "solvers.functions.table":
            spec = importlib.machinery.PathFinder.find_spec(name, path)
            spec.loader = Loader(name, spec.origin)
            return spec

sys.meta_path.insert(0, Finder)
import numpy as np
import solvers
from layouts.components import latex
from solvers.formats.loading import draft_model
from tests.numerics.test_steppers import printed

# The pulse is too brief to be found without the new entry's enclosure.
model = draft_model("x'=1e4*heav(ramp(t-1)-0.5)*heav(1.5001-t)\\ny'=-ramp(y)\\ninit y=1", "A title")
truth = solvers.reference(model, duration=2)
np.testing.assert_allclose(truth.states[:, -1], [1, np.exp(-2)], rtol=1e-6)
run = solvers.simulate(model, "exponential-rosenbrock", 0.25, duration=2)
np.testing.assert_allclose(run["y"], np.exp(-run.t), rtol=1e-12)
for language in ["python", "c"] if shutil.which("cc") else ["python"]:
    source = solvers.stepper_source(model, "exponential-rosenbrock", 0.25, language, duration=2)
    rows = printed(source, language, folder).splitlines()[1:]
    np.testing.assert_allclose(np.loadtxt(rows, delimiter=",").T[1:], run.states, rtol=1e-12)
assert "ramp" in latex.expression(model.equations.rates["y"])
"""


def test_a_new_function_needs_only_its_entry(tmp_path):
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", USE, NEW_ENTRY, tmp_path], cwd=root, check=True)


def test_a_stepped_table_is_the_same_at_a_number_and_at_a_parameter():
    run = solvers.simulate(solvers.load_model(CASES / "stepped-table.ode"), "euler", 0.1)
    assert run.states[:, -1] == pytest.approx([50, 50])


def test_a_table_within_a_corner_has_a_true_solution():
    truth = solvers.reference(solvers.load_model(CASES / "table-in-max.ode"))
    assert truth["x"][-1] == pytest.approx(0.27233, abs=1e-5)


@pytest.mark.parametrize(
    ("operator", "k", "divisor", "result"),
    [
        ("rem", -7, 3, -1),
        ("rem", 7, -3, 1),
        ("rem", 7, 3, 1),
        ("quotient", -7, 3, -2),
        ("quotient", 7, 3, 2),
    ],
)
def test_mathml_rounds_a_quotient_towards_zero(operator, k, divisor, result):
    text = (CASES / "negative-rem.cellml").read_text()
    text = text.replace("<rem/>", f"<{operator}/>").replace('"-7"', f'"{k}"')
    model = draft_model(text.replace(">3<", f">{divisor}<"), "A title")
    run = solvers.simulate(model, "exponential-euler", 10, duration=100)
    assert run.states[0, -1] == pytest.approx(-50 + 10 * result)


def test_myokit_rounds_it_down():
    text = "[[model]]\nc.x = 0\n[c]\nt = 0 bind time\nk = -7\ndot(x) = k % 3 + 10 * (k // 3) - x\n"
    run = solvers.simulate(draft_model(text, "A title"), "exponential-euler", 10, duration=100)
    assert run.states[0, -1] == pytest.approx(2 - 30)
