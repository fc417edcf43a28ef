"""CellML 1.0, 1.1 and 2.0."""

import re
from typing import Any

from solvers.formats.cardiac.documents import MATHML, Element, children, is_version_2
from solvers.formats.cardiac.imports import flattened, original_unit_name
from solvers.formats.cardiac.library import myokit, parsing, sentence
from solvers.formats.cardiac.named_starts import route_named_starts
from solvers.formats.cardiac.parsed import Parsed
from solvers.formats.cardiac.units import UNIT_NAME_KEY
from solvers.formats.source import Source

_WORTH_A_NOTE = re.compile(r"conversion factor|not supported|no initial value", re.I)


def parsed_cellml(source: Source) -> Parsed:
    with parsing("CellML") as caught:
        root = flattened(source)
        notes = route_named_starts(root)
        versions = myokit().formats.cellml
        version = versions.v2 if is_version_2(root) else versions.v1
        document = version.CellMLParser().parse(root)
        parsed = Parsed(document.myokit_model(), notes=notes)
        _truncate_in_constants(parsed.model)
        if parsed.states:
            _unify_time_units(root, document, parsed.model)
            parsed.model.validate()
        for component in document:
            for variable in component:
                if variable.is_local():
                    _keep_details(variable, parsed)
    messages = [sentence(warning.message) for warning in caught]
    parsed.notes += [message for message in messages if _WORTH_A_NOTE.search(message)]
    return parsed


def _keep_details(variable: Any, parsed: Parsed) -> None:
    """Record what Myokit's model forgets of a CellML variable: its unit's name, or its lack of a value."""
    quantity = parsed.model[variable.component().name()][variable.name()]
    quantity.meta[UNIT_NAME_KEY] = original_unit_name(variable.units().name())
    if variable.rhs() is None and variable.initial_value() is None and not quantity.is_bound():
        parsed.undefined.append(quantity)


def _truncate_in_constants(model: Any) -> None:
    """Give rem and quotient MathML's meaning in the formulas that Myokit works out for us."""
    library = myokit()
    for quantity in model.variables(const=True):
        if list(quantity.rhs().walk((library.Remainder, library.Quotient))):
            quantity.set_rhs(_truncating(quantity.rhs()))


def _truncating(node: Any) -> Any:
    """Return the formula with each quotient rounded towards 0, where Myokit would round it down."""
    library = myokit()
    if isinstance(node, library.Number | library.Name | library.Derivative):
        return node
    parts = [_truncating(part) for part in node]
    if not isinstance(node, library.Remainder | library.Quotient):
        return type(node)(*parts)
    size = type(node)(*map(library.Abs, parts))
    signed = parts[0] if isinstance(node, library.Remainder) else library.Divide(*parts)
    return library.If(library.Less(signed, library.Number(0)), library.PrefixMinus(size), size)


def _unify_time_units(root: Element, document: Any, model: Any) -> None:
    """Rescale the derivatives of components with a time unit of their own, which Myokit overlooks."""
    for element in children(root, "component"):
        name = element.get("name")
        times = element.iterfind(f".//{MATHML}bvar/{MATHML}ci")
        units = [document[name][time.text.strip()].units().myokit_unit() for time in times]
        if any(unit != units[0] for unit in units):
            raise ValueError(f"The derivatives in {name} count time in several units")
        if units and units[0] != model.time().unit():
            factor = myokit().Unit.conversion_factor(model.time().unit(), units[0])
            _rescale_derivatives(model[name], float(factor))


def _rescale_derivatives(component: Any, factor: float) -> None:
    """Multiply the rates that a component defines, and divide those that its formulas use."""
    library = myokit()
    number = library.Number(factor)
    for quantity in component.variables():
        derivatives = [used for used in quantity.rhs().references() if used.is_derivative()]
        formula = quantity.rhs().clone(subst={d: library.Divide(d, number) for d in derivatives})
        if quantity.is_state():
            formula = library.Multiply(formula, number)
        quantity.set_rhs(formula)
