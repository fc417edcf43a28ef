"""Times go into ms and voltages into mV. Every other quantity keeps the unit of its file."""

import re
from typing import NamedTuple

from solvers.formats.cardiac.library import myokit
from solvers.formats.cardiac.parsed import Quantity

OWN_NAME = "unit_name"  # the key under which a quantity keeps its file's name for its unit
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "^")


class Shown(NamedTuple):
    unit: str
    factor: float = 1.0  # from the file's unit to this one


def shown(quantity: Quantity) -> Shown:
    library, unit = myokit(), quantity.unit()
    if unit is None or unit == library.units.dimensionless:
        return Shown("")
    for name in ("ms", "mV"):
        if library.Unit.can_convert(unit, wanted := library.parse_unit(name)):
            return Shown(name, float(f"{unit.multiplier() / wanted.multiplier():.12g}"))
    text = str(unit).strip("[]")
    if "(" in text:  # Myokit has no name for it, and spells it in base units with a multiplier
        text = quantity.meta.get(OWN_NAME, text).replace("_per_", "/").replace("per_", "1/")
    text = re.sub(r"\^-?\d+(?![.\d])", lambda found: found[0].translate(_SUPERSCRIPTS), text)
    return Shown(re.sub(r"\bu(?=[A-Z]|m|s\b)", "µ", text).replace("*", "·").replace("_", " "))
