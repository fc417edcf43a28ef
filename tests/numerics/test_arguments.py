import pytest

import solvers
from tests.truths import HH, VDP


@pytest.mark.parametrize(
    ("h", "cause"),
    [
        ("", "empty"),
        (None, "empty"),
        ("fast", "must be a number"),
        ([0.1], "must be a number"),
        (True, "must be a number"),
        (0, "greater than 0"),
        (-0.1, "greater than 0"),
        (float("nan"), "finite"),
        (float("inf"), "finite"),
        (10**400, "finite"),
        (1e-9, "too long for memory"),
    ],
)
def test_bad_steps(h, cause):
    with pytest.raises(ValueError, match=cause):
        solvers.simulate(HH, "strang", h)


def test_a_decimal_comma_is_accepted():
    assert solvers.simulate(HH, "strang", "0,4").h == 0.4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solvers.simulate("hh", "strang", 0.1), "Choose from: hodgkin-huxley, "),
        (lambda: solvers.simulate(HH, "Strnag", 0.1), "Did you mean 'strang'.*lie-trotter"),
        (lambda: solvers.simulate(HH, None, 0.1), "Unknown method"),
        (lambda: solvers.reference(HH, parameters={"gNa": 1}), "Did you mean 'g_Na'"),
        (lambda: solvers.reference(HH, parameters={"C": 0}), "C must be from"),
        (lambda: solvers.reference(HH, parameters=[1]), "must be a dict"),
        (lambda: solvers.reference(HH, initial={"x": 0}), "Choose from: V, n, m, h"),
        (lambda: solvers.reference(HH, initial={"m": 2}), "from 0 to 1"),
        (lambda: solvers.reference(HH, duration=-1), "greater than 0"),
        (lambda: solvers.reference(HH, time=3), "Unknown option 'time'"),
        (lambda: solvers.reference(HH, stimulus=10), "must be a Pulse"),
        (lambda: solvers.reference(HH, stimulus=solvers.Sine(1, period=1e-9)), "too often"),
        (lambda: solvers.reference(VDP, stimulus=solvers.Pulse(1)), "no input current"),
        (lambda: solvers.reference(HH)["x1"], "Choose from: V"),
        (lambda: solvers.Pulse(10, start=40, stop=20), "not after it starts"),
        (lambda: solvers.PulseTrain(10, period=5, width=6), "do not fit"),
        (lambda: solvers.Sine(10, period=0), "greater than 0"),
        (lambda: solvers.sweep(HH, "strang", 0.1, over={"I": [1]}), "Choose from: amplitude, C"),
        (lambda: solvers.sweep(HH, "strang", 0.1, over={"amplitude": []}), "finite numbers"),
        (lambda: solvers.sweep(HH, "strang", 0.1, over={"C": [1, -1]}), "C must be from"),
        (lambda: solvers.sweep(HH, "strang", 1e-12, over={"C": [1]}), "the limit is"),
        (lambda: solvers.composition("implicit"), "backward-euler"),
        (lambda: solvers.StabilityFunction((1, 2)), "1 \\+ z"),
    ],
)
def test_bad_arguments_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_comma_that_may_mark_thousands_is_refused():
    with pytest.raises(ValueError, match=r"write 1000, or 1\."):
        solvers.simulate(HH, "strang", 0.4, duration="1,000")
