"""Short names for what lies deep in a cell, such as g_Na, m and alpha_m.

They are stored in users' links, so a file must go on getting the same ones.
"""

import keyword
import re
from collections import Counter

from solvers.core.names import Namespace, identifier
from solvers.formats.neuroml.components import Component
from solvers.symbolic.functions import BUILT_IN, TIME

_MAX_NAME_LENGTH = 24  # a longer name says more, and crowds its slider
_GATE_TYPES = ("baseGate", "subGate", "KSState")
_CHANNEL_SUFFIX = re.compile(r"(?<=\w)(_all|_?[cC]han(nel)?s?|Cond(uctance)?)$")
_NAMES_IN_CELL = {"v": "V", "totSpecCap": "C", "surfaceArea": "area", "lastSpikeTime": "t_spike"}
# The braces stand for the label of the component, such as Na or m.
_NAMES_IN_COMPONENT = {
    "q": "{}",
    "occupancy": "{}",
    "concentration": "{}",
    "inf": "{}_inf",
    "condDensity": "g_{}",
    "erev": "E_{}",
    "permeability": "P_{}",
    "number": "N_{}",
    "iDensity": "I_{}",
    "i": "I_{}",
    "I": "I_{}",
    "rateScale": "phi_{}",
    "restingConc": "{}_rest",
    "decayConstant": "tau_{}",
    "shellThickness": "shell_{}",
    "initialConcentration": "{}_start",
    "initialExtConcentration": "{}_out",
}


class CellNames:
    """Gives out the names of one cell's variables, parameters and definitions."""

    def __init__(self, cell: Component) -> None:
        self._namespace = Namespace([TIME.name, "pi", *BUILT_IN, *keyword.kwlist])
        components = list(cell.walk())
        self._gate_uses = Counter(c.element.id for c in components if c.is_a(*_GATE_TYPES))
        self._channel_uses = Counter(
            c.element.get("ionChannel") for c in components if is_ionic_current(c)
        )
        self._common_words = _common_words(list(self._channel_uses))

    def claim(self, wish: str) -> str:
        """Return a new name that is as like the wish as it can be, with no _ to spare."""
        words = wish.replace("_", " ")
        return self._namespace.claim(identifier(words, _MAX_NAME_LENGTH).rstrip("_"))

    def claim_for(self, component: Component, name: str) -> str:
        """Return a new name for what a component calls `name`, such as g_Na for condDensity."""
        if not component.parent:
            return self.claim(_NAMES_IN_CELL.get(name, name))
        label = self._label(component)
        if name in _NAMES_IN_COMPONENT:
            return self.claim(_NAMES_IN_COMPONENT[name].format(label))
        return self.claim(f"{name}_{label}")

    def _label(self, component: Component) -> str:
        """Return the word that tells a component from others, such as Na, m or Ca."""
        element = component.element
        if not component.parent:
            return ""
        if is_ionic_current(component):
            return self._current_label(component)
        if component.is_a(*_GATE_TYPES):
            if self._gate_uses[element.id] == 1:
                return element.id
            owner = next(filter(is_ionic_current, component.ancestors()), component.parent)
            return f"{element.id}_{self._label(owner)}"
        if component.is_a("KSTransition"):
            return f"{element.get('from')}_{element.get('to')}"
        if component.is_a("species"):
            return element.get("ion").capitalize()
        if element.id and component.is_a("basePointCurrent", "basePointCurrentDL"):
            return element.id
        return self._label(component.parent) or element.id

    def _current_label(self, current: Component) -> str:
        """Return what is telling in its channel's id, or in its own if it shares the channel."""
        channel = current.element.get("ionChannel")
        full_name = channel if self._channel_uses[channel] == 1 else current.element.id
        words = full_name.split("_")
        telling = [word for word in words if word not in self._common_words]
        return _CHANNEL_SUFFIX.sub("", "_".join(telling or words))


def is_ionic_current(component: Component) -> bool:
    return component.is_a("baseChannelDensity", "baseChannelPopulation")


def _common_words(channels: list[str]) -> set[str]:
    """Return the words that are in at least three of the ids, and in over two thirds of them.

    Of Gran_NaF_98, Gran_KDr_98 and Gran_KA_98, only the middle tells them apart.
    """
    counts = Counter(word for channel in channels for word in set(channel.split("_")))
    return {word for word, count in counts.items() if count >= 3 and count > 2 * len(channels) / 3}
