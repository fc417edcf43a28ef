import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.special import exprel

import solvers
from solvers import model_from_text as read
from solvers.formats import ode_text
from tests.truths import HH, PEERS

SQUID = ode_text(solvers.MODELS[HH])


@pytest.mark.parametrize(
    ("formula", "term"),
    [
        ("1", None),
        ("-v*y^2+exp(y)", None),
        ("(v+1)^2-v^2", None),
        ("v*(1-v)+v*v", None),
        ("(v^2-y^2)/(v+y)", None),
        ("if(y>1)then(-v)else(2-3*v)", None),
        ("f(v)-f(y)", None),
        ("-v+exp(-v)", "exp(-v)"),
        ("v-v^3/3", "v^2"),
        ("-abs(v)", "abs(v)"),
        ("if(v>1)then(-v)else(1)", "if((v>1))"),
        ("(v+1)^2-1.000000001*v^2", ""),
    ],
)
def test_conditional_linearity_is_decided(formula, term):
    model = read(f"v'={formula}\ny'=-y\nf(u)=2*u+1\ninit y=2\n@ total=0.1")
    assert model.conditionally_linear == (term is None)
    if term is not None:
        with pytest.raises(ValueError, match=f"holds {re.escape(term)}.*not linear in v"):
            solvers.simulate(model, "strang", 0.01)


@pytest.mark.parametrize(
    "formula", ["(v+1)^2-v^2", "if(t>0)then(1+2*v)else(-v)", "(4*v^2-1)/(2*v-1)"]
)
def test_hidden_linearity_gives_the_exact_flow(formula):
    run = solvers.simulate(read(f"v'={formula}\n@ total=1"), "strang", 1)
    assert run["v"][1] == pytest.approx(np.expm1(2) / 2, rel=1e-14)


def test_blocks_follow_the_order_of_the_equations():
    lorenz = read("z'=x*y-8*z/3\nk'=1\nx'=10*(y-x)\ny'=x*(28-z)-y")
    assert lorenz.blocks == ((0, 1), (2,), (3,))


@pytest.mark.parametrize(
    "rate",
    [
        "0.1*(v+40)/(1-exp(-(v+40)/10))",
        "-.1*(v+40)/(exp(-0.1*(v+40))-1)",
        "(0.1*v+4)/(1-exp(-v/10-4))",
        "(-40-v)/(10*exp((-40-v)/k)-10)",
        "(v-half)/k*exp((v-half)/k)/(exp((v-half)/k)-1)",
        "(v+40)/10/(1-1/exp((v+40)/10))",
        "(v+40)*(1-exp(1)^(-(v+40)/10))^(-1)/10",
        "0.1*trap(-(v+40),10)",
        "top/bottom",
    ],
)
def test_rates_are_accurate_near_0_over_0(rate):
    text = "par k=10,half=-40\ntrap(x,y)=x/(exp(x/y)-1)\ntop=(v+40)/k\nbottom=1-exp(-top)\n"
    model = read(f"{text}v'={rate}\nm'={rate}\n@ total=1")
    for offset in (0, 1e-13, -1e-9, 1e-5, 7):
        run = solvers.simulate(model, "euler", 1, initial={"v": -40 + offset})
        exact = 1 / exprel(-offset / 10)
        assert (run["m"][1], run["v"][1] - run["v"][0]) == pytest.approx((exact, exact), rel=2e-14)


def test_a_typed_neuron_equals_brian_and_gives_the_papers_counts():
    model = read(SQUID)
    assert solvers.simulate(model, "exponential-euler", 0.1)["v"][:2000] == pytest.approx(
        PEERS["brian2_exponential_euler"], abs=1e-4
    )
    methods = ("exponential-euler", "si-euler", "strang", "symplectic-euler")
    assert [solvers.simulate(model, m, 0.4).spike_count for m in methods] == [6, 5, 7, None]
    assert solvers.simulate(model, "stormer-verlet", 0.4).status == "warning"


@pytest.mark.parametrize(("shift", "scale"), [(65, 1), (0, 1e-3), (1000, 50)])
def test_a_silent_neuron_in_other_units_gets_a_working_threshold(shift, scale):
    text = SQUID.replace("par I=10", f"V=u/{scale}-{shift}\npar I=0").replace(
        "V' = ", f"u' = {scale}*"
    )
    model = read(re.sub(r"init V=[-\d.]+", f"init u={(shift - 66.947) * scale}", text))
    counts = [solvers.reference(model, parameters={"i": i}).spike_count for i in (0, 1, 10)]
    assert counts == [0, 0, 7]


def test_a_pulse_too_short_for_any_grid_is_found():
    model = read("x'=1000*heav(t-70001.3)*heav(70001.301-t)\n@ total=100000")
    assert solvers.reference(model)["x"][-1] == pytest.approx(1, rel=1e-6)


def test_the_input_and_the_watched_variable_can_be_chosen():
    text = "x'=y/2\ny'=2*(push-x)\npar push=0\ninit x=1\n@ total=30"
    assert solvers.reference(read(text, watch="Y")).peak == pytest.approx(2, abs=1e-5)
    pushed = solvers.reference(read(text, input="push"), stimulus=solvers.Pulse(1, 0, 30))
    assert np.ptp(pushed["x"]) < 1e-9
    with pytest.raises(ValueError, match="input="):
        solvers.reference(read(text), stimulus=solvers.Pulse(1))


def test_studies_and_other_processes_take_a_typed_model():
    model = read(SQUID)
    assert solvers.advise(model, 0.5, "strang")[0].h == pytest.approx(0.1, rel=0.3)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        result = solvers.spike_map(model, "strang", [0.4, 0.8], over={"I": [5, 10]}, executor=pool)
    assert result.spike_counts["strang"][1].tolist() == [7, 6]
    assert result.true_counts.tolist() == [1, 7]
