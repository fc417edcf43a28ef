"""What XPPAUT lets pass: divisors that are 0, ranges with more dots, and its older layout."""

import math
from pathlib import Path

import pytest

import solvers
from solvers.formats.loading import draft_model
from tests.ode import xppaut

CASES = Path(__file__).parent / "cases"
RISEN = 1 - math.exp(-5)

OLD_LAYOUT = """3 equations
# The formulas are those of x, w, q and the aux, in that order.
variables x=0 w=1
fixed q
aux twice
PARAM a=2
user f 2 arg1*arg2
ode q-x
ode -w
ode f(a,1.5)
ode 2*x
"""

# Each with the value of its first variable at t = 5.
TEXTS = {
    "par p=0,h=0\nx'=1-x+h*sin(t/p)": RISEN,
    "par p=0,i0=0\nx'=1-x+i0*heav(sin(t/p))": RISEN,
    "par p=0\nx'=1-x+if(p>0)then(heav(sin(t/p)))else(0)": RISEN,
    "par a=1,b=1,h=0\n!c=a-b\nf(u)=u/c\nx'=1-x+h*cos(f(t))": RISEN,
    "par k=0,g=0\nx'=1-x+g*x/(k*(1+x))": RISEN,
    "par k=0\nx'=2-x-x^2/(x^2+k^2)": RISEN,
    "par p=0\nx'=1-x+heav(1-mod(t,p))": 2 * RISEN,
    "number p=0\nx'=1-x+heav(1-mod(t,p))": 2 * RISEN,
    "par p=0\nx'=1-x+heav(t-10)*heav(sin(t/p))": RISEN,
    "x[1...3]'=-x[j]\nx[1....3](0)=2": 2 * math.exp(-5),
    OLD_LAYOUT: 3 * RISEN,
}


def case(name):
    return draft_model((CASES / name).read_text(), name)


@pytest.mark.parametrize(("text", "expected"), TEXTS.items())
def test_a_slip_runs(text, expected):
    model = draft_model(text, "")
    assert solvers.reference(model, duration=5).states[0, -1] == pytest.approx(expected, rel=1e-7)
    run = solvers.simulate(model, "rk4", 0.01, duration=5)
    assert run.states[0, -1] == pytest.approx(expected, rel=1e-4)


@xppaut.needed
@pytest.mark.parametrize(("text", "expected"), TEXTS.items())
def test_xppaut_agrees(text, expected, tmp_path):
    rows = xppaut.output(tmp_path, text.rstrip(), "total=5,dt=0.01")
    assert rows[-1, 1] == pytest.approx(expected, rel=1e-4)


def test_a_train_with_no_period_and_no_height_is_off():
    model = case("zero-period.ode")
    assert solvers.reference(model)["x"][-1] == pytest.approx(RISEN)
    assert "XPPAUT divides by 2.23e-15" in model.origin.notes[0]
    # Turned on, it is 1 for the first half of each period.
    pulsed = solvers.reference(
        model, parameters={"period": 6.283 / math.pi, "height": 1}, duration=2
    )["x"][-1]
    assert pulsed == pytest.approx(1 - math.exp(-2) + math.exp(-1) - math.exp(-2))


def test_a_range_may_have_three_dots():
    assert [variable.start for variable in case("three-dots.ode").variables] == [2, 2, 2]


def test_the_older_layout_is_read():
    assert solvers.reference(case("old-style.ode"))["v"][-1] == pytest.approx(-60 - 10 / math.e**2)
    assert list(draft_model(OLD_LAYOUT, "").equations.outputs) == ["twice"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\nvar x=1\node -x", "older layout this number counts"),
        ("1\nvar x=1\nkernel k 0 x\node -x", "integral equations"),
        ("1\nvar x=1\node -x+y", "Line 3, column 8"),
        (" \n", "is empty"),
        ('<?xml version="1.0"?>\n<!-- <no/> -->', "has no elements"),
        ('<?xml version="1.0"?>\n<sbml level="2"/>', "the element 'sbml'"),
        ("<!DOCTYPE html>\n<html></html>", "web page"),
        ('<model name="a"/>', "does not name CellML"),
    ],
)
def test_a_refusal_names_its_true_cause(text, message):
    with pytest.raises(ValueError, match=message):
        draft_model(text, "")
