"""A setting is declared once. Its check, its control, its place in links and its docs follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from layouts.components import text
from layouts.components.controls import Control
from solvers.core import Range, between, positive, unknown
from solvers.system import LARGEST_VALUE

T = TypeVar("T")

# What a setting may outlast, when the page opens again with other controls.
RESET, OTHER_MODEL, SIMILAR_MODEL, EDIT = "reset", "model", "similar", "edit"


@dataclass(frozen=True, kw_only=True)
class Setting(Control, Generic[T]):
    default: T
    parse: Callable[[str], T]
    write: Callable[[T], str] = str
    limits: Range | None = None
    omits_default: bool = False  # from links
    leads: bool = False  # a link, so that it reads well
    outlasts: tuple[str, ...] = ()


def number_setting(
    name: str,
    label: str,
    default: T,
    limits: Range = (-LARGEST_VALUE, LARGEST_VALUE),
    what: str = "",
    check: Callable[..., Any] = between,
    **more: Any,
) -> Setting[T]:
    """A box, or with `stops` a slider. With None as its default, it may be left empty."""

    def parse(given: str) -> Any:
        if default is None and not given.strip():
            return None
        return check(given, *limits, what or f"The {label[0].lower()}{label[1:]}")

    kind: Any = "slider" if more.get("stops") else "box"
    more = {"omits_default": default is None, "write": text.exact, "limits": limits, **more}
    usual = "" if default is None else more["write"](default)
    return Setting(
        name=name, label=label, kind=kind, default=default, parse=parse, usual=usual, **more
    )


def choice_setting(
    name: str, label: str, default: str, options: Mapping[str, str], **more: Any
) -> Setting[str]:
    def parse(given: str) -> str:
        if given not in options:
            raise unknown(name, given, options)
        return given

    more = {"kind": "select", "parse": parse, "usual": default, **more}
    return Setting(name=name, label=label, default=default, options=options, **more)


def switch_setting(name: str, label: str, **more: Any) -> Setting[bool]:
    states = choice_setting(name, label, "", dict.fromkeys(("", "0", "1"), ""))
    more |= {"kind": "switch", "write": lambda _: "1", "omits_default": True}
    return Setting(
        name=name,
        label=label,
        default=False,
        parse=lambda given: states.parse(given) == "1",
        **more,
    )


def above_zero(given: str, low: float, high: float, what: str) -> float:
    """A check for `number_setting` that says so plainly when a value is not even positive."""
    return between(positive(given, what), low, high, what)
