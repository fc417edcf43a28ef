"""CellML's starts and constants, where Myokit's own reading would be wrong."""

import re
from pathlib import Path

import pytest

import solvers
from solvers.formats.loading import draft_model

NAMED_START = (Path(__file__).parent / "cases" / "named-start.cellml").read_text()
REST = '<variable name="E" units="mV" initial_value="-60"/>'


def version_2(text):
    text = text.replace("cellml/1.1#", "cellml/2.0#")
    text = re.sub(r'public_interface="\w+"', 'interface="public"', text)
    return re.sub(r"<connection>\s*<map_components (.*)/>", r"<connection \1>", text)


@pytest.mark.parametrize("text", [NAMED_START, version_2(NAMED_START)])
def test_a_start_that_names_a_variable_is_converted(text):
    model = draft_model(text, "")
    assert model.variables[0].start == pytest.approx(-80)
    assert not any("starts at the number" in note for note in model.origin.notes)


def test_so_is_a_constant_that_names_one():
    text = NAMED_START.replace('initial_value="V0"', 'initial_value="0"').replace('"-60"', '"V0"')
    model = draft_model(text, "")
    run = solvers.simulate(model, "exponential-euler", 10, duration=1000)
    assert run["V"][-1] == pytest.approx(-80)


def test_a_start_in_other_units_of_the_same_component_has_a_notice():
    model = draft_model(NAMED_START.replace('"V0" units="mV"', '"V0" units="volt"'), "")
    assert any("Their units differ" in note for note in model.origin.notes)


@pytest.mark.parametrize(
    ("operator", "left", "right", "expected"),
    [("rem", -7, 3, -1), ("rem", 7, -3, 1), ("quotient", -7, 3, -2), ("quotient", -7, -3, 2)],
)
def test_a_constant_quotient_is_rounded_towards_zero(operator, left, right, expected):
    numbers = "".join(f'<cn cellml:units="dimensionless">{x}</cn>' for x in (left, right))
    equation = f"<apply><eq/><ci>E</ci><apply><{operator}/>{numbers}</apply></apply></math>"
    text = NAMED_START.replace(REST, '<variable name="E" units="mV"/>').replace("</math>", equation)
    model = draft_model(text.replace('initial_value="V0"', 'initial_value="E"'), "")
    assert model.variables[0].start == expected
    assert model.equations.constants["E"] == expected
