"""CellML's imports, which Myokit lacks: the components and units are copied into the model."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy

from solvers.core.checks import InputError, quoted
from solvers.formats.cardiac.documents import Element, children, is_version_2, namespace, root_of
from solvers.formats.source import Source

# A few files that import one another many times can make a model of any size.
_MAX_IMPORTS = 200  # bounds the parsing of files
_MAX_COPIED_ELEMENTS = 200_000  # bounds the memory for copies

_HREF = "{http://www.w3.org/1999/xlink}href"
_ENDS = ("component_1", "component_2")
_METADATA_ID = "{http://www.cellml.org/metadata/1.0#}id"


def flattened(source: Source) -> Element:
    """Return a file's model element, with each import replaced by what it imports."""
    return _Flattener().flatten(source, ())


def original_unit_name(name: str) -> str:
    """Return a unit's name without the suffixes that its imports gave it."""
    return re.sub(r"(_\d+_imported)+$", "", name)


class _Flattener:
    """Copies from each imported model, the donor, and counts the work against the limits."""

    def __init__(self) -> None:
        self._imports = 0
        self._elements = 0

    def flatten(self, source: Source, importers: tuple[str, ...]) -> Element:
        root = root_of(source.text)
        chain = (*importers, source.path)
        for request in children(root, "import"):
            self._imports += 1
            if self._imports > _MAX_IMPORTS:
                raise InputError(
                    f"The model passes the limit of {_MAX_IMPORTS} imports. Use fewer."
                )
            file = source.file(request.get(_HREF, ""))
            if file.path in chain:
                raise InputError(f"The file {quoted(file.path)} imports itself. Remove the loop.")
            suffix = f"_{self._imports}_imported"
            donor = self.flatten(file, chain)
            if is_version_2(donor) != is_version_2(root):
                raise InputError(
                    f"{quoted(file.path)} is in another version of CellML. Convert it."
                )
            _move_to_namespace(donor, namespace(root))
            root.remove(request)
            self._import_units(root, request, donor, suffix)
            self._import_components(root, request, donor)
        return root

    def _import_units(self, root: Element, request: Element, donor: Element, suffix: str) -> None:
        """Copy all of the donor's units under new names, and alias those that are requested."""
        new_names = _rename_units(donor, suffix)
        root.extend(map(self._copy, children(donor, "units")))
        for wanted in children(request, "units"):
            name = wanted.get("units_ref", "")
            if name not in new_names:
                raise _lacking("units", name, request)
            alias = _add_child(root, "units", name=wanted.get("name", ""))
            _add_child(alias, "unit", units=new_names[name])

    def _import_components(self, root: Element, request: Element, donor: Element) -> None:
        """Copy each requested component, those that it encapsulates, and their connections."""
        components = {c.get("name", ""): c for c in children(donor, "component")}
        families = _families(donor)
        for wanted in children(request, "component"):
            name = wanted.get("component_ref", "")
            if name not in components:
                raise _lacking("component", name, request)
            family = families.get(name)
            new_names = _component_names(name, wanted.get("name", ""), family)
            for old, new in new_names.items():
                if old in components:
                    copy = self._copy(components[old])
                    copy.set("name", new)
                    root.append(copy)
            self._import_connections(root, donor, new_names)
            if family is not None:
                _encapsulate(root, self._copy(family), new_names)

    def _import_connections(
        self, root: Element, donor: Element, new_names: Mapping[str, str]
    ) -> None:
        for connection in children(donor, "connection"):
            ends = {key: _ends(connection).get(key) for key in _ENDS}
            if all(name in new_names for name in ends.values()):
                copy = self._copy(connection)
                for key, name in ends.items():
                    _ends(copy).set(key, new_names[name])
                root.append(copy)

    def _copy(self, element: Element) -> Element:
        """Return a copy without ids, which must be unique however often a part is imported."""
        copy = deepcopy(element)
        for part in copy.iter():
            self._elements += 1
            for key in ("id", _METADATA_ID):
                part.attrib.pop(key, None)
        if self._elements > _MAX_COPIED_ELEMENTS:
            raise InputError(
                f"The imports pass the limit of {_MAX_COPIED_ELEMENTS:,} elements. Use fewer."
            )
        return copy


def _component_names(old: str, new: str, family: Element | None) -> dict[str, str]:
    """Return the new names of a component and of its descendants, by their old ones."""
    names = {old: new}
    if family is not None:
        for member in family.iterdescendants(family.tag):
            name = member.get("component")
            names[name] = f"{new}_{name}"
    return names


def _lacking(kind: str, name: str, request: Element) -> InputError:
    return InputError(
        f"{quoted(request.get(_HREF))} has no {kind} {quoted(name)}. Check the import."
    )


def _add_child(parent: Element, tag: str, **attributes: str) -> Element:
    child = parent.makeelement(f"{{{namespace(parent)}}}{tag}", attributes)
    parent.append(child)
    return child


def _move_to_namespace(root: Element, wanted: str) -> None:
    """Change a tree's version of CellML, since a model in 1.1 may import one in 1.0."""
    if namespace(root) == wanted:
        return
    old = f"{{{namespace(root)}}}"
    new = f"{{{wanted}}}"
    for element in root.iter():
        element.tag = element.tag.replace(old, new)
        if f"{old}units" in element.attrib:
            element.set(f"{new}units", element.attrib.pop(f"{old}units"))


def _rename_units(root: Element, suffix: str) -> dict[str, str]:
    """Add a suffix to a file's own units, and return their new names by their old ones.

    Two files may mean different things by one name.
    """
    names = {units.get("name"): f"{units.get('name')}{suffix}" for units in children(root, "units")}
    qualified = f"{{{namespace(root)}}}units"
    for element in root.iter():
        is_definition = element.tag == qualified
        keys = ["name"] if is_definition else ["units", qualified]
        for key in keys:
            if element.get(key) in names:
                element.set(key, names[element.get(key)])
    return names


def _ends(connection: Element) -> Element:
    """Return the element that names a connection's two components: in CellML 2, itself."""
    maps = children(connection, "map_components")
    return maps[0] if maps else connection


def _hierarchies(root: Element) -> Iterator[Element]:
    """Yield the elements that say which components encapsulate which."""
    yield from children(root, "encapsulation")
    for group in children(root, "group"):
        kinds = (kind.get("relationship") for kind in children(group, "relationship_ref"))
        if "encapsulation" in kinds:
            yield group


def _families(root: Element) -> dict[str, Element]:
    """Return each parent's component_ref by name, with all of its descendants moved under it."""
    tag = f"{{{namespace(root)}}}component_ref"
    references = [ref for hierarchy in _hierarchies(root) for ref in hierarchy.iter(tag)]
    parents = {ref.get("component"): ref for ref in references if len(ref) > 0}
    leaves = [ref for ref in references if len(ref) == 0]
    for leaf in leaves:
        family = parents.get(leaf.get("component"))  # its children may be listed elsewhere
        if family is not None and family not in leaf.iterancestors():
            leaf.getparent().replace(leaf, family)
    return parents


def _encapsulate(root: Element, family: Element, new_names: Mapping[str, str]) -> None:
    """Add an imported family to the model's hierarchy."""
    for member in family.iter(family.tag):
        member.set("component", new_names[member.get("component")])
    if not is_version_2(root):
        group = _add_child(root, "group")
        _add_child(group, "relationship_ref", relationship="encapsulation")
        group.append(family)
        return
    # Version 2 has one hierarchy, in which a component appears once.
    existing = children(root, "encapsulation")
    hierarchy = existing[0] if existing else _add_child(root, "encapsulation")
    for member in hierarchy.iter(family.tag):
        if member.get("component") == family.get("component"):
            member.extend(family)
            return
    hierarchy.append(family)
