"""Times go into ms and voltages into mV. Every other quantity keeps the unit of its file."""

import re
from typing import NamedTuple

from solvers.formats.cardiac.library import myokit
from solvers.formats.cardiac.parsed import Quantity

UNIT_NAME_KEY = "unit_name"  # in a quantity's metadata, for the file's own name of its unit
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "^")


class DisplayUnit(NamedTuple):
    name: str
    factor: float = 1.0  # from the file's unit to this one


def display_unit(quantity: Quantity) -> DisplayUnit:
    library = myokit()
    unit = quantity.unit()
    if unit is None or unit == library.units.dimensionless:
        return DisplayUnit("")
    for name in ("ms", "mV"):
        wanted = library.parse_unit(name)
        if library.Unit.can_convert(unit, wanted):
            factor = unit.multiplier() / wanted.multiplier()
            return DisplayUnit(name, float(f"{factor:.12g}"))  # without Myokit's rounding errors
    text = str(unit).strip("[]")
    if "(" in text:  # Myokit has no name for it, and spells it in base units with a multiplier
        text = quantity.meta.get(UNIT_NAME_KEY, text).replace("_per_", "/").replace("per_", "1/")
    return DisplayUnit(_typeset(text))


def _typeset(unit: str) -> str:
    """Return a unit as it is printed: uA/cm^2 becomes µA/cm²."""
    unit = re.sub(r"\^-?\d+(?![.\d])", lambda power: power[0].translate(_SUPERSCRIPTS), unit)
    unit = re.sub(r"\bu(?=[A-Z]|m|s\b)", "µ", unit)
    return unit.replace("*", "·").replace("_", " ")
