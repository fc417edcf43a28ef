"""Every value that a formula takes within some ranges lies in its enclosure."""

import random

import numpy as np
import pytest
from sympy import Function, Rational

from solvers.formats.ode.numeric import Evaluator
from solvers.functions import FUNCTIONS
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import lookup
from solvers.symbolic.intervals import Enclosure, Interval
from tests.functions.test_forms import CALLS, NAMES, TABLES

BOXES = 300
SAMPLES = 12  # in each box
ROUND_NUMBERS = [0, 1, -1, 2, -2, 3, -3, 0.5, -0.5, 1.5]
OPERATIONS = [name for name in FUNCTIONS if name != "bernoulli_given_exp"]
OPERATIONS += ["sum", "product", "whole power", "table"] * 4


def random_formula(draw, depth):
    if depth == 0 or draw.random() < 0.1:
        return draw.choice(NAMES) if draw.random() < 0.8 else Rational(draw.choice(ROUND_NUMBERS))
    name = draw.choice(OPERATIONS)
    first, second, third = (random_formula(draw, depth - 1) for _ in range(3))
    if name == "sum":
        return first - second
    if name == "product":
        return first * second
    if name == "whole power":
        return first ** draw.choice([2, 3, -1, -2, -3]) if first != 0 else first
    if name.startswith("bessel"):  # SciPy takes minutes over a huge order
        return Function(name)(draw.choice(NAMES), second)
    if name == "table":
        return lookup(draw.choice([0, 1]), first)
    return Function(name)(*[first, second, third][: FUNCTIONS[name].arity])


def random_boxes(draw):
    """Each name's ranges, and [sample, box] of values in them. Ends and ties come up often."""
    ranges = {}
    values = {}
    for name in NAMES:
        is_round = draw.random(BOXES) < 0.5
        start = np.where(is_round, draw.choice(ROUND_NUMBERS, BOXES), draw.normal(0, 3, BOXES))
        width = draw.choice([0, 0, 1e-6, 0.01, 0.5, 1, 2, 10, -1e-6, -0.5, -1, -4], BOXES)
        low, high = np.sort([start, start + width], axis=0)
        inside = draw.uniform(low, high, (SAMPLES, BOXES))
        inside[::3] = np.round(inside[::3])
        inside[1::3] = draw.choice([-np.inf, np.inf], inside[1::3].shape)
        ranges[name] = Interval(low, high)
        values[name] = np.clip(inside, low, high)
    return ranges, values


def assert_enclosed(formula, seed):
    """Each part is checked, from the inside out.

    A sample is dropped once a part is undefined there, or lies just outside its bounds by
    rounding, since a step function further out would magnify that.
    """
    ranges, values = random_boxes(np.random.default_rng(seed))
    evaluate = Evaluator(values.get, {}, TABLES)
    enclose = Enclosure(Definitions(), ranges, TABLES)

    def checked(node):
        counts = np.ones((SAMPLES, BOXES), bool)
        for part in node.args:
            counts &= checked(part)
        value = evaluate(node)
        low, high = enclose(node)
        counts &= np.abs(value) < 1e12
        if node.is_Pow and node.exp < 0:
            counts &= evaluate(node.base) != 0
        if type(node).__name__ == "atan2":  # an interval cannot tell −0 from 0
            y = evaluate(node.args[0])
            counts &= (y != 0) | ~np.signbit(y)
        with np.errstate(invalid="ignore"):
            excess = np.maximum(low - value, value - high)
        is_outside = counts & (excess > 1e-9 * (1 + np.abs(value)))
        assert not is_outside.any(), (
            node,
            [np.broadcast_to(evaluate(p), counts.shape)[is_outside][0] for p in (node, *node.args)],
            [np.broadcast_to(end, counts.shape)[is_outside][0] for end in (low, high)],
        )
        return counts & (excess <= 0)

    checked(formula)


@pytest.mark.parametrize("name", CALLS)
def test_each_function(name):
    assert_enclosed(CALLS[name], seed=0)


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas(seed):
    draw = random.Random(seed)
    for _ in range(50):
        assert_enclosed(random_formula(draw, depth=3), seed=draw.getrandbits(32))


def test_a_remainder_of_constants_is_exact():
    whole = Interval.at(49)
    assert FUNCTIONS["mod"].enclosure(whole, whole) == (0, 0)


def test_an_angle_may_be_on_either_side_of_its_jump():
    angle = FUNCTIONS["atan2"].enclosure(Interval(-0.0, 1.0), Interval.at(-1))
    assert angle == (-np.pi, np.pi)
