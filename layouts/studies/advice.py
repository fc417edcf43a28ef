"""Advice, as a table of each method's largest safe step."""

from layouts.compare.offers import offer_for
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Frame, Link, Table
from layouts.studies._view import Rows, Shown, View, step_heading
from solvers.methods import Method
from solvers.runs import judged_until, spikes_until
from solvers.studies import Findings, Question, Search

_TIE = 1.01  # costs within this ratio count as equal


def _frame(shown: Shown, found: Findings) -> Frame:
    model, searches = shown.settings.model, found.searches
    unit, scale = (model.time_unit, 1) if _is_in_time(found) else ("%", 100)
    passing = [(s, s.safe_step, s.trials[s.safe_step]) for s in searches if s.safe_step]
    least = passing[0][2].evaluations if passing else 1
    rows: list[list[str | Link]] = [
        [
            search.method.title,
            text.quantity(h),
            f"{trial.evaluations:,}",
            f"{trial.evaluations / least:.1f}×",
            text.rounded(trial.verdict.error * scale, 2),
            _limit(search, h),
            Link(
                "See it", f"See {search.method.title} in Compare", shown.link_to(search.method, h)
            ),
        ]
        for search, h, trial in passing
    ]
    failing = [search.method for search in searches if not search.safe_step]
    rows += [[m.title, "None found", *[text.NOTHING] * 3, found.rejected[m], ""] for m in failing]
    absent = [method for method in found.rejected if method not in failing]

    goal = _goal(found, model.time_unit)
    way_out = (
        "Shorten the duration." if found.goal.criterion == "count" else "Loosen the tolerance."
    )
    sentence = f"No method keeps {goal} at any step tried. {way_out}"
    if passing:
        best = [s.method for s, _, trial in passing if trial.evaluations <= least * _TIE]
        sentence = (
            f"To keep {goal}, {text.do(best, 'costs', 'cost')} least: {least:,} evaluations, at "
            f"{text.step(passing[0][1], model.time_unit)}."
        )
    columns = ["Method", step_heading(shown, "Largest safe step"), "Evaluations", "Cost"]
    columns += [text.labelled("Error", unit), "The next step up", "In Compare"]
    shades = [figures.colour(search.method) for search in searches]
    table = Table(columns, rows, shades, _left_out(absent) if absent else None)
    is_whole = found.truth and len(searches) == len(shown.question.steps)
    offer = offer_for(found.truth, shown.drive_field) if found.truth and is_whole else None
    return Frame(sentence, [], table=table, arrangement="table", notes=found.notes, offer=offer)


def _is_in_time(found: Findings) -> bool:
    return found.goal.criterion in ("timing", "count")


def _goal(found: Findings, time_unit: str) -> str:
    criterion, tolerance = found.goal
    if criterion == "count":
        count = len(spikes_until(found.truth, judged_until(found.truth))) if found.truth else 0
        return text.all_spikes(count)
    if criterion == "timing":
        return f"every spike within {text.with_unit(f'{tolerance:.12g}', time_unit)}"
    kept = "period and amplitude" if criterion == "cycle" else "every trace"
    return f"{kept} within {100 * tolerance:.12g}%"


def _left_out(methods: list[Method]) -> str:
    titles = text.listed([method.title for method in methods], len(methods))
    return f"{titles} {text.verb(methods, 'needs', 'need')} a conditionally linear model, which this is not."


def _limit(search: Search, h: float) -> str:
    above = [trial.verdict.fault for step, trial in sorted(search.trials.items()) if step > h]
    return next(filter(None, above), "past the largest step tried")


def _rows(shown: Shown, findings: Findings) -> Rows:
    unit = shown.settings.model.time_unit if _is_in_time(findings) else "fraction"
    error = text.labelled("error", unit)
    yield [
        "method",
        step_heading(shown),
        "evaluations",
        error,
        "passes",
        "fault",
        "largest safe step",
    ]
    for found in findings.searches:
        for h, (verdict, cost, *_) in sorted(found.trials.items()):
            outcome = verdict.error, not verdict.fault, verdict.fault, h == found.safe_step
            yield [found.method.name, h, cost, *outcome]


def _call(question: Question) -> str:
    criterion, tolerance = question.goal
    return (
        f"result = solvers.advise(model, {tolerance!r}, criterion={criterion!r}, **options)\n"
        "for line in [*result, *result.rejected.items(), *result.notes]:\n    print(line)"
    )


VIEW = View(
    "advice",
    "Advice",
    "A step is safe if it meets the goal, has no warning and stays near the true solution in every "
    "variable, and so does every smaller step that was tried. "
    "Cost counts evaluations of the model's a and b. Steps are about 10% apart.",
    ("tolerance", "drive"),
    "Trying each method…",
    _frame,
    _rows,
    _call,
)
