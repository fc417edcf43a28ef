"""CellML 1.0, 1.1 and 2.0."""

import re
from typing import Any

from solvers.formats.cardiac.documents import Element, children, is_version_2
from solvers.formats.cardiac.imports import flattened
from solvers.formats.cardiac.library import myokit, parsing, sentence
from solvers.formats.cardiac.parsed import Parsed
from solvers.formats.cardiac.units import OWN_NAME
from solvers.formats.source import Source

_MATHML = "{http://www.w3.org/1998/Math/MathML}"
_WORTH_A_NOTE = re.compile(r"conversion factor|not supported|no initial value", re.I)


def parsed_cellml(source: Source) -> Parsed:
    with parsing("CellML") as caught:
        root, versions = flattened(source), myokit().formats.cellml
        document = (versions.v2 if is_version_2(root) else versions.v1).CellMLParser().parse(root)
        parsed = Parsed(document.myokit_model())
        if parsed.states:
            _to_one_clock(root, document, parsed.model)
            parsed.model.validate()
        for own in (x for component in document for x in component if x.is_local()):
            quantity = parsed.model[own.component().name()][own.name()]
            quantity.meta[OWN_NAME] = re.sub(r"(_\d+_imported)+$", "", own.units().name())
            if own.rhs() is None and own.initial_value() is None and not quantity.is_bound():
                parsed.undefined.append(quantity)
    said = (sentence(warning.message) for warning in caught)
    parsed.notes += filter(_WORTH_A_NOTE.search, said)
    return parsed


def _to_one_clock(root: Element, document: Any, model: Any) -> None:
    """A component may count time in a unit of its own, which Myokit overlooks in derivatives."""
    library = myokit()
    for element in children(root, "component"):
        name, clocks = element.get("name"), element.iterfind(f".//{_MATHML}bvar/{_MATHML}ci")
        units = [document[name][c.text.strip()].units().myokit_unit() for c in clocks]
        if any(unit != units[0] for unit in units):
            raise ValueError(f"The derivatives in {name} count time in several units")
        if not units or units[0] == (shared := model.time().unit()):
            continue
        factor = library.Number(float(library.Unit.conversion_factor(shared, units[0])))
        for quantity in model[name].variables():
            slopes = (r for r in quantity.rhs().references() if r.is_derivative())
            formula = quantity.rhs().clone(subst={r: library.Divide(r, factor) for r in slopes})
            quantity.set_rhs(library.Multiply(formula, factor) if quantity.is_state() else formula)
