"""The grammar of LEMS's formulas: how operators bind, the limits, and the messages."""

import re

import pytest

from solvers.core.checks import InputError
from solvers.formats.neuroml.component_types import Cases, Selection
from solvers.formats.neuroml.expressions import MAX_NESTING, MAX_TOKENS, parse_formula
from solvers.formats.neuroml.standard import STANDARD


@pytest.mark.parametrize(
    ("bare", "bracketed"),
    [
        ("-a^b", "-(a^b)"),
        ("a^b^c", "(a^b)^c"),
        ("a^-b^c", "(a^(-b))^c"),
        ("-a*b", "(-a)*b"),
        ("a - b/c", "a + (-(b/c))"),
        ("1.gt.x + 2.", "1 .gt. (x + 2.)"),
        ("a .lt. b .or. c .ge. d", "(a .lt. b) .or. (c .geq. d)"),
    ],
)
def test_operators_bind_as_in_jneuroml(bare, bracketed):
    assert parse_formula(bare) == parse_formula(bracketed)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("(a + b", "it ends too soon."),
        ("a b", "'b' is out of place."),
        ("a**2", "'*' is out of place."),
        ("a > b", "'>' is out of place."),
        ("a .xor. b", "'.xor.' is out of place."),
        ("a .lt. b .lt. c", "'.lt.' is out of place."),
        ("max(a, b)", "the function 'max' is not supported."),
        ("1+" * (MAX_TOKENS // 2) + "1", "the limit of 5,000 numbers"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_named(formula, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_formula(formula)


@pytest.mark.parametrize(("before", "after"), [("(", ")"), ("exp(", ")"), ("-", ""), ("", "^2")])
def test_brackets_signs_and_powers_count_as_nesting(before, after):
    deepest = before * MAX_NESTING + "x" + after * MAX_NESTING
    parse_formula(deepest)
    with pytest.raises(InputError, match="nested beyond"):
        parse_formula(before + deepest + after)


def formulas_of(dynamics):
    yield from (derived.formula for derived in dynamics.derived.values())
    yield from (start.formula for start in dynamics.on_start)
    for regime in (dynamics.always, *dynamics.regimes.values()):
        yield from regime.rates.values()
        yield from (assignment.formula for assignment in regime.on_entry)
        for condition in regime.conditions:
            yield condition.test
            yield from (assignment.formula for assignment in condition.assignments)


def test_every_formula_of_the_standard_parses():
    """They are parsed only when a cell uses them, so a slip would otherwise wait for a user."""
    for component_type in STANDARD.values():
        for formula in formulas_of(component_type.dynamics):
            if isinstance(formula, Cases):
                parse_formula(formula.otherwise)
                for case in formula.cases:
                    parse_formula(case.condition)
                    parse_formula(case.value)
            elif not isinstance(formula, Selection):
                parse_formula(formula)
