"""The tree of components that makes up a cell: currents, channels, gates, pools and inputs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from solvers.core import deadline
from solvers.core.checks import quoted
from solvers.formats.neuroml.compartments import flattened
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.elements import DEEPEST, Element
from solvers.formats.neuroml.kinds import Dynamics, Kind
from solvers.formats.neuroml.standard import STANDARD

MOST_PARTS = 5000
_STEP = re.compile(r"(\w+)(?:\[(?:\*|(\w+)\s*=\s*'([^']*)')\])?")
# These work on calcium whatever ion they name, although some simulators go by the name.
_ION_OF = {
    **dict.fromkeys(["channelDensityNernst", "channelPopulationNernst"], "ca"),
    **dict.fromkeys(["channelDensityGHK", "channelDensityGHK2"], "ca"),
    "channelDensityNernstCa2": "ca2",
}


@dataclass(eq=False)
class Part:
    element: Element
    kind: Kind
    dynamics: Dynamics
    parent: "Part | None"
    slots: dict[str, list["Part"]] = field(default_factory=dict)

    def is_a(self, *families: str) -> bool:
        return any(family in self.kind.lineage for family in families)

    def enclosing(self) -> Iterator["Part"]:
        """Itself, and then outwards."""
        part: Part | None = self
        while part:
            yield part
            part = part.parent

    def walk(self) -> Iterator["Part"]:
        yield self
        for part in dict.fromkeys(part for slot in self.slots.values() for part in slot):
            yield from part.walk()

    def at(self, steps: list[str]) -> list["Part"]:
        """The parts that a path such as densities[ion='ca']/ionChannel leads to."""
        if not steps:
            return [self]
        if not (match := _STEP.fullmatch(steps[0])) or match[1] not in self.slots:
            raise self.element.error(f"{self.element} has no {quoted(steps[0])} to select from.")
        slot, key, wanted = match.groups()
        found = [p for p in self.slots[slot] if not key or p.element.get(key) == wanted]
        return [end for part in found for end in part.at(steps[1:])]


class Assembly:
    def __init__(self, documents: Documents, notes: list[str]) -> None:
        self._documents, self._notes, self._count = documents, notes, 0

    def part(self, element: Element, parent: Part | None = None, usual: str = "") -> Part:
        """`usual` is the type of an element whose tag only names its place."""
        deadline.check()
        self._count += 1
        if self._count > MOST_PARTS or (parent and len(list(parent.enclosing())) > DEEPEST):
            raise element.error(
                f"The cell passes the limit of {MOST_PARTS:,} components, or of {DEEPEST} levels."
            )
        kind = self._documents.kind(element.get("type") or usual or element.tag, element)
        if "cell" in kind.lineage:
            if kind.dynamics is not STANDARD["cell"].dynamics:
                raise element.error(f"{element} changes the <Dynamics> of a <cell>: not supported.")
            element = flattened(element, self._documents, self._notes)
        part = Part(element, kind, self._dynamics(element, kind), parent)
        slots = (*kind.child, *kind.children, *kind.references, *kind.attachments)
        part.slots = {slot: [] for slot in slots}
        for slot, family in kind.references.items():
            target = self._documents.referred(element, slot, self._documents.of_family(family))
            part.slots[slot].append(self.part(target, part))
        for child in element.children:
            if child.tag != "property":
                self._place(child, part)
        self._check(part)
        return part

    def _dynamics(self, element: Element, kind: Kind) -> Dynamics:
        if kind.when_zero and (name := kind.when_zero[0]) not in kind.constants:
            is_zero = self._documents.units.number(element, name, kind.parameters[name]) == 0
            return kind.when_zero[1] if is_zero else kind.dynamics
        return kind.dynamics

    def _place(self, child: Element, part: Part) -> None:
        kind = part.kind
        if child.tag in kind.child:
            if part.slots[child.tag]:
                raise child.error(f"{part.element} has two of <{child.tag}>. Remove one.")
            part.slots[child.tag].append(self.part(child, part, kind.child[child.tag]))
            return
        lineage = self._documents.lineage(child.type)
        fitting = [slot for slot, family in kind.children.items() if family in lineage]
        if not fitting:
            raise child.refusal()
        # A file's type may declare again, under its own name, a place that its base has.
        inner = self.part(child, part)
        for slot in fitting:
            part.slots[slot].append(inner)

    def _check(self, part: Part) -> None:
        element, name = part.element, part.kind.lineage[0]
        if name in _ION_OF and element.get("ion", _ION_OF[name]) != _ION_OF[name]:
            raise element.error(f"{element} is supported only for the ion {_ION_OF[name]!r}.")
        if name == "species" and element.get("ion") != "ca":
            pool = part.slots["concentrationModel"][0]
            if "iCa" in pool.kind.needs and pool.kind.lineage[0] in STANDARD:
                raise element.error(f"{pool.element} is supported only for the ion 'ca'.")
        if "vShift" in part.kind.constants and element.get("vShift"):
            raise element.error(f"{element} takes no vShift. Make it a <channelDensityVShift>.")
        if part.dynamics.listens and any(part.slots.values()):
            raise element.error(f"{element} has an <OnEvent> for its own parts: not supported.")
        if name == "ionChannelKS" and part.slots["conductanceScaling"]:
            self._notes.append(f"As in the standard, {element} ignores its conductance scaling.")
        is_scaled = any("rateScale" in inner.kind.needs for inner in part.walk())
        if name == "gateKS" and part.slots["q10Settings"] and not is_scaled:
            self._notes.append(
                f"As in the standard, the q10Settings of {element} have no effect, since none of "
                "its rates requires rateScale."
            )
