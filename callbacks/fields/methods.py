"""The settings that choose methods, among them one that the user builds."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from callbacks.fields.form import MAX_UNKNOWN_NAMES, Form
from callbacks.fields.schema import OTHER_MODEL, Setting, choice_setting, listed_names
from solvers.core import InputError
from solvers.methods import (
    METHODS,
    OWN,
    Method,
    composition,
    euler_type,
    get_method,
    symmetric_composition,
)


class _Family(NamedTuple):
    title: str
    build: Callable[[str, str], Method]  # from the rule for the first block, and that for the rest


_FAMILIES = {
    "euler-type": _Family("All at once", euler_type),
    "composition": _Family("In turn", composition),
    "symmetric": _Family("In turn and back", symmetric_composition),
}
_FAMILY_TITLES = {name: family.title for name, family in _FAMILIES.items()}
_RULE_TITLES = {
    "exact": "Exact",
    "euler": "Euler",
    "backward-euler": "Backward Euler",
    "trapezoid": "Trapezoid",
}

_own_choice = partial(choice_setting, place="own", omits_default=True, outlasts=(OTHER_MODEL,))
_OWN_FAMILY = _own_choice("own-family", "Blocks move", "composition", _FAMILY_TITLES)
_OWN_FIRST = _own_choice("own-1", "Block 1 by", "trapezoid", _RULE_TITLES)
_OWN_OTHERS = _own_choice("own-2", "The rest by", "exact", _RULE_TITLES)


def read_own_method(form: Form) -> Method:
    """Return the method that the user has built from a family and two rules."""
    return _own_method(form.read(_OWN_FAMILY), form.read(_OWN_FIRST), form.read(_OWN_OTHERS))


@lru_cache  # one object, so that its compiled program is found again
def _own_method(family: str, first: str, others: str) -> Method:
    build = _FAMILIES[family].build
    method = build(first, others).named(OWN, "Your method")
    recipe = f"solvers.{build.__name__}({first!r}, {others!r}).named({OWN!r})"
    return replace(method, recipe=recipe)


def read_methods(form: Form, usual: Sequence[str], own: Method | None = None) -> tuple[Method, ...]:
    """Return the chosen methods, or else the `usual` ones, in the order of the table of methods."""
    known = dict(METHODS)
    if own:
        known[OWN] = own

    def in_order(names: Collection[str]) -> tuple[Method, ...]:
        return tuple(method for name, method in known.items() if name in names)

    def is_valid(name: str) -> bool:
        """Return whether this is a method. If it is not, the form keeps a message."""
        return name in known or form.attempt(partial(get_method, name), None) is not None

    def parse(given: str) -> tuple[Method, ...]:
        names = list(dict.fromkeys(listed_names(given)))
        if not names:
            raise InputError("No method is chosen. Tick at least one.")
        valid = [name for name in names[: len(known) + MAX_UNKNOWN_NAMES] if is_valid(name)]
        return in_order(valid or usual)

    default = in_order(usual)
    setting = Setting(
        name="methods",
        label="Methods, separated by commas",
        kind="box",
        default=default,
        parse=parse,
        write=_write_methods,
        usual=_write_methods(default),
        leads=True,
        outlasts=(OTHER_MODEL,),
    )
    return form.read(setting)


def _write_methods(methods: tuple[Method, ...]) -> str:
    return ",".join(method.name for method in methods)
