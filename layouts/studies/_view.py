"""What the page needs in order to show a study, and the phrases that studies share."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from layouts.compare.settings import Settings
from layouts.components import text
from layouts.frames.frame import Frame
from solvers.methods import Method
from solvers.studies import Question
from solvers.system import Drive

Rows = Iterable[Sequence[object]]


class Shown(NamedTuple):
    settings: Settings
    question: Question
    drive_field: str
    notes: tuple[str, ...] = ()
    varied: Drive | None = None  # in place of the model's drive

    def link_to(self, method: Method, h: float) -> str:
        """Compare, with one of the study's runs."""
        return self.settings.link_to(method, h, self.question.problem.duration)


@dataclass(frozen=True)
class View:
    name: str  # as among the solvers' studies
    title: str
    how: str
    # Of "tolerance", "h", "drive", "methods" and "over". A study that takes no drive varies it,
    # or with "over", any parameter.
    takes: Collection[str]
    waiting: str  # in place of the sentence, until it is complete
    frame: Callable[[Shown, Any], Frame]  # of the result, complete or in part
    rows: Callable[[Shown, Any], Rows]
    call: Callable[[Question], str]  # the same study in Python, and how to print it
    uses_threads: bool = False  # it gains from them, and times nothing


def step_heading(shown: Shown, name: str = "step") -> str:
    return text.labelled(name, shown.settings.model.time_unit)


def drive_of(shown: Shown) -> Drive:
    """With a label that can stand within a sentence."""
    if shown.varied:
        return shown.varied
    drive = shown.settings.model.drive
    assert drive
    return replace(drive, label=drive.label[0].lower() + drive.label[1:])


def left_out(shown: Shown) -> str:
    absent = [
        method.title for method, _ in shown.settings.steps if method not in shown.question.steps
    ]
    applies = text.verb(absent, "does", "do")
    return f" {text.listed(absent)} {applies} not apply to this model." if absent else ""


def python_methods(question: Question) -> str:
    return f"[{', '.join(method.recipe or repr(method.name) for method in question.steps)}]"
