"""Advice, as a picture and a table of each method's largest safe step."""

from collections import defaultdict
from collections.abc import Mapping

from layouts.compare.offers import offer_for
from layouts.components import text
from layouts.components.ways_out import on_adaptive, on_nearest
from layouts.frames import figures
from layouts.frames.frame import Frame, Link, Panel, Table
from layouts.studies._ranges import KEY, range_panels
from layouts.studies._view import Rows, Shown, View, step_heading
from solvers.methods import Method
from solvers.simulators import SIMULATORS
from solvers.studies import Question, Report, Search

_TIE = 1.01  # costs within this ratio count as equal
_MS_PER_SECOND = 1e3
_TITLE = "\0"  # stands for a method's title in a reason, and can be in no model's names


def _frame(shown: Shown, report: Report) -> Frame:
    sentence = _sentence(shown, report)
    table = _table(shown, report)
    notes = _notes(shown, report)
    code = _lines_to_type(report)
    if not report.searches:
        return Frame(sentence, [], table=table, arrangement="table", notes=notes, code=code)
    offer = None
    if report.truth and report.is_complete:
        offer = offer_for(report.truth, shown.drive_field)
    return Frame(
        sentence,
        _panels(shown, report),
        KEY,
        table,
        offer=offer,
        notes=notes,
        code=code,
    )


def _panels(shown: Shown, report: Report) -> list[Panel]:
    searches = list(report.searches)
    if report.overall and report.overall not in searches:
        searches.append(report.overall)
    if shown.question.rank == "seconds":
        title = "time for the run (ms)"
        costs = [_MS_PER_SECOND * search.cost("seconds") for search in searches]
    else:
        title = "evaluations"
        costs = [search.cost("evaluations") for search in searches]
    steps = step_heading(shown, "step size h")
    return range_panels(searches, costs, steps, f"{title}, at the largest safe step")


def _sentence(shown: Shown, report: Report) -> str:
    """The best fixed step, and then the adaptive solver or, failing both, the nearest run."""
    sentences = [_on_fixed_steps(shown, report)]
    if report.adaptive:
        sentences.append(on_adaptive(report))
    elif report.nearest:
        sentences.append(on_nearest(report, shown.settings.model.time_unit))
    return " ".join(sentences)


def _notes(shown: Shown, report: Report) -> list[str]:
    if report.adaptive and report.nearest:  # the headline has no room for both
        return [on_nearest(report, shown.settings.model.time_unit), *report.notes]
    return report.notes


def _lines_to_type(report: Report) -> str | None:
    if report.adaptive is None:
        return report.recipe or None
    adaptive = f"# With {report.adaptive.solver}:\n{report.adaptive.recipe}"
    if not report.recipe:
        return adaptive
    return f"# With a fixed step:\n{report.recipe}\n\n{adaptive}"


def _on_fixed_steps(shown: Shown, report: Report) -> str:
    simulator = shown.question.simulator
    there = f" in {SIMULATORS[simulator].title}" if simulator else ""
    goal = report.goal.sentence(space="\N{NO-BREAK SPACE}")
    if not report.advice:
        return f"No fixed step that was tried{there} gives a right run that keeps {goal}."
    first = report.searches[0]
    assert first.safe_step
    rank = shown.question.rank
    least = first.cost(rank)
    best = [search.method for search in report.searches if search.cost(rank) <= least * _TIE]
    if rank == "seconds":
        cost = f"{text.rounded(_MS_PER_SECOND * least, 2)} ms of processor time"
    else:
        cost = f"{least:,} evaluations"
    step = text.step(first.safe_step, shown.settings.model.time_unit)
    return (
        f"To keep {goal}{there}, {text.with_verb(best, 'costs', 'cost')} least: {cost}, at {step}."
    )


def _table(shown: Shown, report: Report) -> Table:
    columns = [
        "Method",
        step_heading(shown, "Largest safe step"),
        "Evaluations",
        "Time (ms)",
        "Cost",
        text.labelled("Error", report.goal.unit),
        "The next step up",
        "In Compare",
    ]
    tried = [search.method for search in report.searches]
    untried = {method: why for method, why in report.rejected.items() if method not in tried}
    return Table(
        columns,
        [[search.method.title, *_cells(shown, report, search)] for search in report.searches],
        [figures.colour(method) for method in tried],
        _left_out(untried) or None,
    )


def _cells(shown: Shown, report: Report, search: Search) -> list[str | Link]:
    h = search.safe_step
    if h is None:
        return ["None found", *[text.NOTHING] * 4, report.rejected[search.method], ""]
    rank = shown.question.rank
    trial = search.trials[h]
    return [
        text.quantity(h),
        f"{trial.evaluations:,}",
        text.rounded(_MS_PER_SECOND * search.cost("seconds"), 2),
        f"{search.cost(rank) / report.searches[0].cost(rank):.1f}×",
        text.rounded(report.goal.in_unit(trial.verdict.error), 2),
        _first_fault_above(search, h),
        Link("See it", f"See {search.method.title} in Compare", shown.link_to(search.method, h)),
    ]


def _left_out(reasons: Mapping[Method, str]) -> str:
    """Why these methods were not tried. Those that share a reason share a sentence."""
    titles_by_reason = defaultdict[str, list[str]](list)
    for method, reason in reasons.items():
        titles_by_reason[reason.replace(method.title, _TITLE, 1)].append(method.title)
    sentences = []
    for reason, titles in titles_by_reason.items():
        names = text.listed(titles, len(titles))
        if _TITLE not in reason:
            sentences.append(f"{names}: {reason}")
        elif reason.startswith(_TITLE) and len(titles) > 1:
            sentences.append(reason.replace(_TITLE, f"Each of {names}"))
        else:
            sentences.append(reason.replace(_TITLE, names))
    return " ".join(sentences)


def _first_fault_above(search: Search, h: float) -> str:
    for step in sorted(search.trials):
        fault = search.trials[step].verdict.fault
        if step > h and fault:
            return fault
    return "past the largest step tried"


def _rows(shown: Shown, report: Report) -> Rows:
    """For the CSV file: every trial."""
    goal = report.goal
    error = text.labelled("error", goal.unit if goal.kind == "time" else "fraction")
    step = step_heading(shown)
    yield ["method", step, "evaluations", error, "passes", "fault", "largest safe step"]
    for search in report.searches:
        for h, trial in sorted(search.trials.items()):
            verdict = trial.verdict
            outcome = [verdict.error, not verdict.fault, verdict.fault, h == search.safe_step]
            yield [search.method.name, h, trial.evaluations, *outcome]


def _call(question: Question) -> str:
    """For the exported script: the same question in Python."""
    goal = question.goal
    arguments = ["model"]
    if goal.criterion != "count":
        arguments.append(repr(goal.tolerance))
    arguments += [
        f"criterion={goal.asked_as!r}",
        f"simulator={question.simulator!r}",
        f"rank={question.rank!r}",
        "**options",
    ]
    return (
        f"result = solvers.advise({', '.join(arguments)})\n"
        "ways_out = filter(None, [result.adaptive, result.nearest])\n"
        "for line in [*result, *ways_out, *result.rejected.items(), result.recipe, *result.notes]:\n"
        "    print(line)"
    )


VIEW = View(
    "advice",
    "Advice",
    "A step is safe if it meets the goal, has no warning and stays near the true solution in every "
    "variable, and so does every smaller step that was tried. "
    "Cost counts evaluations of the model's a and b. Time is measured on this server. "
    "Steps are about 10% apart near the limit, and a factor of 2 elsewhere. "
    "The search for each method goes down until a step passes or its share of the work is spent.",
    ("tolerance", "drive"),
    "Trying each method…",
    _frame,
    _rows,
    _call,
)
