"""The Paper page."""

from dash import html
from dash.development.base_component import Component

from layouts import controls
from layouts.elements import Native, Tree, prose, tag
from layouts.mathematics import formulas
from layouts.paper.lessons import LESSONS, LessonSettings
from layouts.settings import LINK_VERSION, link
from layouts.shell import results, workbench

STEP = controls.Knob("h", "Step size h", "", controls.log_stops(0.1, 1.2), 0.8, (0.2, 0.4, 0.8), "")
_CITATION = (
    "Z. Chen, B. Raman and A. Stern, Structure-preserving numerical integrators for "
    "Hodgkin–Huxley-type systems, arXiv:1811.00173. Every figure here is computed by Spikestep."
)


def _lesson_link(name: str, *label: Tree | str, **attributes: str) -> Tree:
    target = link({"v": LINK_VERSION, "lesson": name})
    return tag("a", {"href": target, "data-page": "", **attributes}, *label)


def paper_page(chosen: LessonSettings) -> list[Component]:
    lesson, names = LESSONS[chosen.name], list(LESSONS)
    position = names.index(chosen.name)
    entries = [
        _lesson_link(
            name,
            other.title,
            tag("small", {}, other.covers),
            **({"aria-current": "step"} if other is lesson else {}),
        )
        for name, other in LESSONS.items()
    ]
    contents = tag("nav", {"className": "lessons", "aria-label": "Lessons"}, *entries)
    introduction = tag(
        "div",
        {"className": "lesson"},
        tag("h2", {}, lesson.title),
        tag("p", {}, tag("strong", {}, "What to look for. "), *prose(lesson.look)),
        tag("p", {}, tag("strong", {}, "Why. "), *prose(lesson.why)),
        formulas(lesson.formulas, "inline"),
    )
    experiment = {
        "href": "." + link({"v": LINK_VERSION} | lesson.experiment),
        "data-page": "",
        "className": "button",
    }
    question = tag(
        "div",
        {"className": "question"},
        tag("p", {}, tag("strong", {}, "Try this. "), *prose(lesson.question)),
        tag("a", experiment, "Open in Compare"),
    )
    neighbours = [
        _lesson_link(names[i], label.format(LESSONS[names[i]].title), rel=rel)
        for i, label, rel in ((position - 1, "← {}", "prev"), (position + 1, "{} →", "next"))
        if 0 <= i < len(names)
    ]
    content = [
        Native(introduction),
        *([controls.slider(STEP)] if chosen.name == "step" else []),
        *([controls.tabs("show", "View", lesson.views)] if lesson.views else []),
        results(),
        Native(question),
        Native(
            tag("nav", {"className": "turn", "aria-label": "Neighbouring lessons"}, *neighbours)
        ),
    ]
    return workbench([Native(contents), html.P(_CITATION, className="how")], content)
