"""A setting is declared once. Its check, its control, its place in links and its docs follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from layouts.components import text
from layouts.components.controls import Control
from solvers.core import Range, between, positive, unknown
from solvers.system import LARGEST_VALUE

T = TypeVar("T")

# The events that open a page again. A setting keeps its value through those in its `outlasts`.
RESET = "reset"  # the user presses Reset
OTHER_MODEL = "model"  # the user chooses any other model
SIMILAR_MODEL = "similar"  # the user chooses a model with the same usual step and current
EDIT = "edit"  # the user edits the model's text

_SWITCH_TEXTS = ("", "0", "1")


@dataclass(frozen=True, kw_only=True)
class Setting(Control, Generic[T]):
    """A control, with the way from its text to a checked value and back."""

    default: T
    parse: Callable[[str], T]  # raises an InputError for a bad text
    write: Callable[[T], str] = str
    limits: Range | None = None
    omits_default: bool = False  # links leave it out while it has its default
    leads: bool = False  # it comes early in a link, so that the link reads well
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
    """Declare a number in a box, or with `stops` on a slider.

    With None as its default, it may be left empty. `what` names it in messages, where the label
    would not do. `check(text, low, high, what)` gives its value. `more` sets any other attribute.
    """

    def parse(given: str) -> Any:
        if default is None and not given.strip():
            return None
        return check(given, *limits, what or f"The {label[0].lower()}{label[1:]}")

    more.setdefault("omits_default", default is None)
    write = more.pop("write", text.exact)
    return Setting(
        name=name,
        label=label,
        kind="slider" if more.get("stops") else "box",
        default=default,
        parse=parse,
        write=write,
        limits=limits,
        usual="" if default is None else write(default),
        **more,
    )


def choice_setting(
    name: str, label: str, default: str, options: Mapping[str, str], **more: Any
) -> Setting[str]:
    """Declare a choice among `options`, which maps each value to its title."""

    def parse(given: str) -> str:
        if given not in options:
            raise unknown(name, given, options)
        return given

    more = {"kind": "select", "parse": parse, "usual": default, **more}
    return Setting(name=name, label=label, default=default, options=options, **more)


def switch_setting(name: str, label: str, **more: Any) -> Setting[bool]:
    """Declare a switch, which is off unless its field is "1"."""

    def parse(given: str) -> bool:
        if given not in _SWITCH_TEXTS:
            raise unknown(name, given, _SWITCH_TEXTS)
        return given == "1"

    return Setting(
        name=name,
        label=label,
        kind="switch",
        default=False,
        parse=parse,
        write=lambda _: "1",  # a switch that is off is never written
        omits_default=True,
        **more,
    )


def above_zero(given: str, low: float, high: float, what: str) -> float:
    """Return a number within its limits, with a plainer message if it is not even positive."""
    return between(positive(given, what), low, high, what)


def listed_names(given: str) -> list[str]:
    """Return the names in a text that separates them by commas."""
    return [name for name in given.replace(" ", "").split(",") if name]
