"""The tree of components that makes up a cell: currents, channels, gates, pools and inputs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from solvers.core import deadline
from solvers.core.checks import quoted
from solvers.formats.neuroml.compartments import flatten_cell
from solvers.formats.neuroml.component_types import ComponentType, Dynamics
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.elements import MAX_NESTING, Element
from solvers.formats.neuroml.standard import STANDARD

MAX_COMPONENTS = 5000  # references can make a small file into a huge tree
# One step of a path: gates, gates[*] or densities[ion='ca'].
_STEP = re.compile(r"(?P<slot>\w+)(?:\[(?:\*|(?P<attribute>\w+)\s*=\s*'(?P<value>[^']*)')\])?")
# These work on calcium whatever ion they name, although some simulators go by the name.
_FIXED_IONS = {
    "channelDensityNernst": "ca",
    "channelPopulationNernst": "ca",
    "channelDensityGHK": "ca",
    "channelDensityGHK2": "ca",
    "channelDensityNernstCa2": "ca2",
}


@dataclass(eq=False)
class Component:
    """One use of an element in the cell. A channel that two currents use is two components."""

    element: Element
    type: ComponentType
    dynamics: Dynamics  # its type's, unless a parameter of 0 makes them simpler
    parent: "Component | None"
    slots: dict[str, list["Component"]] = field(default_factory=dict)  # the components within it

    def is_a(self, *type_names: str) -> bool:
        """Return whether its type is, or extends, one of these."""
        return any(name in self.type.lineage for name in type_names)

    def ancestors(self) -> Iterator["Component"]:
        """Yield its parent, and so on outwards to the cell."""
        outer = self.parent
        while outer:
            yield outer
            outer = outer.parent

    def walk(self) -> Iterator["Component"]:
        """Yield itself and all that lies within it, each once."""
        yield self
        for inner in dict.fromkeys(inner for slot in self.slots.values() for inner in slot):
            yield from inner.walk()

    def select(self, steps: list[str]) -> list["Component"]:
        """Return the components at the end of a path such as densities[ion='ca']/ionChannel."""
        if not steps:
            return [self]
        step = _STEP.fullmatch(steps[0])
        if not step or step["slot"] not in self.slots:
            raise self.element.error(f"{self.element} has no {quoted(steps[0])} to select from.")
        found = self.slots[step["slot"]]
        if step["attribute"]:
            found = [c for c in found if c.element.get(step["attribute"]) == step["value"]]
        return [end for inner in found for end in inner.select(steps[1:])]


class ComponentBuilder:
    """Builds components from elements, and counts them against the limit."""

    def __init__(self, documents: Documents, notes: list[str]) -> None:
        self._documents = documents
        self._notes = notes
        self._count = 0

    def build(
        self, element: Element, parent: Component | None = None, default_type: str = ""
    ) -> Component:
        """Return the element's component, with all that lies within it.

        `default_type` is the type of an element whose tag only names its slot.
        """
        self._check_limits(element, parent)
        type_name = element.get("type") or default_type or element.tag
        its_type = self._documents.component_type(type_name, element)
        if "cell" in its_type.lineage:
            if its_type.dynamics is not STANDARD["cell"].dynamics:
                raise element.error(f"{element} changes the <Dynamics> of a <cell>: not supported.")
            element = flatten_cell(element, self._documents, self._notes)

        component = Component(element, its_type, self._dynamics(element, its_type), parent)
        for slots in (its_type.child, its_type.children, its_type.references, its_type.attachments):
            component.slots |= {slot: [] for slot in slots}
        for slot, base in its_type.references.items():
            target = self._documents.resolve(element, slot, prefer=self._documents.extends(base))
            component.slots[slot].append(self.build(target, component))
        for child in element.children:
            if child.tag != "property":
                self._add_child(child, component)

        _refuse_unsupported(component)
        self._note_ignored_settings(component)
        return component

    def _check_limits(self, element: Element, parent: Component | None) -> None:
        deadline.check()
        self._count += 1
        depth = len([parent, *parent.ancestors()]) if parent else 0
        if self._count > MAX_COMPONENTS or depth > MAX_NESTING:
            raise element.error(
                f"The cell passes the limit of {MAX_COMPONENTS:,} components, or of "
                f"{MAX_NESTING} levels."
            )

    def _dynamics(self, element: Element, its_type: ComponentType) -> Dynamics:
        simpler = its_type.when_zero
        if simpler and simpler.parameter not in its_type.constants:
            dimension = its_type.parameters[simpler.parameter]
            if self._documents.units.number(element, simpler.parameter, dimension) == 0:
                return simpler.dynamics
        return its_type.dynamics

    def _add_child(self, child: Element, parent: Component) -> None:
        """Build a child into the slot that its tag names, or into each that its type fits."""
        if child.tag in parent.type.child:
            if parent.slots[child.tag]:
                raise child.error(f"{parent.element} has two of <{child.tag}>. Remove one.")
            parent.slots[child.tag].append(self.build(child, parent, parent.type.child[child.tag]))
            return
        lineage = self._documents.lineage(child.type)
        # Several fit if a file's type declares again, under its own name, a slot of its base.
        fitting = [slot for slot, base in parent.type.children.items() if base in lineage]
        if not fitting:
            raise child.unsupported()
        inner = self.build(child, parent)
        for slot in fitting:
            parent.slots[slot].append(inner)

    def _note_ignored_settings(self, component: Component) -> None:
        element = component.element
        if component.type.name == "ionChannelKS" and component.slots["conductanceScaling"]:
            self._notes.append(f"As in the standard, {element} ignores its conductance scaling.")
        if component.type.name == "gateKS" and component.slots["q10Settings"]:
            is_scaled = any("rateScale" in inner.type.requirements for inner in component.walk())
            if not is_scaled:
                self._notes.append(
                    f"As in the standard, the q10Settings of {element} have no effect, since none "
                    "of its rates requires rateScale."
                )


def _refuse_unsupported(component: Component) -> None:
    """Raise if the component would not do what its element seems to ask for."""
    element = component.element
    ion = _FIXED_IONS.get(component.type.name)
    if ion and element.get("ion", ion) != ion:
        raise element.error(f"{element} is supported only for the ion {ion!r}.")
    if component.type.name == "species" and element.get("ion") != "ca":
        pool = component.slots["concentrationModel"][0]
        if "iCa" in pool.type.requirements and pool.type.name in STANDARD:
            raise element.error(f"{pool.element} is supported only for the ion 'ca'.")
    if "vShift" in component.type.constants and element.get("vShift"):
        raise element.error(f"{element} takes no vShift. Make it a <channelDensityVShift>.")
    if component.dynamics.handles_events and any(component.slots.values()):
        raise element.error(f"{element} has an <OnEvent> for its own parts: not supported.")
