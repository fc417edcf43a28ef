"""Short names for what lies deep in a cell, such as g_Na, m and alpha_m."""

import keyword
import re
from collections import Counter

from solvers.formats.neuroml.parts import Part
from solvers.symbolic.functions import BUILT_IN, TIME

INPUT = "I"
_LONGEST = 24
_CURRENTS = ("baseChannelDensity", "baseChannelPopulation")
_GATES = ("baseGate", "subGate", "KSState")
_OF_CELL = {"v": "V", "totSpecCap": "C", "surfaceArea": "area", "lastSpikeTime": "t_spike"}
_OF_PART = {
    **{"q": "{}", "occupancy": "{}", "concentration": "{}", "inf": "{}_inf"},
    **{"condDensity": "g_{}", "erev": "E_{}", "permeability": "P_{}", "number": "N_{}"},
    **{"iDensity": "I_{}", "i": "I_{}", "I": "I_{}", "rateScale": "phi_{}"},
    **{"restingConc": "{}_rest", "decayConstant": "tau_{}", "shellThickness": "shell_{}"},
    **{"initialConcentration": "{}_start", "initialExtConcentration": "{}_out"},
}
# The derived variables of the cell's parts that stand on their own line of the equations.
_WORTH_A_NAME = {"alpha", "beta", "inf", "tau", "rateScale", "rf", "rr", "erev", "shellVolume"}


class Names:
    def __init__(self, cell: Part) -> None:
        self._taken = {TIME.name, "pi", *BUILT_IN, *keyword.kwlist}
        parts = list(cell.walk())
        self._uses = Counter(part.element.id for part in parts if part.is_a(*_GATES))
        self._channels = Counter(p.element.get("ionChannel") for p in parts if p.is_a(*_CURRENTS))
        # Of Gran_NaF_98, Gran_KDr_98 and Gran_KA_98, only the middle tells them apart.
        words = Counter(word for channel in self._channels for word in set(channel.split("_")))
        self._common = {word for word in words if words[word] > max(2, 2 * len(self._channels) / 3)}

    def claim(self, wish: str) -> str:
        stem = re.sub(r"[\W_]+", "_", wish, flags=re.A).strip("_")[:_LONGEST].rstrip("_")
        stem = stem if stem[:1].isalpha() else f"x{stem}"
        name, count = stem, 1
        while name in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name)
        return name

    def of(self, part: Part, name: str) -> str:
        if not part.parent:
            return self.claim(_OF_CELL.get(name, name))
        label = self._label(part)
        return self.claim(_OF_PART[name].format(label) if name in _OF_PART else f"{name}_{label}")

    def _label(self, part: Part) -> str:
        element, parent = part.element, part.parent
        if not parent:
            return ""
        if part.is_a(*_CURRENTS):
            channel = element.get("ionChannel")
            words = (channel if self._channels[channel] == 1 else element.id).split("_")
            label = "_".join([word for word in words if word not in self._common] or words)
            return re.sub(r"(?<=\w)(_all|_?[cC]han(nel)?s?|Cond(uctance)?)$", "", label)
        if part.is_a(*_GATES):
            owner = next((p for p in part.enclosing() if p.is_a(*_CURRENTS)), parent)
            is_clear = self._uses[element.id] == 1
            return element.id if is_clear else f"{element.id}_{self._label(owner)}"
        if part.is_a("KSTransition"):
            return f"{element.get('from')}_{element.get('to')}"
        if part.is_a("species"):
            return element.get("ion").capitalize()
        return (element.id if _is_input(part) else "") or self._label(parent) or element.id


def is_current(part: Part) -> bool:
    return part.is_a(*_CURRENTS)


def _is_input(part: Part) -> bool:
    return part.is_a("basePointCurrent", "basePointCurrentDL") and not part.is_a(*_CURRENTS)


def has_sliders(part: Part) -> bool:
    """Within a channel everything is a number, so that rates can share their exponentials."""
    return not any(outer.is_a("baseIonChannel") for outer in part.enclosing())


def is_worth_a_name(part: Part, name: str) -> bool:
    if part.is_a("baseVoltageDepRate", "baseVoltageDepVariable", "baseVoltageDepTime"):
        return False
    is_own = not part.parent and not part.is_a("cell") and not name.startswith("_")
    return is_own or name in _WORTH_A_NAME or name in ("iDensity", "i", "I")
