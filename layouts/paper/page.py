"""The Paper page."""

from collections.abc import Callable, Mapping

from dash import html
from dash.development.base_component import Component

from layouts.components import experiment_form
from layouts.components.controls import Controls
from layouts.components.elements import Native, Tree, prose, tag
from layouts.components.mathematics import formulas
from layouts.components.shell import dock, results, workbench
from layouts.paper.lessons import LESSONS, LIVE, Lesson

_CITATION = (
    "Z. Chen, B. Raman and A. Stern, Structure-preserving numerical integrators for "
    "Hodgkin–Huxley-type systems, arXiv:1811.00173. Every figure here is computed by Spikestep."
)

LinkTo = Callable[[Mapping[str, str]], str]  # from fields to the query of a link


def paper_page(chosen: str, form: Controls, link_to: LinkTo) -> list[Component]:
    lesson = LESSONS[chosen]
    knobs = form.at("lesson")
    if "methods" in form:
        knobs += experiment_form.method_choice(form)
    # To touch a knob is to leave the paper's figure for the experiment.
    also_set = {"show": LIVE} if lesson.views else None
    side = [Native(_contents(chosen, link_to)), html.P(_CITATION, className="how")]
    content = [
        Native(_introduction(lesson)),
        html.Div([*form.at("views"), dock(knobs, also_set)], className="bar"),
        results(),
        Native(_question(lesson, form, link_to)),
        Native(_neighbours(chosen, link_to)),
    ]
    return workbench(side, content)


def _lesson_link(name: str, link_to: LinkTo) -> dict[str, str]:
    """Return the attributes of a link that opens a lesson at its experiment."""
    fields = {"lesson": name}
    if LESSONS[name].views:
        fields["show"] = LIVE
    return {"href": link_to(fields), "data-page": ""}


def _contents(chosen: str, link_to: LinkTo) -> Tree:
    links = []
    for name, lesson in LESSONS.items():
        attributes = _lesson_link(name, link_to)
        if name == chosen:
            attributes["aria-current"] = "step"
        links.append(tag("a", attributes, lesson.title, tag("small", {}, lesson.covers)))
    return tag("nav", {"className": "lessons", "aria-label": "Lessons"}, *links)


def _paragraph(lead: str, text: str) -> Tree:
    return tag("p", {}, tag("strong", {}, lead), *prose(text))


def _introduction(lesson: Lesson) -> Tree:
    return tag(
        "div",
        {"className": "lesson"},
        tag("h2", {}, lesson.title),
        _paragraph("What to look for. ", lesson.look),
        _paragraph("Why. ", lesson.why),
        formulas(lesson.formulas, "inline"),
    )


def _question(lesson: Lesson, form: Controls, link_to: LinkTo) -> Tree:
    parts = [_paragraph("Try this. ", lesson.question)]
    if "rate" not in form:  # the lesson with a decay rate has no model that Compare could open
        attributes = {
            "href": "." + link_to(lesson.live),
            "data-page": "compare",
            "data-handover": "",
            "className": "button",
        }
        parts.append(tag("a", attributes, "Open in Compare"))
    return tag("div", {"className": "question"}, *parts)


def _neighbours(chosen: str, link_to: LinkTo) -> Tree:
    names = list(LESSONS)
    position = names.index(chosen)
    links = []
    if position > 0:
        previous = names[position - 1]
        attributes = _lesson_link(previous, link_to) | {"rel": "prev"}
        links.append(tag("a", attributes, f"← {LESSONS[previous].title}"))
    if position + 1 < len(names):
        following = names[position + 1]
        attributes = _lesson_link(following, link_to) | {"rel": "next"}
        links.append(tag("a", attributes, f"{LESSONS[following].title} →"))
    return tag("nav", {"className": "turn", "aria-label": "Neighbouring lessons"}, *links)
