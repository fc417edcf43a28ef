"""A <cell> with its shape and its nested properties, as one flat element."""

import math
from dataclasses import replace

from solvers.core.checks import quoted
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.elements import Element

_SETTINGS = {
    "specificCapacitance": "totSpecCap",
    "initMembPotential": "initMembPot",
    "spikeThresh": "thresh",
}


def flattened(cell: Element, documents: Documents, notes: list[str]) -> Element:
    def section(*tags: str) -> Element:
        if cell.get(tags[0]) and not cell.all(*tags):
            return documents.referred(cell, tags[0], lambda element: element.tag in tags)
        return cell.one(*tags)

    cell.allow("morphology", *_spellings("biophysicalProperties"))
    shape = _Shape(section("morphology"), documents, notes)
    properties = section(*_spellings("biophysicalProperties"))
    membranes, insides = _spellings("membraneProperties"), _spellings("intracellularProperties")
    properties.allow(*membranes, *insides, "extracellularProperties")
    for outside in properties.all("extracellularProperties"):
        outside.allow()
    membrane = properties.one(*membranes)
    membrane = replace(membrane, children=list(filter(shape.holds, membrane.children)))
    attributes = {**cell.attributes, "surfaceArea": f"{shape.area!r} um2"}
    for tag, name in _SETTINGS.items():
        if tag != "spikeThresh" or len(membrane.all(tag)) == 1:
            attributes[name] = membrane.one(tag).need("value")
    children = [child for child in membrane.children if child.tag not in _SETTINGS]
    for inside in properties.all(*insides):
        inside.allow("species", "resistivity")  # which one compartment does not feel
        for species in filter(shape.holds, inside.all("species")):
            children.append(replace(species, attributes={"ion": species.id, **species.attributes}))
    return replace(cell, attributes=attributes, children=children)


def _spellings(tag: str) -> tuple[str, str]:
    return tag, f"{tag}2CaPools"


class _Shape:
    def __init__(self, morphology: Element, documents: Documents, notes: list[str]) -> None:
        morphology.allow("segment", "segmentGroup")
        if (count := len(morphology.all("segment"))) > 1:
            raise morphology.error(
                f"This cell has {count} segments, and several compartments are not supported. "
                "Give a cell with one <segment>."
            )
        self._segment, self._units, self._notes = morphology.one("segment"), documents.units, notes
        self._groups = {group.id: group for group in morphology.all("segmentGroup")}
        self.area = self._area()

    def holds(self, element: Element) -> bool:
        """Whether a property applies to the one segment."""
        name = element.get("segmentGroup") or "all"
        if element.get("segment", self._segment.id) != self._segment.id:
            raise element.error(f"{element} is on a segment that the cell does not have.")
        if name == "all" or self._is_in(name, element):
            return True
        self._notes.append(f"{element} is left out, since its group {quoted(name)} is empty.")
        return False

    def _is_in(self, name: str, user: Element) -> bool:
        pending, seen = [name], set[str]()
        while pending:
            if (name := pending.pop()) in seen:
                continue
            seen.add(name)
            if name == "all":
                return True
            if name not in self._groups:
                raise user.error(f"The cell has no segmentGroup {quoted(name)}.")
            group = self._groups[name]
            ends = [end for span in group.all("path", "subTree") for end in span.children]
            if any(e.get("segment") == self._segment.id for e in group.all("member") + ends):
                return True
            pending += [include.need("segmentGroup") for include in group.all("include")]
        return False

    def _area(self) -> float:
        """In µm²: of a sphere if the segment has no length, and else of its side."""
        (*near, first), (*far, second) = (
            [self._units.number(self._segment.one(end), key) for key in ("x", "y", "z", "diameter")]
            for end in ("proximal", "distal")
        )
        length = math.dist(near, far)
        if min(first, second) < 0 or max(first, second) == 0:
            raise self._segment.error("The segment's diameter must be greater than 0.")
        if length == 0:
            if first != second:
                raise self._segment.error(
                    "A segment of no length is a sphere. Give it one diameter."
                )
            return math.pi * first**2
        if first != second:
            self._notes.append(
                "The segment tapers, so its area is that of a cut cone. jNeuroML's own simulator "
                "would take a cylinder of the distal diameter."
            )
        return math.pi * (first + second) / 2 * math.hypot(length, (first - second) / 2)
