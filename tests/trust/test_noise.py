"""Noise that multiplies the state: which equation each run solves, and which it is held to."""

import json
from functools import cache

import numpy as np
import pytest

import solvers
from callbacks.commands.main import main
from callbacks.fields.links import packed_source
from solvers.core import finish
from solvers.methods import METHODS, objection
from solvers.runs import judge, truth_for, usual_goal
from solvers.system import Sense
from solvers.system.forcing import noise_path

DT = 0.001
GEOMETRIC = f"par a=0, b=0.8\nwiener w\nx'=a*x+b*x*w\ninit x=1\n@ total=1, dt={DT}"
SQUID = """
par i=7, size=400
wiener w
am=0.1*(v+40)/(1-exp(-(v+40)/10))
an=0.01*(v+55)/(1-exp(-(v+55)/10))
bn=0.125*exp(-(v+65)/80)
spread=sqrt(max(0,n*(1-n))/size)
v'=i-120*m^3*h*(v-50)-36*n^4*(v+77)-0.3*(v+54.4){on_v}
m'=am*(1-m)-4*exp(-(v+65)/18)*m
h'=0.07*exp(-(v+65)/20)*(1-h)-h/(1+exp(-(v+35)/10))
n'=an*(1-n)-bn*n{on_n}
init v=-65, m=0.05, h=0.6, n=0.32
@ total=20, dt=0.01
"""

load = cache(solvers.model_from_text)


def short(equations, dt=DT):
    return load(f"wiener w, u\n{equations}\n@ total={10 * dt}, dt={dt}")


def increments(run):
    """The ΔW of the first noise in each of its intervals."""
    path = noise_path(run.problem)
    return path.values[0, : round(run.problem.duration / path.interval)] * path.interval


def both_truths(model, h, **options):
    truth = solvers.reference(model, **options)
    return truth, finish(truth_for(solvers.simulate(model, "euler", h, **options), truth))


def test_both_true_solutions_of_geometric_brownian_motion_have_their_closed_forms():
    stratonovich, ito = both_truths(load(GEOMETRIC), DT, parameters={"a": 0.3})
    steps = increments(ito)
    assert stratonovich["x"][-1] == pytest.approx(np.exp(0.3 + 0.8 * steps.sum()), rel=1e-6)
    exponent = 0.3 + 0.8 * steps.sum() - 0.32 * (steps**2).sum()
    assert ito["x"][-1] == pytest.approx(np.exp(exponent), rel=1e-6)
    assert "solves Stratonovich's equation" in stratonovich.message
    assert "solves Itô's equation" in ito.message


@pytest.mark.parametrize(
    ("method", "sense", "drift"),
    [("euler", Sense.ITO, 0), ("rk4", Sense.STRATONOVICH, 0.32), ("si-euler", Sense.NEITHER, 0.64)],
)
def test_the_mean_grows_as_in_the_equation_that_is_named(method, sense, drift):
    # Ten thousand steps are as many samples of one step's growth. The noise's own part is known.
    run = solvers.simulate(load(GEOMETRIC), method, DT, duration=10)
    growth = run["x"][1:] / run["x"][:-1] - 1 - 0.8 * increments(run)
    assert growth.mean() / DT == pytest.approx(drift, abs=0.03)
    assert run.sense is sense
    assert sense.equation in run.message


@pytest.mark.parametrize("seed", [1, 7])
def test_a_method_is_not_wrong_for_solving_the_other_equation(seed):
    model = load(GEOMETRIC)
    truth = solvers.reference(model, seed=seed)
    for method, is_right in {"euler": True, "rk4": True, "si-euler": False}.items():
        run = solvers.simulate(model, method, DT, seed=seed)
        assert (not judge(run, truth, usual_goal(truth)).fault) == is_right, method
    assert judge(solvers.simulate(model, "euler", 50 * DT, seed=seed), truth).fault


def test_steps_below_the_interval_tend_to_the_path():
    runs = [solvers.simulate(load(GEOMETRIC), "euler", DT * k) for k in (2, 0.5, 0.02)]
    assert [run.sense for run in runs] == [Sense.ITO, Sense.NEITHER, Sense.STRATONOVICH]
    assert not judge(runs[-1], solvers.reference(load(GEOMETRIC))).fault


@pytest.mark.parametrize(
    ("equations", "start", "half_of_g_g_prime"),
    [
        ("x'=x*w\ny'=-y", {"x": 2, "y": 1}, 1),
        ("x'=x*(1-x)*w\ny'=-y", {"x": 0.2, "y": 1}, 0.048),
        ("x'=sqrt(x)*w\ny'=-y", {"x": 2, "y": 1}, 0.25),
        ("x'=y*w\ny'=w", {"x": 2, "y": 1}, 0.5),
    ],
)
def test_each_sense_is_that_of_a_real_step(equations, start, half_of_g_g_prime):
    dt = 1e-8
    model = short(equations, dt)
    methods = [method for method in METHODS.values() if not objection(method, model)]
    methods.append(solvers.hybrid("rk4", [["x"]]))
    euler = solvers.simulate(model, "euler", dt, initial=start)
    for method in methods:
        run = solvers.simulate(model, method, dt, initial=start)
        share = (run["x"][1] - euler["x"][1]) / increments(run)[0] ** 2 / half_of_g_g_prime
        senses = {0: Sense.ITO, 1: Sense.STRATONOVICH}
        assert run.sense is senses.get(round(share, 2), Sense.NEITHER), (method, share)


@pytest.mark.parametrize(
    ("equations", "differ"),
    [
        ("x'=-x+w", False),
        ("x'=-x+y*w\ny'=x-y", False),  # its size depends on a variable without noise
        ("x'=-x+y*w\ny'=-y+u", False),  # or on one with another noise
        ("par b=0\nx'=-x+b*x*w", False),
        ("x'=-x*exp(w/100)", False),  # this has neither sense
        ("x'=x*normal(0,30)", True),
        ("size(z)=z/2\nkick=size(x)*w\nx'=1+kick", True),
    ],
)
def test_nothing_is_said_where_the_senses_agree(equations, differ):
    truth = solvers.reference(short(equations))
    assert (truth.sense is not None) == differ
    assert ("Stratonovich" in truth.message) == differ


@pytest.mark.parametrize(
    ("on_v", "on_n", "exponential_euler"),
    [("-0.45*w*(v+80)", "", Sense.STRATONOVICH), ("", "+4*spread*w", Sense.ITO)],
)
def test_a_neuron_with_a_noisy_conductance_or_gate(on_v, on_n, exponential_euler):
    model = load(SQUID.format(on_v=on_v, on_n=on_n))
    stratonovich, ito = both_truths(model, 0.01)
    assert solvers.simulate(model, "exponential-euler", 0.01).sense is exponential_euler
    euler = solvers.simulate(model, "euler", 0.01)
    assert euler.timing_error(stratonovich) == euler.timing_error(ito) < 0.1
    assert not judge(euler, stratonovich).fault
    fine = solvers.simulate(model, "rk4", 0.001)
    assert 10 * fine.timing_error(stratonovich) < fine.timing_error(ito)


def test_advice_says_which_equation_each_method_is_held_to():
    advice = solvers.advise(load(GEOMETRIC), methods=["euler", "si-euler", "strang"])
    assert any("Stratonovich's equation" in note and "Itô's" in note for note in advice.notes)
    # SI Euler solves neither, until its steps are small enough to follow the path itself.
    assert all(entry.h < DT for entry in advice if entry.method == "si-euler")


def test_the_page_lays_each_run_over_its_own_true_solution(frame):
    shown = frame(
        model="custom", source=packed_source(GEOMETRIC), h=str(DT), methods="euler,si-euler,strang"
    )
    panels = {panel["title"]: panel for panel in shown["panels"]}
    assert {title: panel["note"].split(" · ")[0] for title, panel in panels.items()} == {
        "Euler": "Itô",
        "SI Euler": "neither Itô nor Stratonovich",
        "Strang": "Stratonovich",
    }
    assert [panel["tone"] for panel in panels.values()] == ["right", "plain", "right"]
    assert panels["Euler"]["plots"][0]["data"][0]["name"] == "True solution (Itô)"


def test_the_command_shows_both_true_solutions(tmp_path, capsys):
    path = tmp_path / "geometric.ode"
    path.write_text(GEOMETRIC)
    main(["compare", str(path), "--h", str(DT), "--methods", "euler,rk4,si-euler", "--json"])
    found = json.loads(capsys.readouterr().out)
    rows = [found["reference"], found["ito_reference"], *found["runs"]]
    assert [(row["sense"], row["right"]) for row in rows] == [
        ("Stratonovich", None),
        ("Itô", None),
        ("Itô", True),
        ("Stratonovich", True),
        ("neither", False),
    ]
