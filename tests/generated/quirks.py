"""Odd but accepted ways to write a file. Each takes its text and its cell, and changes no solution."""

import re
from collections.abc import Callable

from tests.generated.cells import Cell
from tests.generated.formulas import MV


def _three_dots(text: str, cell: Cell) -> str:
    return text.replace("@ total", "spare[1..2]'=0\ninit spare[1...2]=2\n@ total")


def _train_switched_off(text: str, cell: Cell) -> str:
    """XPPAUT divides by a tiny number in place of a period of 0."""
    train = "+height*heav(sin(6.283*t/period))"
    return "par period=0,height=0\n" + re.sub(r"((?:'|/dt)=.*)", rf"\1{train}", text, count=1)


def _start_from_another_component(text: str, cell: Cell) -> str:
    """The voltage starts at a variable that reaches it through a connection, in kilovolts."""
    declared = re.search(rf'name="{cell.voltage}" units="(\w+)" initial_value="(.*?)"/>', text)
    if not declared:
        return text
    unit, start = declared.groups()
    kilovolts = float(start) * (1e-6 if unit.startswith("mV") else 1e-3)
    own = declared[0].replace(f'"{start}"', '"first"')
    own += f'<variable name="first" units="{unit}" public_interface="in"/>'
    settings = (
        '<units name="kV"><unit units="volt" prefix="kilo"/></units><component name="settings">'
        f'<variable name="first" units="kV" initial_value="{kilovolts:.12g}" public_interface="out"/>'
        '</component><connection><map_components component_1="settings" component_2="cell"/>'
        '<map_variables variable_1="first" variable_2="first"/></connection></model>'
    )
    text = text.replace(declared[0], own).replace("</model>", settings)
    return re.sub(r"cellml/\d\.\d#", "cellml/1.1#", text)


def _starts_on_entry(text: str, cell: Cell) -> str:
    text = text.replace("<OnStart>", '<Regime name="only" initial="true"><OnEntry>')
    return text.replace("</OnStart>", "</OnEntry></Regime>")


def _start_reads_a_later_one(text: str, cell: Cell) -> str:
    first, *others = cell.states
    later = [
        name for name in others if cell.states[name].dimension != MV and cell.states[name].start
    ]
    if not later:
        return text
    one = f"{later[0]}/({cell.states[later[0]].start:.12g})"
    start = f'<StateAssignment variable="{first}" value="'
    return text.replace(start, f"{start}{one}*", 1)


def _second_cell(text: str, cell: Cell) -> str:
    other = '<iafTauCell id="other" leakReversal="-50mV" thresh="-55mV" reset="-70mV" tau="30ms"/>'
    text = text.replace("<network ", f"{other}<network ")
    return text.replace(
        "</network>", '<population id="others" component="other" size="1"/></network>'
    )


QUIRKS: dict[str, dict[str, Callable[[str, Cell], str]]] = {
    "ode": {"three dots": _three_dots, "train switched off": _train_switched_off},
    "mmt": {},
    "cellml": {"start from another component": _start_from_another_component},
    "lems": {
        "starts on entry": _starts_on_entry,
        "start reads a later one": _start_reads_a_later_one,
        "second cell": _second_cell,
    },
}
