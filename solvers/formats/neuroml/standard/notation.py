"""A short way to write down a kind.

Names are those of the standard wherever a file can set or ask for them. Others begin with _.
"""

from collections.abc import Mapping
from dataclasses import replace

from solvers.formats.neuroml.expressions import Node, tree_of
from solvers.formats.neuroml.kinds import (
    Assignments,
    Derived,
    Dynamics,
    Kind,
    Regime,
    Scheme,
    Trigger,
)

STANDARD: dict[str, Kind] = {}
Formulas = Mapping[str, str | Node]


def define(
    name: str,
    base: str = "",
    parameters: str = "",
    does: Dynamics | None = None,
    *,
    needs: str = "",
    constants: Mapping[str, str] | None = None,
    defaults: Mapping[str, str] | None = None,
    child: str = "",
    children: str = "",
    references: str = "",
    attachments: str = "",
    when_zero: tuple[str, Dynamics] | None = None,
) -> None:
    """Lists are of words such as tau:time."""
    old = STANDARD[base] if base else Kind()
    kept = {key: text for key, text in old.constants.items() if key not in _pairs(parameters)}
    STANDARD[name] = replace(
        old,
        lineage=(name, *old.lineage),
        parameters={**old.parameters, **_pairs(parameters)},
        defaults={**old.defaults, **(defaults or {})},
        constants={**kept, **(constants or {})},
        needs=old.needs | set(needs.split()),
        child={**old.child, **_pairs(child)},
        children={**old.children, **_pairs(children)},
        references={**old.references, **_pairs(references)},
        attachments={**old.attachments, **_pairs(attachments)},
        dynamics=does or old.dynamics,
        when_zero=when_zero,
    )


def dynamics(
    derived: Formulas | None = None,
    rates: Formulas | None = None,
    starts: Formulas | None = None,
    *,
    still: str = "",
    when: tuple[str, Formulas] | None = None,
    scheme: Scheme | None = None,
) -> Dynamics:
    """The keys of `derived` and `rates` carry dimensions. `still` lists states without a rate."""
    triggers = (Trigger(tree_of(when[0]), assignments(when[1])),) if when else ()
    return Dynamics(
        _pairs(" ".join([*(rates or {}), still])),
        {
            name: Derived(dimension, _tree(formula))
            for key, formula in (derived or {}).items()
            for name, dimension in _pairs(key).items()
        },
        starts=assignments(starts or {}),
        always=Regime(dict(assignments(rates or {})), triggers),
        scheme=scheme,
    )


def assignments(formulas: Formulas) -> Assignments:
    return tuple((key.partition(":")[0], _tree(formula)) for key, formula in formulas.items())


def cases(*parts: str) -> Node:
    return Node("cases", "", tuple(map(tree_of, parts)))


def _tree(formula: str | Node) -> Node:
    return tree_of(formula) if isinstance(formula, str) else formula


def _pairs(words: str) -> dict[str, str]:
    return {name: of or "none" for name, _, of in (word.partition(":") for word in words.split())}


define("baseStandalone")
