"""Rates keep their values at 0/0 points and where they overflow, however they are spelt."""

import random
from decimal import Decimal, getcontext

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.special import exprel

import solvers
from solvers import model_from_text as read
from solvers.engine.evaluation import coefficients
from solvers.formats import draft_model
from tests.trust.support import case

# Distances from a 0/0 point: on it, within rounding of it, and far away.
OFFSETS = np.array([0, 1e-14, -1e-12, 1e-9, -1e-6, 1e-3, -0.3, 2, -7, 31])

# Ways to write u / (1 − exp(−u)), times F. H is v₀, X is v − v₀, K its scale, and U is X / K.
QUOTIENTS = [
    "F*U/(1-exp(-U))",
    "X/(1-exp(-U))*F/K",
    "-F/K*X/(exp(-U)-1)",
    "F*X/(K-K*exp(-U))",
    "F*U*exp(U)/(exp(U)-1)",
    "F*U/(1-1/exp(U))",
    "F*U*(1-exp(-U))^(-1)",
    "F*U/2*(1+1/tanh(U/2))",
    "F*(U/2+U/2*cosh(U/2)/sinh(U/2))",
    "F*U*exp(U/2)/(2*sinh(U/2))",
    "F*U*exp(U/2)/(exp(U/2)-exp(-U/2))",
    "F*U/(1-exp(-v/K)*exp(H/K))",
    "F*U*exp(v/K)/(exp(v/K)-exp(H/K))",
    "(F*v-F*H)/K/(1-exp(-U))",
    "F*v/K/(1-exp(-U))-F*H/K/(1-exp(-U))",
    "F/((1-exp(-U))/U)",
    "F/(1/U-exp(-U)/U)",
    "F*U/(1-10^(-U/ln(10)))",
    "F*U^2/(U-U*exp(-U))",
    "F*U*(1+exp(-U))/(1-exp(-2*U))",
    "F*U*inverse",
    "share*X",
    "F*trap(X,K)/K",
    "F*(v-twin)/K/(1-exp(-U))",
    "F*(level+slope*v)/(minus+exp(-U))",
]


def spelt(quotient, factor, seed):
    """Return a text that defines `term` as a random spelling of the quotient, then v₀ and K."""
    draw = random.Random(seed)
    half = draw.choice([-55, -40, -27.3, 0, 15])
    scale = draw.choice([4, 10, 12.5, 25])
    h = draw.choice(["vh", f"({half})"])
    k = draw.choice(["k", f"({scale})"])
    x = draw.choice([f"(v-{h})", f"(-({h}-v))", "gap"])
    u = draw.choice([f"({x}/{k})", f"(v/{k}-{h}/{k})", f"((2*{x})*(0.5/{k}))", "ratio"])
    text = f"""
        par vh={half}, k={scale}, twin={half}, level={half / scale!r}, slope={-1 / scale!r}, minus=-1
        gap=v-{h}
        ratio=(v-{h})/{k}
        inverse=1/(1-exp(-U))
        share=F/K/(1-exp(-U))
        trap(p,q)=p/(1-exp(-p/q))
        term={quotient}
    """
    for letter, part in {"F": factor, "U": u, "X": x, "K": k, "H": h}.items():
        text = text.replace(letter, part)
    return text, half, scale


def a_and_b(text, v, *others):
    """Return the model, and its a and b at each v, with the other variables held at `others`."""
    model = draft_model(text, "")
    states = np.array([v, *(np.full(len(v), x) for x in others)])
    constants = np.array([[p.value] for p in model.parameters]).reshape(-1, 1)
    return model, *coefficients(model.equations, states, constants)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("quotient", QUOTIENTS)
def test_a_rate_is_the_same_in_every_spelling(quotient, seed):
    text, half, scale = spelt(quotient, "0.7", f"{quotient}{seed}")
    v = half + OFFSETS
    model, a, b = a_and_b(text + "v'=0\nm'=term*(1-m)-2*m", v, 0.3)
    alpha = 0.7 / exprel(-(v - half) / scale)
    assert model.conditionally_linear
    assert a[1] == approx(-alpha - 2, rel=1e-12)
    assert b[1] == approx(alpha, rel=1e-12)


@pytest.mark.parametrize("quotient", QUOTIENTS)
def test_a_ghk_current_is_the_same_in_every_spelling(quotient):
    text, half, scale = spelt(quotient, "(c-2*exp(-U))", quotient)
    v = half + OFFSETS
    _, a, b = a_and_b(text + "v'=-0.1*v-term\nc'=-term", v, 1e-4)
    u = (v - half) / scale
    current = (1e-4 - 2 * np.exp(-u)) / exprel(-u)
    assert a[0] * v + b[0] == approx(-0.1 * v - current, rel=1e-11)
    assert a[1] == approx(-1 / exprel(-u), rel=1e-12)
    assert np.abs(a[0]).max() < 10


@pytest.mark.parametrize(
    "current",
    [
        "v*(c-2*exp(-v/13))/(1-exp(-v/13))",
        "(v*c-2*v*exp(-v/13))/(1-exp(-v/13))",
        "v*c/(1-exp(-v/13))-2*v/(exp(v/13)-1)",
        "v*(c*exp(v/26)-2*exp(-v/26))/(2*sinh(v/26))",
    ],
)
def test_exponential_euler_takes_the_same_steps_whatever_the_spelling(current):
    run = solvers.simulate(read(f"par c=0.1\nv'=-0.1*(v+65)-({current})"), "exponential-euler", 0.5)
    v = 0.0
    for _ in range(3):
        steady = -65 - 130 * (0.1 - 2 * np.exp(-v / 13)) / exprel(-v / 13)
        v = steady + (v - steady) * np.exp(-0.05)
    assert run["v"][3] == approx(v, rel=1e-12)


getcontext().prec = 80
EXP = Decimal.exp


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("1/tanh(v)-1/v", lambda v: (EXP(2 * v) + 1) / (EXP(2 * v) - 1) - 1 / v),
        ("(cosh(v)-1)/v^2", lambda v: ((EXP(v) + EXP(-v)) / 2 - 1) / v**2),
        ("v^2/(1-2*exp(v)+exp(2*v))", lambda v: (v / (1 - EXP(v))) ** 2),
        ("ln(1+v/9)/v", lambda v: (1 + v / 9).ln() / v),
        ("v/(sqrt(9+v)-3)", lambda v: (9 + v).sqrt() + 3),
        ("v/(v+v^3)", lambda v: 1 / (1 + v**2)),
        ("sin(v)/v", lambda v: np.sinc(float(v) / np.pi)),
        ("v^2/(1-exp(v^2))", lambda v: v**2 / (1 - EXP(v**2))),
    ],
)
def test_other_removable_points(formula, exact):
    v = OFFSETS[:-1]
    _, a, b = a_and_b(f"v'={formula}", v)
    # At 0 itself, the value at a point very close by stands for the limit.
    wanted = [float(exact(Decimal(x or 1e-25))) for x in v]
    assert a[0] * v + b[0] == approx(wanted, rel=1e-12, abs=1e-15)


@pytest.mark.parametrize("voltage", ["par v=-40", "v=if(t<5)then(-40)else(0)", "v=-40+9*heav(t-5)"])
def test_a_clamped_voltage_may_sit_on_the_point(voltage):
    model = read(f"{voltage}\nx'=0.1*(v+40)/(1-exp(-(v+40)/10))")
    assert solvers.simulate(model, "euler", 1)["x"][1] == approx(1, rel=1e-14)


def test_a_pole_returns_when_its_constants_part():
    model = read("par a=40,b=40,c=-1\nv'=0\nx'=(v+a)/(c+exp((v+b)/10))\ninit v=-38")
    for a, b, c in [(40, 40, -1), (41, 40, -1), (38, 38, -1), (40, 40, 1), (40, 40, -2)]:
        run = solvers.simulate(model, "euler", 1, parameters={"a": a, "b": b, "c": c})
        assert run["x"][1] == approx(10 if a == 38 else (a - 38) / (c + np.exp((b - 38) / 10)))


@pytest.mark.parametrize("formula", ["(heav(t+5)+v)/v", "(exp(-900*w)+v)/v", "(1e-9+v)/(exp(v)-1)"])
def test_a_true_pole_stays(formula):
    model = read(f"v'=0\nw'=0\nx'={formula}\ninit v=1e-12")
    assert solvers.simulate(model, "euler", 1e-9, duration=1e-9)["x"][1] > 999e-9


@pytest.mark.parametrize(
    ("name", "variable", "end"),
    [("ghk-pole", "v", 38.90860), ("ghk-expanded", "v", -25.50796), ("coth-rate", "x", 1)],
)
def test_files_with_0_over_0_points_are_solved(name, variable, end):
    assert solvers.reference(case(name))[variable][-1] == approx(end, abs=1e-5)
    for method in ("exponential-euler", "si-euler", "rk4"):
        assert solvers.simulate(case(name), method, 0.001)[variable][-1] == approx(end, abs=5e-3)


@pytest.mark.parametrize(
    "rate",
    [
        "(0.75-x)/tau",
        "0.75/tau-x/tau",
        "3*(0.75-x)/(2*tau)",
        "(0.75-x)*cosh(v*20)",
        "(0.75-x)/exp(v*20)",
        "up*(1-x)-down*x",
        "(0.75-x)/zero",
    ],
)
def test_a_time_constant_of_zero_gives_the_steady_state(rate):
    text = "par zero=0\ntau=1/(1+exp(-20*(v-100)))\nup=0.75/tau\ndown=0.25/tau\ninit v=-80,x=0.5"
    model = read(f"v'=0\nx'={rate}\n{text}")
    runs = [solvers.simulate(model, m, 0.1) for m in ("exponential-euler", "si-euler", "strang")]
    for run in (*runs, solvers.reference(model)):
        assert run.status == "ok"
        assert run["x"][1:] == approx(0.75, abs=1e-9)


@pytest.mark.parametrize(("rate", "end"), [("exp(-v*20)*(1-x)-x", 1), ("(1-x)-exp(-v*20)*x", 0)])
def test_one_rate_that_overflows_opens_or_shuts_its_gate(rate, end):
    model = read(f"v'=0\nx'={rate}\ninit v=-80,x=0.5")
    for run in (solvers.simulate(model, "si-euler", 0.1), solvers.reference(model)):
        assert run["x"][1:] == approx(end, abs=1e-9)


def test_a_time_constant_may_underflow_and_come_back():
    text = "v'=-40*cos(t)\nx'=(1/(1+exp(-v/30))-x)*(1+exp(-v/0.02))\ninit x=0.5\n@ total=20"
    model = read(text)
    truth = solvers.reference(model)
    fine = solvers.simulate(model, "strang", 1e-4)
    assert truth.status == fine.status == "ok"
    assert np.interp(truth.t, fine.t, fine["x"]) == approx(truth["x"], abs=0.03)
    assert fine["x"][-1] == approx(1 / (1 + np.exp(40 * np.sin(20) / 30)), abs=1e-4)


def test_a_file_with_a_time_constant_of_zero_is_solved():
    for run in (
        solvers.simulate(case("zero-tau"), "strang", 1),
        solvers.reference(case("zero-tau")),
    ):
        assert run["x"][1] == approx(0.75, abs=1e-9)


@pytest.mark.parametrize("rate", ["u/2*(1+1/tanh(u/2))", "u*exp(u)/(exp(u)-1)", "u/(1-exp(-u))"])
@pytest.mark.parametrize(
    "command", ["-2+3*heav(t-1)*heav(2-t)", "-2+(test+2)*heav(t-1)*heav(2-t)", "-2+y*on*heav(2-t)"]
)
def test_a_rate_under_a_clamp_whose_step_is_two_switches(rate, command):
    text = f"par test=1\non=heav(t-1)\nu={command}\nx'={rate}\ny'=0\ninit y=3\n@ total=3"
    run = solvers.reference(draft_model(text, "clamp"))
    assert run["x"][-1] == approx(2 / exprel(2) + 1 / exprel(-1))
