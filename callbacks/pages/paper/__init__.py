"""The Paper page: lessons, each with an experiment to try and most with the paper's figure."""

from typing import NamedTuple

from callbacks.fields.form import Form
from callbacks.fields.links import Fields, link
from callbacks.fields.schema import choice_setting
from callbacks.pages._page import Page
from callbacks.pages.paper import figures, live
from callbacks.services.exports import Export, csv_rows
from callbacks.services.jobs import Job
from layouts.frames.frame import Table
from layouts.paper.lessons import LESSONS, LIVE
from layouts.paper.page import paper_page


class _Choice(NamedTuple):
    lesson: str
    show: str
    changes: Fields  # to the lesson's experiment


def _read(form: Form) -> _Choice:
    titles = {name: lesson.title for name, lesson in LESSONS.items()}
    name = form.read(choice_setting("lesson", "Lesson", "step", titles))
    changes, views = live.read_changes(form, name), LESSONS[name].views
    # A link that names no view and changes nothing means the paper's figure.
    usual = LIVE if changes else next(iter(views), LIVE)
    view = choice_setting(
        "show", "View", usual, {LIVE: "Try it", **views}, kind="tabs", place="views" * bool(views)
    )
    return _Choice(name, form.read(view, bool(views)), changes)


def _job(chosen: _Choice, is_draft: bool = False) -> Job:
    if chosen.show == LIVE:
        return live.job_for(chosen.lesson, chosen.changes, is_draft)
    return figures.job_for(chosen.lesson, chosen.show)


def _table(chosen: _Choice) -> Export:
    frame = yield from _job(chosen).work
    assert frame
    moves = [[panel.title or "", panel.badge or "", panel.note or ""] for panel in frame.panels]
    table = frame.table or Table(["Method", "Moves", "Result"], moves)
    yield csv_rows([table.columns, *table.rows])


PAGE: Page[_Choice] = Page(
    "paper",
    "paper",
    _read,
    lambda chosen, form: paper_page(chosen.lesson, form, link),
    _job,
    {"table": _table},
    lambda chosen: _job(chosen, is_draft=True),
    is_kept=True,
)
