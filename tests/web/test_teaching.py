"""Pins, geometry, stages, an oscillator's figure, built methods, lessons and the QR code."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import solvers
from layouts.paper.lessons import LESSONS
from tests.truths import HH, VDP
from tests.web.support import numbers


def names(plot):
    return [curve["name"] for curve in plot["data"]]


def test_an_oscillators_large_figure_is_its_error(frame):
    euler, strang = frame(model=VDP, methods="euler,strang")["panels"]
    size = solvers.simulate(VDP, "euler", 0.1).mean_radius / solvers.reference(VDP).mean_radius
    assert (euler["badge"], euler["tone"]) == (f"Size +{100 * (size - 1):.0f}%", "plain")
    assert strang["tone"] == "right"


def test_a_right_size_with_a_wrong_period_is_wrong(frame):
    """Strang turns a harmonic oscillator by 2 asin(h/2) in a step."""
    shown = frame(model=VDP, methods="strang", h="0.9", **{"par.epsilon": "0.05"})
    assert shown["panels"][0]["tone"] == "plain"
    period = float(shown["table"]["rows"][1][-5]) ** -1
    assert period == pytest.approx(2 * np.pi * 0.45 / np.arcsin(0.45), rel=0.01)


def test_a_wild_method_leaves_the_frame_with_a_mark(frame):
    stiff = {"model": VDP, "par.epsilon": "50", "h": "0.01"}
    wild, tame = (p["plots"][0] for p in frame(methods="si-euler,strang", **stiff)["panels"])
    assert tame["layout"] == frame(methods="strang", **stiff)["panels"][0]["plots"][0]["layout"]
    assert "23" in wild["flag"]  # the paper's 22.82
    assert "flag" not in tame


def test_geometry_says_what_is_held_and_follows_the_current(frame):
    for current, kind in (("5", "Stable equilibrium"), ("20", "Unstable equilibrium")):
        shown = frame(geometry="1", amplitude=current)
        (rest,) = solvers.equilibria(HH, stimulus=solvers.Pulse(float(current)))
        assert {"V nullcline", "n nullcline", kind} < set(names(shown["panels"][0]["plots"][0]))
        assert numbers(shown["shared"][kind]["x"]) == pytest.approx([rest.state["V"]])
        assert f"h = {rest.state['h']:.3f}" in shown["caption"]


def test_the_walk_visits_every_stage_and_then_the_next_step(frame):
    fields = {"model": VDP, "methods": "strang", "follow": "1", "at": "1"}
    notes = []
    for _ in range(5):
        shown = frame(**fields)
        notes.append(shown["panels"][0]["note"])
        fields |= shown["walk"]["on"]
    assert notes == [
        "step 11, in 3 stages",
        "1 of 3: moves x₂",
        "2 of 3: moves x₁",
        "3 of 3: moves x₂",
        "step 12, in 3 stages",
    ]


@pytest.mark.parametrize(
    "fields", [{"at": "1e9"}, {"at": "90", "overlay": "1"}, {"at": "0", "stage": "99"}]
)
def test_any_method_can_be_paused_anywhere(frame, fields):
    shown = frame(methods=",".join(solvers.METHODS), follow="1", **{"stage": "1"} | fields)
    assert all(panel["formulas"] for panel in shown["panels"])


def test_a_built_method_runs_on_every_page_and_in_the_script(frame, export):
    fields = {
        "methods": "strang,own",
        "own-family": "symmetric",
        "own-1": "exact",
        "duration": "80",
    }
    _, strang, own = frame(**fields)["table"]["rows"]
    assert (own[0], own[1:]) == ("Your method", strang[1:])
    found = {}
    exec(export("script", **fields), found)
    assert len({run.spike_times[-1] for run in found["runs"].values()}) == 1
    for study in ("convergence", "firing"):
        assert "Your method" in str(frame("studies", study=study, **fields)["table"])
        exec(export("script", "studies", study=study, **fields), {})


@pytest.mark.parametrize(("family", "order"), [("euler-type", 1), ("symmetric", 2)])
def test_a_built_methods_order_is_measured(frame, family, order):
    verdict = frame("paper", lesson="build", **{"own-family": family})["verdict"]
    assert float(re.search(r"measured order (\S+);", verdict)[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("name", LESSONS)
def test_every_slider_of_a_lesson_changes_its_finding(frame, name):
    def finding(**fields):
        return frame("paper", lesson=name, **fields)["verdict"]

    assert LESSONS[name].sliders
    for field, (_, high) in LESSONS[name].sliders.items():
        assert finding(**{field: str(high)}) != finding(**{field: str(high / 5)})


def test_the_stiffness_lesson_gives_each_factor(frame):
    rows = frame("paper", lesson="stiffness", h="0.5", rate="6")["table"]["rows"]
    assert [row[1:] for row in rows] == [
        ["−2.00", "blows up"],
        ["−0.200", "rings"],
        ["0.250", "decays"],
        ["0.0498", "decays"],
    ]


def test_the_bifurcation_study_varies_any_parameter(frame, export, capsys):
    fields = {"study": "bifurcation", "model": "fitzhugh-nagumo", "methods": "rk4", "over": "b"}
    rows = frame("studies", **fields)["table"]["rows"]
    exec(export("script", "studies", **fields), {})
    assert [row[0] for row in rows] == ["True solution", "Classical RK4"]
    assert rows[0][-1] == rows[1][-1] != "0 of 64"
    assert capsys.readouterr().out.startswith("true-solution")


def test_too_many_pins_and_unknown_ones_are_refused(frame):
    assert "At most 6" in frame(pin="C,g_Na,g_K,g_L,E_Na,E_K,E_L")["problems"]["pin"]
    assert "g_Na" in frame(pin="gna")["problems"]["pin"]


def test_a_link_too_long_for_a_qr_code_is_refused(frame):
    assert "Copy link" in frame("qr", text="x" * 4000)["problems"][""]


@pytest.mark.skipif(not shutil.which("zbarimg"), reason="needs zbar-tools")
def test_a_scanner_reads_the_qr_code(frame, tmp_path):
    address = "http://lab.example:8050/?v=1&h=0.4&methods=euler,strang"
    squares = np.kron(np.pad(frame("qr", text=address)["rows"], 4), np.ones((4, 4), int))
    file = tmp_path / "code.pbm"
    np.savetxt(file, squares, "%d", header=f"P1 {len(squares)} {len(squares)}", comments="")
    scan = subprocess.run(["zbarimg", "-q", "--raw", file], capture_output=True, text=True)
    assert scan.stdout.strip() == address
