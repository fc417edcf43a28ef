"""CellML's imports, which Myokit lacks: the components and units are copied into the model."""

import itertools
from collections.abc import Iterator, Mapping
from copy import deepcopy

from solvers.core.checks import InputError, quoted
from solvers.formats.cardiac.documents import Element, children, is_version_2, namespace, root_of
from solvers.formats.source import Source

MOST_IMPORTS = 200
MOST_ELEMENTS = 200_000  # that are copied
_HREF = "{http://www.w3.org/1999/xlink}href"
_ENDS = ("component_1", "component_2")
_METADATA_ID = "{http://www.cellml.org/metadata/1.0#}id"


def flattened(source: Source) -> Element:
    return _Flattener().root(source, ())


class _Flattener:
    def __init__(self) -> None:
        self._imports, self._elements = 0, 0

    def root(self, source: Source, above: tuple[str, ...]) -> Element:
        root = root_of(source.text)
        for request in children(root, "import"):
            self._imports += 1
            if self._imports > MOST_IMPORTS:
                raise InputError(
                    f"The model passes the limit of {MOST_IMPORTS} imports. Use fewer."
                )
            file = source.file(request.get(_HREF, ""))
            if file.path in (chain := (*above, source.path)):
                raise InputError(f"The file {quoted(file.path)} imports itself. Remove the loop.")
            mark = f"_{self._imports}_imported"
            donor = self.root(file, chain)
            if is_version_2(donor) != is_version_2(root):
                raise InputError(
                    f"{quoted(file.path)} is in another version of CellML. Convert it."
                )
            _move_to_namespace(donor, namespace(root))
            root.remove(request)
            self._take(root, request, donor, mark)
        return root

    def _take(self, root: Element, request: Element, donor: Element, mark: str) -> None:
        units = _mark_units(donor, mark)
        root.extend(map(self._copy, children(donor, "units")))
        for wanted in children(request, "units"):
            if (name := wanted.get("units_ref", "")) not in units:
                raise _lacking("units", name, request)
            alias = _added(root, "units", name=wanted.get("name", ""))
            _added(alias, "unit", units=units[name])
        components = {c.get("name", ""): c for c in children(donor, "component")}
        families = _families(donor)
        for wanted in children(request, "component"):
            if (top := wanted.get("component_ref", "")) not in components:
                raise _lacking("component", top, request)
            names = {top: (own := wanted.get("name", ""))}
            family = families.get(top)
            for member in () if family is None else family.iterdescendants(family.tag):
                names[member.get("component")] = f"{own}_{member.get('component')}"
            for old in filter(components.__contains__, names):
                root.append(copy := self._copy(components[old]))
                copy.set("name", names[old])
            for link in children(donor, "connection"):
                if all(_ends(link).get(end) in names for end in _ENDS):
                    root.append(copy := self._copy(link))
                    _ends(copy).attrib.update({e: names[_ends(link).get(e)] for e in _ENDS})
            if family is not None:
                _encapsulate(root, self._copy(family), names)

    def _copy(self, element: Element) -> Element:
        """Without ids, which must be unique however often a component is imported."""
        copy = deepcopy(element)
        for part in copy.iter():
            self._elements += 1
            for key in ("id", _METADATA_ID):
                part.attrib.pop(key, None)
        if self._elements > MOST_ELEMENTS:
            raise InputError(
                f"The imports pass the limit of {MOST_ELEMENTS:,} elements. Use fewer."
            )
        return copy


def _lacking(kind: str, name: str, request: Element) -> InputError:
    return InputError(
        f"{quoted(request.get(_HREF))} has no {kind} {quoted(name)}. Check the import."
    )


def _added(parent: Element, tag: str, **attributes: str) -> Element:
    parent.append(child := parent.makeelement(f"{{{namespace(parent)}}}{tag}", attributes))
    return child


def _move_to_namespace(root: Element, wanted: str) -> None:
    """A model in CellML 1.1 may import one in 1.0."""
    old, new = f"{{{namespace(root)}}}", f"{{{wanted}}}"
    for element in root.iter() if old != new else ():
        element.tag = element.tag.replace(old, new)
        if f"{old}units" in element.attrib:
            element.set(f"{new}units", element.attrib.pop(f"{old}units"))


def _mark_units(root: Element, mark: str) -> dict[str, str]:
    """Two files may mean different things by one name of a unit."""
    names = {units.get("name"): f"{units.get('name')}{mark}" for units in children(root, "units")}
    prefix = f"{{{namespace(root)}}}"
    for element in root.iter():
        for key in ("name",) if element.tag == f"{prefix}units" else ("units", f"{prefix}units"):
            if element.get(key) in names:
                element.set(key, names[element.get(key)])
    return names


def _ends(connection: Element) -> Element:
    return next(iter(children(connection, "map_components")), connection)


def _hierarchies(root: Element) -> Iterator[Element]:
    yield from children(root, "encapsulation")
    for group in children(root, "group"):
        kinds = (kind.get("relationship") for kind in children(group, "relationship_ref"))
        if "encapsulation" in kinds:
            yield group


def _families(root: Element) -> dict[str, Element]:
    """Each parent's component_ref, with all descendants, wherever in the file they are listed."""
    tag = f"{{{namespace(root)}}}component_ref"
    mentions = list(itertools.chain.from_iterable(h.iter(tag) for h in _hierarchies(root)))
    parents = {mention.get("component"): mention for mention in mentions if len(mention)}
    for mention in [mention for mention in mentions if not len(mention)]:
        parent = parents.get(mention.get("component"))
        if parent is not None and parent not in mention.iterancestors():
            mention.getparent().replace(mention, parent)
    return parents


def _encapsulate(root: Element, family: Element, names: Mapping[str, str]) -> None:
    for member in family.iter(family.tag):
        member.set("component", names[member.get("component")])
    if not is_version_2(root):
        group = _added(root, "group")
        _added(group, "relationship_ref", relationship="encapsulation")
        group.append(family)
        return
    # Version 2 has one hierarchy, in which a component appears once.
    hierarchy = (children(root, "encapsulation") or [_added(root, "encapsulation")])[0]
    listed = (
        m for m in hierarchy.iter(family.tag) if m.get("component") == family.get("component")
    )
    if (place := next(listed, None)) is None:
        hierarchy.append(family)
    else:
        place.extend(family)
