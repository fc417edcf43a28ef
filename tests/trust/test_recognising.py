"""The right thing is measured, and a fault is one that the user would recognise."""

import math
from dataclasses import replace

import numpy as np
import pytest

import solvers
from solvers.runs import judge
from tests.trust.support import CASES, case, text_of

NAMELESS = text_of("nameless")
SQUID = """
    a'=0.1*(c+40)/(1-exp(-(c+40)/10))*(1-a)-4*exp(-(c+65)/18)*a
    v'=0.07*exp(-(c+65)/20)*(1-v)-v/(1+exp(-(c+35)/10))
    c'=10-120*a^3*v*(c-50)-36*d^4*(c+77)-0.3*(c+54.4)
    d'=0.01*(c+55)/(1-exp(-(c+55)/10))*(1-d)-0.125*exp(-(c+65)/80)*d
    init c=-65,a=0.05,v=0.6,d=0.32
    @ total=40"""


@pytest.mark.parametrize(
    ("text", "voltage"),
    [
        (NAMELESS, "x2"),
        (SQUID, "c"),  # where v is a gate
        ("par i=0.5\nv'=0.08*(u+0.7-0.8*v)\nu'=u-u^3/3-v+i\n@ total=100", "u"),
        ("y'=0.08*(x+0.7-0.8*y)\nx'=x-x^3/3-y+0.5\n@ total=100", "x"),
        ("q'=(1-q)/30\np'=(3-p)/5\nglobal 1 p-q {p=0;q=q+0.5}\ninit q=1\n@ total=30", "p"),
        ("k'=(x-k)/900\nx'=x^2+ln(k+3)\nglobal 1 x-5 {x=0}\n@ total=9", "x"),
        ("p'=ln(k/4)-p\nk'=(p-k)/900\ninit k=5\n@ total=9", "p"),
        ("x'=y\ny'=(1-x^2)*y-x\ninit x=1\n@ total=30", "x"),  # with no voltage, the first
    ],
    ids=["nameless", "misleading", "recovery", "cubic", "threshold", "pool", "nernst", "none"],
)
def test_the_voltage_is_known_by_its_role(text, voltage):
    assert solvers.model_from_text(text).watch == voltage


def test_a_nameless_cells_tolerance_is_a_time():
    advice = solvers.advise(case("nameless"), 0.5, "euler")
    assert (advice.goal.kind, advice[0].h) == ("time", pytest.approx(0.027, rel=0.12))


def test_a_tolerance_that_was_meant_as_a_time_gets_a_note():
    assert "allows 50%" in solvers.advise("van-der-pol", 0.5, "strang", duration=30).notes[0]


def test_an_event_that_leaves_the_voltage_alone_is_a_spike():
    spikes = solvers.reference(case("no-reset-spikes")).spike_times
    assert (len(spikes), spikes[0], spikes[-1]) == pytest.approx((24, 4.581, 242.476), abs=1e-3)


@pytest.mark.parametrize("event", ["s'=-s\nglobal 1 c {s=s+1}", "global 1 t-30 {c=c-1}"])
def test_an_event_that_follows_or_kicks_a_spiking_cell_is_none(event):
    with_event = solvers.model_from_text(f"{SQUID}\n    " + event.replace("\n", "\n    "))
    truth = solvers.reference(with_event)
    assert (truth.spike_count, truth.peak) == (3, pytest.approx(34, abs=3))


@pytest.mark.parametrize(("second", "apd"), [(2000, 286.9), (290, 305.7), (301, 286.9)])
def test_a_bump_is_not_taken_for_the_beat(second, apd):
    text = (CASES / "interrupted-beat.mmt").read_text().replace("1 290 1", f"1 {second} 1")
    with pytest.warns(UserWarning, match="protocol"):
        model = solvers.model_from_text(text)
    assert solvers.reference(model, duration=600, threshold=-45).apd90 == pytest.approx(
        apd, abs=0.7
    )


def test_a_variable_that_only_keeps_time_does_not_set_the_step():
    model = case("countdown")
    truth = solvers.reference(model)
    assert judge(solvers.simulate(model, "euler", 0.01), truth).fault == ""
    (advice,) = solvers.advise(model, 0.05, "euler")
    assert advice.h >= 0.01
    assert solvers.simulate(model, "euler", advice.h).timing_error(truth) <= 0.05


def test_a_pool_is_judged_by_its_level():
    model = case("quiet-pool")
    truth = solvers.reference(model)
    run = solvers.simulate(model, "exponential-euler", 1)
    assert judge(run, truth).fault == ""
    states = run.states.copy()
    states[model.index("na")] += 0.5 * run.t / run.t[-1]
    assert judge(replace(run, states=states), truth).fault.startswith("na reaches 10.")


@pytest.mark.parametrize("name", ["linear-crash", "one-variable-cost"])
def test_a_cost_grows_with_the_steps(name):
    model = case(name)
    duration = model.duration if name == "one-variable-cost" else 100
    advice = solvers.advise(model, 0.1, ["euler", "exponential-euler", "strang"], duration=duration)
    assert advice[-1].method == "euler"
    for one in advice:
        assert one.evaluations >= math.floor(duration / one.h)
    assert solvers.simulate(model, "euler", 0.01, duration=10).evaluations >= 1000


def test_a_leaky_cell_fires_at_its_closed_form():
    spikes = solvers.reference(case("linear-crash")).spike_times
    np.testing.assert_allclose(spikes, 10 * math.log(4) * np.arange(1, 145), rtol=1e-7)


def test_a_response_that_only_follows_a_clamp_is_no_spike():
    clamped = SQUID.replace("c'=10-", "c'=500*(45*heav(t-10)*heav(30-t)-65-c)-")
    assert solvers.reference(solvers.model_from_text(clamped)).spike_count == 0
    kicked = SQUID.replace("c'=10-", "c'=100*heav(t-10)*heav(10.3-t)-")
    assert solvers.reference(solvers.model_from_text(kicked)).spike_count == 1


def test_a_spike_that_rings_is_a_fault():
    truth = solvers.reference("hodgkin-huxley", duration=60)
    run = solvers.simulate("hodgkin-huxley", "rk4", 0.02, duration=60)
    states = run.states.copy()
    states[0, states[0].argmax() + 5] = -30  # below the threshold, and above the level of re-arming
    fault = judge(replace(run, states=states), truth).fault
    assert fault == "V crosses the threshold 2 times, not 1"


def test_a_file_opens_whose_first_beat_has_a_bump_that_crosses_the_threshold():
    text = (CASES / "interrupted-beat.mmt").read_text().replace("1 290 1 0 0", "")
    text = text.replace("1 10 1 0 0", "1 10 1 280 0")
    assert solvers.model_from_text(text).duration > 0
