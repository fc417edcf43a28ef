"""Initial values that name another variable, as in initial_value="V0".

Myokit converts the units of a connected variable only if a formula uses it. So each such start is
routed through a new variable, whose formula is the name.
"""

from solvers.core.names import Namespace
from solvers.formats.cardiac.documents import MATHML, Element, children


def route_named_starts(root: Element) -> list[str]:
    """Change the document, and return a note on each start that names a variable in other units."""
    notes = []
    for component in children(root, "component"):
        variables = {variable.get("name"): variable for variable in children(component, "variable")}
        names = Namespace(is_reserved=variables.__contains__)
        for name, variable in variables.items():
            named = variables.get(variable.get("initial_value", "").strip())
            if named is None:
                continue
            if named.get("units") != variable.get("units"):
                notes.append(
                    f"{name} starts at the number that {named.get('name')} holds. Their units "
                    "differ, and CellML converts units only between components."
                )
            if named.get("initial_value") is None:  # so its value may come by a connection
                copy = names.claim(f"{name}_start")
                _add_copy(component, named, copy)
                variable.set("initial_value", copy)
    return notes


def _add_copy(component: Element, original: Element, name: str) -> None:
    """Add a variable of this name, with an equation that sets it to the original."""
    from lxml.etree import SubElement

    SubElement(component, original.tag, name=name, units=original.get("units", ""))
    equation = SubElement(SubElement(component, f"{MATHML}math"), f"{MATHML}apply")
    SubElement(equation, f"{MATHML}eq")
    SubElement(equation, f"{MATHML}ci").text = name
    SubElement(equation, f"{MATHML}ci").text = original.get("name")
