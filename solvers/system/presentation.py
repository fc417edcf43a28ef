"""What a model may bring to the pages besides its equations. All of it is optional."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from solvers.core.arrays import Floats, Range

Measured = Mapping[str, float | None]  # by each measure's key


@dataclass(frozen=True)
class Drive:
    """The quantity that the second slider and the studies vary."""

    name: str  # of a parameter, or AMPLITUDE
    label: str
    span: Range
    unit: str = ""
    is_log: bool = False


class Measure(NamedTuple):
    """A column of the table: a run's attribute or its model's own measurement, or an item of it."""

    key: str
    title: str
    unit: str = ""
    digits: int = 3  # significant ones, or for a model's own measure, decimals
    noun: str = ""  # its name in a sentence
    item_of: tuple[str, int] | None = None  # a measurement with several values, and which to show


def _second_variable(first: Floats, second: Floats) -> Floats:
    return second


class Plane(NamedTuple):
    """Where a portrait is drawn. Its x is always a variable, and its y may be a blend of two."""

    titles: tuple[str, str]
    spans: tuple[Range, Range]
    height: Callable[[Floats, Floats], Floats] = _second_variable  # y, from the two variables
    # The coefficients that undo `height`: the second variable is c₀ y + c₁ + c₂ x + c₃ x² …
    inverse: tuple[float, ...] = (1,)
    is_round: bool = False  # equal scales; a slow spiral is faint, and its last cycle bold


class Guide(NamedTuple):
    """A curve from theory, drawn in the portrait."""

    name: str
    x: Floats
    y: Floats


class Theory:
    """What is known of a model at given parameters. A subclass fills in what it has.

    For each of its measures it has a method of that name, which takes a run's times, states and
    spike times, and whether it is the true solution.
    """

    plane: Plane | None = None
    measures: tuple[Measure, ...] = ()  # the last is the headline, which a right run must match
    guides: tuple[Guide, ...] = ()

    def __init__(self, parameters: Mapping[str, float], duration: float) -> None:
        self.parameters, self.duration = parameters, duration

    def prediction(self, family: str, h: float) -> Guide | None:
        """Return the cycle on which a method of this family should settle at the step h, if known."""
        return None

    def note(self, measured: Measured, family: str, h: float) -> str | None:
        """Return a line to show under a run's spike count in place of its timing error, if any."""
        return None


@dataclass(frozen=True)
class Presentation:
    theory: type[Theory] = Theory
    drive: Drive | None = None  # in place of the input current
    step_span: Range | None = None
    step_marks: tuple[float, ...] = ()  # values that one click sets
    drive_marks: tuple[float, ...] = ()
    marks_label: str = ""
    presets: tuple[tuple[str, float, float], ...] = ()  # a label, a drive and a step
