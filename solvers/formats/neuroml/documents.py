"""A file together with all that it includes."""

import posixpath
from collections import defaultdict, deque
from collections.abc import Callable

from solvers.core import deadline
from solvers.core.checks import InputError, quoted, suggestion
from solvers.formats.neuroml.component_types import ComponentType
from solvers.formats.neuroml.custom_types import read_type
from solvers.formats.neuroml.elements import Element, parse_xml
from solvers.formats.neuroml.standard import STANDARD
from solvers.formats.neuroml.units import Units
from solvers.formats.source import Source

MAX_FILES = 200  # bounds the time that following includes can take
_MAX_LINEAGE = 30  # types that extend one another; each takes a level of Python's stack
# An include of one of these is skipped, since `standard` and `units` stand in for them.
_STANDARD_FILES = {
    "Cells.xml",
    "Channels.xml",
    "Inputs.xml",
    "Networks.xml",
    "NeuroML2CoreTypes.xml",
    "NeuroMLCoreCompTypes.xml",
    "NeuroMLCoreDimensions.xml",
    "PyNN.xml",
    "Simulation.xml",
    "Synapses.xml",
}


class Documents:
    """Finds types by name and elements by id. Neither is read until something uses it."""

    def __init__(self, source: Source) -> None:
        self.root = _root(source)
        self.elements = _top_level_elements(source, self.root)
        self.units = Units([e for e in self.elements if e.tag == "Unit"])
        self.constants = {e.get("name"): e for e in self.elements if e.tag == "Constant"}
        self._type_elements = defaultdict[str, list[Element]](list)
        self._by_id = defaultdict[str, list[Element]](list)
        for element in self.elements:
            if element.tag == "ComponentType":
                self._type_elements[element.get("name")].append(element)
            elif element.id:
                self._by_id[element.id].append(element)
        self._custom_types: dict[str, ComponentType] = {}

    def lineage(self, name: str) -> list[str]:
        """Return the names of a type and of those that it extends, as far as they are known."""
        names = [name]
        while names[-1] in self._type_elements:
            base = self._type_elements[names[-1]][0].get("extends")
            if not base:
                return names
            if base in names or len(names) > _MAX_LINEAGE:
                raise self._type_elements[name][0].error(
                    f"The type {quoted(name)} extends itself, or more than {_MAX_LINEAGE} others."
                )
            names.append(base)
        if names[-1] in STANDARD:
            names += STANDARD[names[-1]].lineage[1:]
        return names

    def component_type(self, name: str, user: Element) -> ComponentType:
        """Return the files' own type of this name, or else the standard's."""
        if name in self._type_elements:
            if name not in self._custom_types:
                self._custom_types[name] = self._read_custom_type(name)
            return self._custom_types[name]
        if name not in STANDARD:
            raise user.error(
                f"The type {quoted(name)} is not supported, and no file defines it as a "
                "ComponentType."
            )
        return STANDARD[name]

    def resolve(self, user: Element, attribute: str, prefer: Callable[[Element], bool]) -> Element:
        """Return the element whose id an attribute gives.

        Files often give several things one id, and `prefer` then chooses between them.
        """
        name = user.need(attribute)
        if name not in self._by_id:
            raise user.error(
                f"No file defines the {attribute} {quoted(name)}. Include the file that does."
                f"{suggestion(name, self._by_id)}"
            )
        namesakes = self._by_id[name]
        preferred = list(filter(prefer, namesakes))
        return _sole_definition(preferred or namesakes)

    def extends(self, base: str) -> Callable[[Element], bool]:
        """Return a test of whether an element's type is this one or extends it."""
        return lambda element: base in self.lineage(element.type)

    def _read_custom_type(self, name: str) -> ComponentType:
        self.lineage(name)  # refuses a type that extends itself
        element = _sole_definition(self._type_elements[name])
        if not element.get("extends"):
            return read_type(element)
        base = self.component_type(element.get("extends"), element)
        return read_type(element).extending(base)


def _sole_definition(namesakes: list[Element]) -> Element:
    """Return the first, and raise unless the others are copies of it."""
    first, *others = namesakes
    for other in others:
        if not _are_equal(first, other):
            raise other.error(f"{other} is defined twice, in different ways. Remove one.")
    return first


def _are_equal(one: Element, other: Element) -> bool:
    return (
        one.tag == other.tag
        and one.attributes == other.attributes
        and len(one.children) == len(other.children)
        and all(map(_are_equal, one.children, other.children))
    )


def _root(source: Source) -> Element:
    root = parse_xml(source.text, posixpath.basename(source.path))
    if "morphml.org" in root.get("xmlns"):
        raise root.error("This is NeuroML 1, which is not supported. Convert it to NeuroML 2.")
    if root.tag not in ("neuroml", "Lems"):
        raise root.error(f"{root} is neither NeuroML 2 nor LEMS.")
    return root


def _top_level_elements(entry: Source, entry_root: Element) -> list[Element]:
    """Return the children of the roots of the opened file and of every file that it includes."""
    elements = []
    seen = {entry.path}
    pending = deque([(entry, entry_root)])
    while pending:
        deadline.check()
        source, root = pending.popleft()
        elements += root.children
        for include in root.all("include", "Include"):
            path = (include.get("file") or include.need("href")).replace("\\", "/")
            if posixpath.basename(path) in _STANDARD_FILES:
                continue
            included = _find_file(path, source, entry)
            if included.path in seen:
                continue
            seen.add(included.path)
            if len(seen) > MAX_FILES:
                raise include.error(f"The model passes the limit of {MAX_FILES} files.")
            pending.append((included, _root(included)))
    return elements


def _find_file(path: str, includer: Source, entry: Source) -> Source:
    """Look beside the including file, and then, as jNeuroML does, beside the opened one."""
    try:
        return includer.file(path)
    except InputError as missing:
        try:
            return entry.file(path)
        except InputError:
            raise missing from None
