"""A <cell> with its shape and its nested properties, as one flat element."""

import math
from dataclasses import replace

from solvers.core.checks import quoted
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.units import Units

# A cell with two pools of calcium has tags of its own.
_PROPERTIES = ("biophysicalProperties", "biophysicalProperties2CaPools")
_MEMBRANE = ("membraneProperties", "membraneProperties2CaPools")
_INTRACELLULAR = ("intracellularProperties", "intracellularProperties2CaPools")
_MEMBRANE_VALUES = ("specificCapacitance", "initMembPotential", "spikeThresh")


def flatten_cell(cell: Element, documents: Documents, notes: list[str]) -> Element:
    """Return the cell as the standard type `cell` expects it.

    Its area and its membrane's values become attributes, and its currents and species its children.
    """
    cell.allow_only("morphology", *_PROPERTIES)
    compartment = _Compartment(_section(cell, ("morphology",), documents), documents.units, notes)
    properties = _section(cell, _PROPERTIES, documents)
    properties.allow_only(*_MEMBRANE, *_INTRACELLULAR, "extracellularProperties")
    for outside in properties.all("extracellularProperties"):
        outside.allow_only()

    membrane = properties.one(*_MEMBRANE)
    membrane = replace(membrane, children=list(filter(compartment.has, membrane.children)))
    attributes = {
        **cell.attributes,
        "surfaceArea": f"{compartment.area!r} um2",
        "totSpecCap": membrane.one("specificCapacitance").need("value"),
        "initMembPot": membrane.one("initMembPotential").need("value"),
    }
    if len(membrane.all("spikeThresh")) == 1:
        attributes["thresh"] = membrane.one("spikeThresh").need("value")

    children = [child for child in membrane.children if child.tag not in _MEMBRANE_VALUES]
    for inside in properties.all(*_INTRACELLULAR):
        inside.allow_only("species", "resistivity")  # which one compartment does not feel
        for species in filter(compartment.has, inside.all("species")):
            children.append(replace(species, attributes={"ion": species.id, **species.attributes}))
    return replace(cell, attributes=attributes, children=children)


def _section(cell: Element, tags: tuple[str, ...], documents: Documents) -> Element:
    """Return the cell's child with one of these tags, or the element that it names instead."""
    attribute = tags[0]
    if cell.get(attribute) and not cell.all(*tags):
        return documents.resolve(cell, attribute, prefer=lambda element: element.tag in tags)
    return cell.one(*tags)


class _Compartment:
    """The one segment of a <morphology>."""

    def __init__(self, morphology: Element, units: Units, notes: list[str]) -> None:
        morphology.allow_only("segment", "segmentGroup")
        count = len(morphology.all("segment"))
        if count > 1:
            raise morphology.error(
                f"This cell has {count} segments, and several compartments are not supported. "
                "Give a cell with one <segment>."
            )
        self._segment = morphology.one("segment")
        self._groups = {group.id: group for group in morphology.all("segmentGroup")}
        self._units = units
        self._notes = notes
        self.area = self._area()

    def has(self, element: Element) -> bool:
        """Return whether a current, a species or a value applies here, and note it if not."""
        if element.get("segment", self._segment.id) != self._segment.id:
            raise element.error(f"{element} is on a segment that the cell does not have.")
        group = element.get("segmentGroup") or "all"
        if self._is_in_group(group, element):
            return True
        self._notes.append(f"{element} is left out, since its group {quoted(group)} is empty.")
        return False

    def _is_in_group(self, group_name: str, user: Element) -> bool:
        """Return whether the segment is in a group, or in any that the group includes."""
        pending = [group_name]
        seen = set()
        while pending:
            name = pending.pop()
            if name == "all":
                return True
            if name in seen:
                continue
            seen.add(name)
            if name not in self._groups:
                raise user.error(f"The cell has no segmentGroup {quoted(name)}.")
            group = self._groups[name]
            ends = [end for span in group.all("path", "subTree") for end in span.children]
            if any(e.get("segment") == self._segment.id for e in group.all("member") + ends):
                return True
            pending += [include.need("segmentGroup") for include in group.all("include")]
        return False

    def _area(self) -> float:
        """Return in µm² the area of its side, or of a sphere if it has no length."""
        near_point, near_diameter = self._end("proximal")
        far_point, far_diameter = self._end("distal")
        length = math.dist(near_point, far_point)
        if min(near_diameter, far_diameter) < 0 or max(near_diameter, far_diameter) == 0:
            raise self._segment.error("The segment's diameter must be greater than 0.")
        tapers = near_diameter != far_diameter
        if length == 0:
            if tapers:
                raise self._segment.error(
                    "A segment of no length is a sphere. Give it one diameter."
                )
            return math.pi * near_diameter**2
        if tapers:
            self._notes.append(
                "The segment tapers, so its area is that of a cut cone. jNeuroML's own simulator "
                "would take a cylinder of the distal diameter."
            )
        slant = math.hypot(length, (near_diameter - far_diameter) / 2)
        return math.pi * (near_diameter + far_diameter) / 2 * slant

    def _end(self, tag: str) -> tuple[list[float], float]:
        """Return the position and the diameter of one end."""
        end = self._segment.one(tag)
        point = [self._units.number(end, axis) for axis in ("x", "y", "z")]
        return point, self._units.number(end, "diameter")
