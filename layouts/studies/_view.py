"""What the page needs in order to show a study, and the phrases that studies share."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from layouts.compare.settings import Settings
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Frame
from solvers.core import Floats
from solvers.methods import Method
from solvers.studies import Question
from solvers.system import Drive

Rows = Iterable[Sequence[object]]


class Shown(NamedTuple):
    """A study as it was asked for on the page."""

    settings: Settings
    question: Question
    drive_field: str  # the field of a link that sets the drive
    notes: tuple[str, ...] = ()
    varied: Drive | None = None  # in place of the model's drive

    def link_to(self, method: Method, h: float) -> str:
        """Return the link that opens one of the study's runs in Compare."""
        return self.settings.link_to(method, h, self.question.problem.duration)


@dataclass(frozen=True)
class View:
    """How one study is shown and exported."""

    name: str  # as among the solvers' studies
    title: str
    how: str  # the note under the results, on how the study is done
    # The controls that it needs, out of "tolerance", "h", "drive", "methods" and "over". A study
    # that takes no drive varies the drive, or with "over", any parameter.
    takes: Collection[str]
    waiting: str  # the headline until the study is complete
    frame: Callable[[Shown, Any], Frame]  # of the result, complete or in part
    rows: Callable[[Shown, Any], Rows]  # of the exported table, with its headings first
    call: Callable[[Question], str]  # the same study in Python, and how to print it
    uses_threads: bool = False  # it gains from them, and times nothing


def step_heading(shown: Shown, name: str = "step") -> str:
    return text.labelled(name, shown.settings.model.time_unit)


def drive_of(shown: Shown) -> Drive:
    """Return the quantity that the study varies, with a label that can stand within a sentence."""
    if shown.varied:
        return shown.varied
    drive = shown.settings.model.drive
    assert drive
    return replace(drive, label=text.lower_first(drive.label))


def drive_axis(shown: Shown, values: Floats) -> Axis:
    drive = drive_of(shown)
    return Axis(text.labelled(drive.label, drive.unit), figures.extent(values), drive.is_log)


def drive_format(values: Floats) -> Callable[[float | None], str]:
    """Return a function that prints a value of the drive to a thousandth of the sweep or finer."""
    decimals = max(0, 3 - math.floor(math.log10(np.ptp(values))))
    return partial(text.fixed, decimals=decimals)


def left_out(shown: Shown) -> str:
    """Return a sentence to append on the chosen methods that do not apply, or an empty text."""
    absent = [
        method.title for method, _ in shown.settings.steps if method not in shown.question.steps
    ]
    if not absent:
        return ""
    return f" {text.listed(absent)} {text.verb(absent, 'does', 'do')} not apply to this model."


def python_methods(question: Question) -> str:
    """Return the Python for a list of the question's methods."""
    return f"[{', '.join(map(text.python_method, question.steps))}]"
