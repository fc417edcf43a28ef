"""Advice, as a table of each method's largest safe step."""

import math

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Frame, Link, Table
from layouts.studies._view import Rows, Shown, View, step_heading
from solvers.studies import Search

_TIE = 1.01  # costs within this ratio count as equal


def _frame(shown: Shown, searches: list[Search]) -> Frame:
    model = shown.settings.model
    is_cycle = model.experiment.oscillator
    unit, scale = ("%", 100) if is_cycle else (model.time_unit, 1)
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
                "See it",
                f"See {search.method.title} in Compare",
                shown.settings.link_to(search.method, h),
            ),
        ]
        for search, h, trial in passing
    ]
    for search in searches[len(passing) :]:
        verdict = search.trials[h := min(search.trials)].verdict
        miss = f"off by {text.with_unit(text.rounded(verdict.error * scale, 2), unit)}"
        why = verdict._replace(tolerance=math.inf).fault or miss
        rows.append(
            [search.method.title, "Fails", *[text.NOTHING] * 3, f"at {text.exact(h)}: {why}", ""]
        )

    within = f"{shown.question.tolerance * scale:.12g}"
    goal = f"period and amplitude within {within}%"
    goal = goal if is_cycle else f"every spike within {text.with_unit(within, unit)}"
    sentence = f"No method keeps {goal} at any step tried. Loosen the tolerance."
    if passing:
        best = [s.method for s, _, trial in passing if trial.evaluations <= least * _TIE]
        sentence = (
            f"To keep {goal}, {text.do(best, 'costs', 'cost')} least: {least:,} evaluations, at "
            f"{text.step(passing[0][1], model.time_unit)}."
        )
        if not is_cycle and all(trial.verdict.error == 0 for _, _, trial in passing):
            sentence += " The true solution has no spikes, so only silence was tested."
    columns = ["Method", step_heading(shown, "Largest safe step"), "Evaluations", "Cost"]
    columns += [text.labelled("Error", unit), "The next step up", "In Compare"]
    table = Table(columns, rows, [figures.colour(search.method) for search in searches])
    return Frame(sentence, [], table=table, arrangement="table")


def _limit(search: Search, h: float) -> str:
    above = min((step for step in search.trials if step > h), default=None)
    return "past the largest step tried" if above is None else search.trials[above].verdict.fault


def _rows(shown: Shown, searches: list[Search]) -> Rows:
    model = shown.settings.model
    error = text.labelled("error", "fraction" if model.experiment.oscillator else model.time_unit)
    yield [
        "method",
        step_heading(shown),
        "evaluations",
        error,
        "passes",
        "fault",
        "largest safe step",
    ]
    for found in searches:
        for h, (verdict, cost) in sorted(found.trials.items()):
            outcome = verdict.error, not verdict.fault, verdict.fault, h == found.safe_step
            yield [found.method.name, h, cost, *outcome]


VIEW = View(
    "advice",
    "Advice",
    "A step is safe if it passes, with all gates in [0, 1], and so does every smaller step that was "
    "tried. Cost counts evaluations of the model's a and b. Steps are about 10% apart.",
    ("tolerance", "drive"),
    "Trying each method…",
    _frame,
    _rows,
    lambda q: (
        f"for advice in solvers.advise(model, {q.tolerance!r}, **options):\n    print(advice)"
    ),
)
