"""The settings that choose methods, among them one that the user builds."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from callbacks.fields.form import MOST_REPORTED, Form
from callbacks.fields.schema import OTHER_MODEL, Setting, choice_setting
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

_FAMILIES = {
    "euler-type": ("All at once", euler_type),
    "composition": ("In turn", composition),
    "symmetric": ("In turn and back", symmetric_composition),
}
_FUNCTIONS = {
    "exact": "Exact",
    "euler": "Euler",
    "backward-euler": "Backward Euler",
    "trapezoid": "Trapezoid",
}


def _part(name: str, label: str, default: str, options: dict[str, str]) -> Setting[str]:
    more: Any = {"place": "own", "omits_default": True, "outlasts": (OTHER_MODEL,)}
    return choice_setting(name, label, default, options, **more)


_PARTS = (
    _part("own-family", "Blocks move", "composition", {k: v[0] for k, v in _FAMILIES.items()}),
    _part("own-1", "Block 1 by", "trapezoid", _FUNCTIONS),
    _part("own-2", "The rest by", "exact", _FUNCTIONS),
)


def read_own_method(form: Form) -> Method:
    return _built(*map(form.read, _PARTS))


@lru_cache  # one object, so that its compiled program is found again
def _built(family: str, first: str, others: str) -> Method:
    make = _FAMILIES[family][1]
    recipe = f"solvers.{make.__name__}({first!r}, {others!r}).named({OWN!r})"
    return replace(make(first, others).named(OWN, "Your method"), recipe=recipe)


def read_methods(form: Form, usual: Sequence[str], own: Method | None = None) -> tuple[Method, ...]:
    known = METHODS | ({OWN: own} if own else {})

    def in_order(names: Collection[str]) -> tuple[Method, ...]:
        return tuple(method for name, method in known.items() if name in names)

    def parse(given: str) -> tuple[Method, ...]:
        if not (names := list(dict.fromkeys(filter(None, given.replace(" ", "").split(","))))):
            raise InputError("No method is chosen. Tick at least one.")
        tried = names[: len(known) + MOST_REPORTED]
        good = [n for n in tried if n in known or form.attempt(partial(get_method, n), None)]
        return in_order(good or usual)

    def write(methods: tuple[Method, ...]) -> str:
        return ",".join(method.name for method in methods)

    default, label = in_order(usual), "Methods, separated by commas"
    more: Any = {"usual": write(default), "leads": True, "outlasts": (OTHER_MODEL,), "kind": "box"}
    return form.read(
        Setting(name="methods", label=label, default=default, parse=parse, write=write, **more)
    )
