"""A model is one new file and a method one new entry, and every page then works with them."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# No gate n, a voltage that is not the only input, and a train of pulses by default.
MODEL = """
from sympy import symbols

from solvers.models._neuron import V, neuron, relaxing
from solvers.symbolic.functions import exp
from solvers.system.stimuli import PulseTrain

p, q, g_in, g_out, E_in, E_out = symbols("p q g_in g_out E_in E_out")
MODEL = neuron(
    "unusual",
    "Unusual",
    ionic_current=g_in * p * (V - E_in) + (g_out * q + 0.3) * (V - E_out),
    gates=(
        relaxing(q, 1 / (1 + exp(-(V + 25) / 5)), 2, 0),
        relaxing(p, 1 / (1 + exp(-(V + 30) / 5)), 0.2, 0),
    ),
    parameters={"g_in": 8, "g_out": 20, "E_in": 55, "E_out": -75},
    amplitude=1,
    source="",
).with_experiment(stimulus=PulseTrain(20, 10, 110, period=25, width=3), duration=120.0)
"""
METHOD = '_OTHERS = (\n    euler_type("trapezoid").named("crank", "Crank"),'
VISIT = """
import json

import app
from callbacks.server.opening import open_page
from solvers.studies import STUDIES

client = app.server.test_client()
both = {"model": "unusual", "methods": "crank,strang"}
visits = {
    "compare": ("compare", both | {"h": "0.02", "gates": "1", "show-stimulus": "1"}),
    "network": ("network", {"network": "pair", "methods": "crank"}),
    "paper": ("paper", {}),
} | {study: ("studies", both | {"study": study}) for study in STUDIES}
seen = {}
for name, (page, fields) in visits.items():
    opened = open_page({"page": page, "fields": fields})
    with client.post(f"/api/{page}", json=opened.fields) as response:
        seen[name] = json.loads(response.data.splitlines()[-1])
    with client.post(f"/api/{page}/table", json=opened.fields) as response:
        seen[name]["csv"] = response.text
print(json.dumps(seen))
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    copy = tmp_path_factory.mktemp("project")
    for folder in ("solvers", "layouts", "callbacks", "assets"):
        shutil.copytree(ROOT / folder, copy / folder)
    shutil.copy(ROOT / "app.py", copy)
    (copy / "solvers/models/unusual.py").write_text(MODEL, "utf-8")
    table = copy / "solvers/methods/named.py"
    table.write_text(table.read_text("utf-8").replace("_OTHERS = (", METHOD), "utf-8")
    return json.loads(subprocess.check_output([sys.executable, "-c", VISIT], cwd=copy))


def test_compare_runs_the_models_own_stimulus(seen):
    assert (
        "stimulus=train&amplitude=20&start=10&stop=110&period=25&width=3" in seen["compare"]["link"]
    )
    assert [(panel["title"], panel["badge"]) for panel in seen["compare"]["panels"]] == [
        ("Strang", "4 of 4 spikes"),
        ("Crank", "4 of 4 spikes"),
    ]


@pytest.mark.parametrize("visit", ["compare", "network", "advice", "convergence", "map", "firing"])
def test_each_page_shows_and_exports_the_new_method(seen, visit):
    assert "Crank" in json.dumps([seen[visit].get("table"), seen[visit]["panels"]])
    assert "\ncrank," in seen[visit]["csv"]


def test_the_lessons_keep_to_the_papers_methods(seen):
    titles = [panel["title"] for panel in seen["paper"]["panels"]]
    assert titles == ["Exponential Euler", "Lie–Trotter", "Strang"]
