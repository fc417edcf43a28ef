"""Advice, as a picture and a table of each method's largest safe step."""

from collections.abc import Mapping

from layouts.compare.offers import offer_for
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Frame, Link, Table
from layouts.studies._ranges import KEY, range_panels
from layouts.studies._view import Rows, Shown, View, step_heading
from solvers.methods import Method
from solvers.runs import judged_until, spikes_until
from solvers.simulators import SIMULATORS
from solvers.studies import Findings, Question, Search

_TIE = 1.01  # costs within this ratio count as equal


def _frame(shown: Shown, found: Findings) -> Frame:
    if not found.searches:
        return Frame(
            _sentence(shown, found),
            [],
            table=_table(shown, found),
            arrangement="table",
            notes=found.notes,
        )
    rank, searches = shown.question.rank, found.searches
    if found.overall and found.overall not in searches:
        searches = [*searches, found.overall]
    scale, cost = (1e3, "time for the run (ms)") if rank == "seconds" else (1, rank)
    costs = [scale * search.cost(rank) for search in searches]
    return Frame(
        _sentence(shown, found),
        range_panels(
            searches, costs, step_heading(shown, "step size h"), f"{cost}, at the largest safe step"
        ),
        KEY,
        _table(shown, found),
        offer=offer_for(found.truth, shown.drive_field) if found.truth and found.is_whole else None,
        notes=found.notes,
        code=found.recipe or None,
    )


def _sentence(shown: Shown, found: Findings) -> str:
    unit, rank = shown.settings.model.time_unit, shown.question.rank
    goal, simulator = _goal(found, unit), SIMULATORS.get(shown.question.simulator or "")
    there = f" in {simulator.title}" if simulator else ""
    if not found.searches:
        return f"No method{there} can be advised for this model."
    if not (h := (first := found.searches[0]).safe_step):
        way_out = (
            "Shorten the duration" if found.goal.criterion == "count" else "Loosen the tolerance"
        )
        return f"No method{there} keeps {goal} at any step tried. {way_out}."
    best = [s.method for s in found.searches if s.cost(rank) <= first.cost(rank) * _TIE]
    cost = f"{first.cost(rank):,} evaluations"
    if rank == "seconds":
        cost = f"{text.rounded(1e3 * first.cost(rank), 2)} ms of processor time"
    return f"To keep {goal}{there}, {text.do(best, 'costs', 'cost')} least: {cost}, at {text.step(h, unit)}."


def _table(shown: Shown, found: Findings) -> Table:
    searches, rank = found.searches, shown.question.rank
    unit, scale = (shown.settings.model.time_unit, 1) if found.goal.is_in_time else ("%", 100)

    def cells(search: Search) -> list[str | Link]:
        if not (h := search.safe_step):
            return ["None found", *[text.NOTHING] * 4, found.rejected[search.method], ""]
        return [
            text.quantity(h),
            f"{search.trials[h].evaluations:,}",
            text.rounded(1e3 * search.cost("seconds"), 2),
            f"{search.cost(rank) / searches[0].cost(rank):.1f}×",
            text.rounded(search.trials[h].verdict.error * scale, 2),
            _limit(search, h),
            Link(
                "See it", f"See {search.method.title} in Compare", shown.link_to(search.method, h)
            ),
        ]

    columns = [
        "Method",
        step_heading(shown, "Largest safe step"),
        "Evaluations",
        "Time (ms)",
        "Cost",
    ]
    columns += [text.labelled("Error", unit), "The next step up", "In Compare"]
    tried = [search.method for search in searches]
    return Table(
        columns,
        [[search.method.title, *cells(search)] for search in searches],
        list(map(figures.colour, tried)),
        _left_out({m: reason for m, reason in found.rejected.items() if m not in tried}) or None,
    )


def _goal(found: Findings, time_unit: str) -> str:
    criterion, tolerance = found.goal
    if criterion == "count":
        count = len(spikes_until(found.truth, judged_until(found.truth))) if found.truth else 0
        return text.all_spikes(count)
    if criterion in ("timing", "apd"):
        kept = "every spike" if criterion == "timing" else "APD90"
        return f"{kept} within {text.with_unit(f'{tolerance:.12g}', time_unit)}"
    kept = "period and amplitude" if criterion == "cycle" else "every trace"
    return f"{kept} within {100 * tolerance:.12g}%"


def _left_out(reasons: Mapping[Method, str]) -> str:
    """Methods that share a reason share a sentence."""
    shared: dict[str, list[str]] = {}
    for method, reason in reasons.items():
        shared.setdefault(reason.replace(method.title, "\0", 1), []).append(method.title)
    return " ".join(
        reason.replace(
            "\0",
            ("Each of " if reason[0] == "\0" and titles[1:] else "")
            + text.listed(titles, len(titles)),
        )
        if "\0" in reason
        else f"{text.listed(titles, len(titles))}: {reason}"
        for reason, titles in shared.items()
    )


def _limit(search: Search, h: float) -> str:
    above = [trial.verdict.fault for step, trial in sorted(search.trials.items()) if step > h]
    return next(filter(None, above), "past the largest step tried")


def _rows(shown: Shown, findings: Findings) -> Rows:
    unit = shown.settings.model.time_unit if findings.goal.is_in_time else "fraction"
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
    asked = f"criterion={criterion!r}, simulator={question.simulator!r}, rank={question.rank!r}"
    return (
        f"result = solvers.advise(model, {tolerance!r}, {asked}, **options)\n"
        "for line in [*result, *result.rejected.items(), result.recipe, *result.notes]:\n    print(line)"
    )


VIEW = View(
    "advice",
    "Advice",
    "A step is safe if it meets the goal, has no warning and stays near the true solution in every "
    "variable, and so does every smaller step that was tried. "
    "Cost counts evaluations of the model's a and b. Time is measured on this server. "
    "Steps are about 10% apart near the limit, and a factor of 2 elsewhere.",
    ("tolerance", "drive"),
    "Trying each method…",
    _frame,
    _rows,
    _call,
)
