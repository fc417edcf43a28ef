"""The Paper page."""

from collections.abc import Callable, Mapping

from dash import html
from dash.development.base_component import Component

from layouts.components import experiment_form
from layouts.components.controls import Controls
from layouts.components.elements import Native, Tree, prose, tag
from layouts.components.mathematics import formulas
from layouts.components.shell import dock, results, workbench
from layouts.paper.lessons import LESSONS, LIVE

_CITATION = (
    "Z. Chen, B. Raman and A. Stern, Structure-preserving numerical integrators for "
    "Hodgkin–Huxley-type systems, arXiv:1811.00173. Every figure here is computed by Spikestep."
)


def paper_page(
    chosen: str, form: Controls, link_to: Callable[[Mapping[str, str]], str]
) -> list[Component]:
    def lesson_link(name: str, *label: Tree | str, **attributes: str) -> Tree:
        return tag(
            "a",
            {
                "href": link_to({"lesson": name} | ({"show": LIVE} if LESSONS[name].views else {})),
                "data-page": "",
                **attributes,
            },
            *label,
        )

    lesson, names = LESSONS[chosen], list(LESSONS)
    position = names.index(chosen)
    entries = [
        lesson_link(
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
        "href": "." + link_to(lesson.live),
        "data-page": "compare",
        "data-handover": "",
        "className": "button",
    }
    question = tag(
        "div",
        {"className": "question"},
        tag("p", {}, tag("strong", {}, "Try this. "), *prose(lesson.question)),
        *[tag("a", experiment, "Open in Compare")] * ("rate" not in form),
    )
    neighbours = [
        lesson_link(names[i], label.format(LESSONS[names[i]].title), rel=rel)
        for i, label, rel in ((position - 1, "← {}", "prev"), (position + 1, "{} →", "next"))
        if 0 <= i < len(names)
    ]
    knobs = dock(
        [*form.at("lesson"), *(experiment_form.method_choice(form) if "methods" in form else ())],
        {"show": LIVE} if lesson.views else None,
    )
    content = [
        Native(introduction),
        html.Div([*form.at("views"), knobs], className="bar"),
        results(),
        Native(question),
        Native(
            tag("nav", {"className": "turn", "aria-label": "Neighbouring lessons"}, *neighbours)
        ),
    ]
    return workbench([Native(contents), html.P(_CITATION, className="how")], content)
