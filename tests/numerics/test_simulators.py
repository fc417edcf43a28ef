"""Our methods against traces recorded from the simulators, and what is advised for each."""

import json
import re
from functools import cache

import numpy as np
import pytest

import solvers
from benchmarks.recipes import CASES, DATA, Case, model_named, our_run
from solvers.simulators import SIMULATORS
from solvers.system.problem import checked_problem

RECORDS = json.loads(DATA.read_text())
# XPPAUT stores single precision, and NEURON's slope is a difference that magnifies rounding.
TOLERANCES = {"brian2": 1e-7, "myokit": 1e-7, "neuron": 2e-5, "xppaut": 2e-5}
GATE = "w{0}'=(1/(1+exp(-(v{0}-12)/9))-w{0})/3\n"
VOLTAGE = "v{0}'=(60-4*(v{0}-120)/(1+exp(-(v{0}+1)/9))-8*w{0}*(v{0}+84)-2*(v{0}+60){1})/2\n"
CELL = VOLTAGE.format("", "") + GATE.format("") + "init v=-60\n"
TEXTS = {
    "two cells": VOLTAGE.format("", "+0.1*(v2-v)")
    + VOLTAGE.format(2, "+0.1*(v-v2)")
    + GATE.format("")
    + GATE.format(2)
    + "init v=-60, v2=-50",
    "dendrite": VOLTAGE.format("", "+0.1*(d-v)")
    + GATE.format("")
    + "d'=0.01*(v-d)-(d+60)\ninit v=-60, d=-60",
    "kinetic": CELL + "c'=o-exp(v/20)*c\no'=exp(v/20)*c-o\ninit c=1",
    "pump": CELL + "c'=exp(v/20)-c/(1+c)",
    "timed state": CELL + "s'=sin(t)-s",
}


def case_of(record):
    return Case(*(record[key] for key in ("model", "method", "h", "variant")))


@cache
def model_of(name):
    return solvers.model_from_text(TEXTS[name], watch="v") if name in TEXTS else model_named(name)


def objection(simulator, method, model, **options):
    problem = checked_problem(model_of(model), options)
    return SIMULATORS[simulator].objection(solvers.get_method(method), problem)


def recipe(simulator, method, model, h=0.1, **options):
    problem = checked_problem(model_of(model), options)
    return SIMULATORS[simulator].recipe(solvers.get_method(method), problem, h)


def variants(simulator, method, model, **options):
    problem = checked_problem(model_of(model), options)
    return SIMULATORS[simulator].variants(solvers.get_method(method), problem)


def commands(text):
    return re.sub(r" *#.*", "", text).split()


@pytest.mark.parametrize("record", RECORDS, ids=lambda r: f"{r['simulator']} {case_of(r)[:4]}")
def test_what_is_advised_gives_the_simulators_trace(record):
    run = our_run(case_of(record))
    simulator = SIMULATORS[record["simulator"]]
    gap = np.abs(run[run.model.watch][:: record["every"]] - record["trace"]).max()
    if simulator.objection(run.method, run.problem):
        assert gap > 1, "The runs agree, so the objection is needless."
    else:
        assert gap < TOLERANCES[simulator.name]
        typed = simulator.recipe(run.method, run.problem, record["h"])
        assert commands(typed) == commands(record["recipe"]), "Record the traces again."


@pytest.mark.parametrize("name", SIMULATORS)
def test_every_method_on_offer_was_recorded(name):
    recorded = [case_of(record) for record in RECORDS if record["simulator"] == name]
    assert recorded == [case for case in CASES[name] if case.is_kept]
    assert {case.method for case in recorded} == set(SIMULATORS[name].offers)


def test_a_method_that_is_not_offered():
    assert objection("brian2", "strang", "hodgkin-huxley") == "Brian 2 does not offer Strang."
    with pytest.raises(ValueError, match="XPPAUT does not offer SI Euler"):
        recipe("xppaut", "si-euler", "hodgkin-huxley")


def test_a_borrowed_name_does_not_make_a_method_offered():
    assert objection("brian2", solvers.euler_type("trapezoid").named("euler"), "hodgkin-huxley")


@pytest.mark.parametrize(
    ("simulator", "method", "model", "words"),
    [
        ("brian2", "exponential-euler", "wang-buzsaki", "the one for V is not"),
        ("brian2", "exponential-euler", "van-der-pol", "coefficient of x2"),
        ("neuron", "neuron-default", "van-der-pol", "membrane voltage"),
        ("neuron", "neuron-default", "fitzhugh-nagumo", "membrane voltage"),
        ("neuron", "neuron-second-order", "two cells", "v2"),
        ("neuron", "neuron-second-order", "dendrite", "d is a second voltage"),
        ("neuron", "neuron-second-order", "calcium", "c acts on q"),
        ("neuron", "neuron-second-order", "kinetic", "o acts on c"),
        ("neuron", "neuron-second-order", "pump", "linear in c"),
        ("neuron", "neuron-second-order", "izhikevich", "Resets wait"),
        ("myokit", "rush-larsen", "fitzhugh-nagumo", "no gates"),
    ],
)
def test_objections(simulator, method, model, words):
    assert words in objection(simulator, method, model)


@pytest.mark.parametrize(
    ("simulator", "method"),
    [("brian2", "rk4"), ("neuron", "neuron-default"), ("xppaut", "rk4"), ("myokit", "euler")],
)
def test_a_recipe_says_when_time_has_no_unit(simulator, method):
    assert "time has no unit" in recipe(simulator, method, "forced")
    assert "time has no unit" not in recipe(simulator, method, "hodgkin-huxley")


def test_neuron_has_variants_only_where_its_run_differs():
    second = ("neuron", "neuron-second-order", "wang-buzsaki")
    assert not variants(*second, stimulus=solvers.Pulse(0))
    assert variants(*second, stimulus=solvers.Pulse(0), initial={"V": -50})
    (variant,) = variants("neuron", "neuron-default", "timed state")
    assert variant.sampling.time_at == 1


@pytest.mark.parametrize(("model", "gates"), [("calcium", "w"), ("two cells", "w")])
def test_myokits_gates_depend_on_the_voltage_alone(model, gates):
    assert recipe("myokit", "rush-larsen", model).split("\nsim =")[0].endswith(f" {gates}.")
    assert variants("myokit", "rush-larsen", model)


def test_myokits_recipe_names_the_gates():
    assert "n, m, h." in recipe("myokit", "rush-larsen", "hodgkin-huxley")


def test_xppaut_has_room_for_a_long_run_without_storing_all_of_it():
    options = dict(re.findall(r"(\w+)=([^,\s]+)", recipe("xppaut", "rk4", "van-der-pol", 1e-6)))
    assert int(options["nout"]) * int(options["maxstor"]) > 200 / 1e-6
    assert int(options["maxstor"]) < 1e7


@pytest.mark.parametrize("h", [0, -1, float("nan"), "0.1\ndone"])
def test_a_recipe_takes_only_a_valid_step(h):
    with pytest.raises(ValueError, match="step size"):
        recipe("xppaut", "rk4", "van-der-pol", h)
