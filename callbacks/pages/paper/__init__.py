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
    view: str
    changes: Fields  # to the lesson's experiment


def _read(form: Form) -> _Choice:
    titles = {name: lesson.title for name, lesson in LESSONS.items()}
    name = form.read(choice_setting("lesson", "Lesson", "step", titles))
    changes = live.read_changes(form, name)
    figure_views = LESSONS[name].views
    # A link that names no view and changes nothing means the paper's figure.
    usual = next(iter(figure_views)) if figure_views and not changes else LIVE
    options = {LIVE: "Try it", **figure_views}
    place = "views" if figure_views else ""
    view = choice_setting("show", "View", usual, options, kind="tabs", place=place)
    return _Choice(name, form.read(view, bool(figure_views)), changes)


def _job(chosen: _Choice, is_draft: bool = False) -> Job:
    if chosen.view == LIVE:
        return live.job_for(chosen.lesson, chosen.changes, is_draft)
    return figures.job_for(chosen.lesson, chosen.view)


def _table(chosen: _Choice) -> Export:
    """Export the lesson's table, or its panels' headings if it has none."""
    frame = yield from _job(chosen).work
    assert frame
    headings = [[panel.title or "", panel.badge or "", panel.note or ""] for panel in frame.panels]
    table = frame.table or Table(["Method", "Moves", "Result"], headings)
    yield csv_rows([table.columns, *table.rows])


PAGE: Page[_Choice] = Page(
    name="paper",
    path="paper",
    read=_read,
    layout=lambda chosen, form: paper_page(chosen.lesson, form, link),
    job=_job,
    exports={"table": _table},
    draft=lambda chosen: _job(chosen, is_draft=True),
    is_cacheable=True,
)
