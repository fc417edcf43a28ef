"""A file together with all that it includes."""

import posixpath
from collections import defaultdict
from collections.abc import Callable

from solvers.core import deadline
from solvers.core.checks import InputError, quoted, suggestion
from solvers.formats.neuroml.elements import Element, parsed
from solvers.formats.neuroml.kinds import Kind, custom_kind
from solvers.formats.neuroml.standard import STANDARD
from solvers.formats.neuroml.units import Units
from solvers.formats.source import Source

MOST_FILES = 200
_LONGEST_LINEAGE = 30
_OF_THE_STANDARD = {
    *("Cells.xml", "Channels.xml", "Inputs.xml", "Networks.xml", "PyNN.xml", "Simulation.xml"),
    *("Synapses.xml", "NeuroML2CoreTypes.xml", "NeuroMLCoreCompTypes.xml"),
    "NeuroMLCoreDimensions.xml",
}


class Documents:
    """Types and components are only read when something uses them."""

    def __init__(self, source: Source) -> None:
        self.root = _root(source)
        self.elements = _with_includes(source, self.root)
        self.units = Units([e for e in self.elements if e.tag == "Unit"])
        self.constants = {e.get("name"): e for e in self.elements if e.tag == "Constant"}
        self._types, self._components = (defaultdict[str, list[Element]](list) for _ in range(2))
        for element in self.elements:
            if element.tag == "ComponentType":
                self._types[element.get("name")].append(element)
            elif element.id:
                self._components[element.id].append(element)
        self._kinds: dict[str, Kind] = {}

    def lineage(self, name: str) -> list[str]:
        """The type and those that it extends, as far as they are known."""
        names = [name]
        while name in self._types and (name := self._types[name][0].get("extends")):
            if name in names or len(names) > _LONGEST_LINEAGE:
                raise self._types[names[0]][0].error(
                    f"The type {quoted(names[0])} extends itself, or more than "
                    f"{_LONGEST_LINEAGE} others."
                )
            names.append(name)
        return names + (list(STANDARD[name].lineage[1:]) if name in STANDARD else [])

    def kind(self, name: str, user: Element) -> Kind:
        if name not in self._types:
            if name not in STANDARD:
                raise user.error(
                    f"The type {quoted(name)} is not supported, and no file defines it as a "
                    "ComponentType."
                )
            return STANDARD[name]
        if name not in self._kinds:
            self.lineage(name)  # refuses a circle
            element = _only(self._types[name])
            base = self.kind(element.get("extends"), element) if element.get("extends") else None
            self._kinds[name] = custom_kind(element, base or Kind())
        return self._kinds[name]

    def referred(self, user: Element, attribute: str, fits: Callable[[Element], bool]) -> Element:
        """The component that an attribute names. Files often give several things one id."""
        name = user.need(attribute)
        if not (found := self._components.get(name)):
            raise user.error(
                f"No file defines the {attribute} {quoted(name)}. Include the file that does."
                f"{suggestion(name, self._components)}"
            )
        return _only(list(filter(fits, found)) or found)

    def of_family(self, family: str) -> Callable[[Element], bool]:
        return lambda element: family in self.lineage(element.type)


def _only(namesakes: list[Element]) -> Element:
    first = namesakes[0]
    for other in namesakes[1:]:
        if not _alike(first, other):
            raise other.error(f"{other} is defined twice, in different ways. Remove one.")
    return first


def _alike(one: Element, other: Element) -> bool:
    outlines = [(e.tag, e.attributes, len(e.children)) for e in (one, other)]
    return outlines[0] == outlines[1] and all(map(_alike, one.children, other.children))


def _root(source: Source) -> Element:
    root = parsed(source.text, posixpath.basename(source.path))
    if "morphml.org" in root.get("xmlns"):
        raise root.error("This is NeuroML 1, which is not supported. Convert it to NeuroML 2.")
    if root.tag not in ("neuroml", "Lems"):
        raise root.error(f"{root} is neither NeuroML 2 nor LEMS.")
    return root


def _with_includes(entry: Source, root: Element) -> list[Element]:
    seen, pending, elements = {entry.path}, [(entry, root)], list[Element]()
    for source, parent in pending:
        deadline.check()
        elements += parent.children
        for include in parent.all("include", "Include"):
            name = (include.get("file") or include.need("href")).replace("\\", "/")
            if posixpath.basename(name) in _OF_THE_STANDARD:
                continue
            if (found := _included(name, source, entry)).path not in seen:
                seen.add(found.path)
                if len(seen) > MOST_FILES:
                    raise include.error(f"The model passes the limit of {MOST_FILES} files.")
                pending.append((found, _root(found)))
    return elements


def _included(name: str, source: Source, entry: Source) -> Source:
    """jNeuroML also looks beside the file that was opened, and some models rely on it."""
    try:
        return source.file(name)
    except InputError as missing:
        try:
            return entry.file(name)
        except InputError:
            raise missing from None
