"""A cell's behaviour, the goal, and the findings of a verdict."""

import json
import math
from dataclasses import replace

import pytest

import solvers
from callbacks.commands.main import main
from callbacks.fields.links import packed_source
from solvers.runs import Topic, behaviour_of, goal_of, judge, usual_goal
from tests.cardiac.cells import loaded, mmt
from tests.trust.support import case
from tests.truths import HH, VDP


def plateau_as_ode(time=1.0):
    """The cell of `mmt()`, with its times multiplied by a factor."""
    return f"""
        par tau=80, i=0
        bump(x,k)=1/(1+exp(-x/k))
        V'=-(1.5*h*bump(V+45,3)*(V-30)+0.1*(V+80)-i)/{time}
        h'=(1-bump(V+60,2)-h)/tau/{time}
        init V=-80,h=0.99
        @ total={600 * time}"""


@pytest.mark.parametrize("name", solvers.MODELS)
def test_a_built_in_model_declares_the_behaviour_of_its_true_solution(name):
    assert solvers.MODELS[name].behaviour == behaviour_of(solvers.reference(name))


def test_behaviour_follows_the_experiment():
    assert behaviour_of(solvers.reference(HH, stimulus=solvers.Pulse(1))) == "quiet"
    blocked = solvers.reference(HH, stimulus=solvers.Pulse(300, 10, 500))  # V stays up for good
    assert behaviour_of(blocked) == "spiking"
    assert behaviour_of(solvers.reference(loaded(mmt()), duration=150)) == "beating"


@pytest.mark.parametrize(
    ("name", "behaviour"),
    [("heart", "beating"), ("pump", "quiet"), ("silent", "spiking"), ("chaos", "spiking")],
)
def test_behaviour_of_files(name, behaviour):
    assert case(name).behaviour == behaviour


def test_a_heart_cell_is_judged_alike_in_any_format_and_unit():
    cells = [(loaded(mmt()), 1)]
    cells += [(solvers.model_from_text(plateau_as_ode(time)), time) for time in (1.0, 0.001)]
    outcomes = []
    for cell, time in cells:
        paced = {"stimulus": solvers.Pulse(40, 20 * time, 21 * time)}
        truth = solvers.reference(cell, **paced)
        run = solvers.simulate(cell, "rk4", 0.05 * time, parameters={"tau": 85}, **paced)
        finding = judge(replace(run, problem=truth.problem), truth).on(Topic.APD)
        (advice,) = solvers.advise(cell, time, "exponential-euler", criterion="apd", **paced)
        outcomes.append((behaviour_of(truth), round(finding.change, 5), round(advice.h / time, 9)))
        assert (finding.found, finding.expected) == (run.apd90, truth.apd90)
    assert outcomes[0][0] == "beating"
    assert outcomes == [outcomes[0]] * 3


def test_a_link_may_ask_for_the_apd_of_any_cell(frame):
    shown = frame("studies", criterion="apd", duration="60", **{"apd-tolerance": "0.1"})
    assert shown["verdict"].startswith("To keep APD90 within 0.1\xa0ms")


@pytest.mark.parametrize(
    ("model", "duration", "sentence", "kind"),
    [
        (HH, 60, "keep every spike within 0.5 ms", "time"),
        ("izhikevich", 80, "keep every spike within 0.25 ms", "time"),
        (VDP, 30, "keep period and amplitude within 1%", "fraction"),
        (HH, 20, "keep every trace within 1%", "fraction"),  # before the pulse
    ],
)
def test_the_library_the_command_and_the_page_have_one_goal(
    model, duration, sentence, kind, frame, capsys
):
    goal = solvers.advise(model, methods="rk4", duration=duration).goal
    assert (str(goal), goal.kind) == (sentence, kind)
    main(["advise", model, "--methods", "rk4", "--duration", str(duration), "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert (printed["tolerance"], printed["tolerance_kind"]) == (goal.tolerance, kind)
    headline = frame("studies", model=model, duration=str(duration))["verdict"]
    assert headline.replace("\xa0", " ").startswith(f"To {sentence}, ")


def test_an_oscillators_usual_advice_keeps_it_within_one_percent():
    (advice,) = solvers.advise(VDP, methods="exponential-euler")
    run = solvers.simulate(VDP, advice.method, advice.h)
    assert run["x1"][-len(run.t) // 8 :].max() == pytest.approx(2, rel=0.0105)


def test_findings_hold_both_values():
    truth = solvers.reference(HH)
    count = judge(solvers.simulate(HH, "si-euler", 0.4), truth).findings[0]
    assert count == (Topic.SPIKE_COUNT, "5 of 7 spikes", 5, 7, "", True)

    run = solvers.simulate(HH, "strang", 0.4)
    (timing,) = judge(run, truth).findings
    assert (timing.found, timing.expected) == (run.timing_error(truth), math.inf)
    assert not timing.fails

    truth = solvers.reference(VDP)
    size = judge(solvers.simulate(VDP, "euler", 0.1), truth, usual_goal(truth)).on(Topic.SIZE)
    theory = 2 * math.sqrt(1 + 0.1 / 0.05)  # the paper's radius for Euler's method
    assert (size.found, size.expected) == pytest.approx((theory, 2), rel=0.02)


def test_a_trace_that_strays_is_named_with_its_values():
    truth = solvers.reference(HH)
    run = solvers.simulate(HH, "rk4", 0.02)
    states = run.states.copy()
    states[0, run.states[0].argmax()] = 120
    finding = judge(replace(run, states=states), truth).on(Topic.TRACE)
    assert (finding.found, finding.unit) == (120, "mV")
    assert finding.expected == pytest.approx(truth["V"].max(), abs=0.1)


def test_an_oscillator_with_no_cycle_is_wrong_whatever_its_size():
    options = {"parameters": {"epsilon": 5}}
    truth = solvers.reference(VDP, **options)
    run = solvers.simulate(VDP, "strang", 0.001, **options)
    assert judge(run, truth, usual_goal(truth)).fault == ""
    stopped = replace(run, spike_times=run.spike_times[:1])
    assert judge(stopped, truth, usual_goal(truth)).fault == "wrong period"


def test_a_heart_cell_from_xppaut_shows_its_apd(frame):
    source = packed_source(plateau_as_ode().replace("        ", ""))
    pulse = {"amplitude": "40", "start": "20", "stop": "21"}
    assert "APD90" in frame(model="custom", source=source, **pulse)["table"]["columns"]


def test_a_heart_cell_whose_resting_current_is_a_rectifier_is_beating():
    rectified = mmt().replace("g * (V - E)", "g * 20 * (1 - exp((E - V) / 20))")
    assert loaded(rectified.replace("g = 1.5", "g = 0.5")).behaviour == "beating"


@pytest.mark.parametrize("millisecond", [1.0, 0.001])
def test_the_usual_tolerance_on_the_apd_is_a_millisecond(millisecond):
    paced = plateau_as_ode(millisecond).replace("-i)", f"-40*heav({millisecond}-t))")
    assert goal_of(solvers.model_from_text(paced), "apd").tolerance == millisecond
