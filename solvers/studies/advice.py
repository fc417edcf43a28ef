"""Which method, and which step?"""

import math
from dataclasses import dataclass, field
from typing import Literal, Unpack

from solvers.core.checks import InputError, positive, unknown
from solvers.core.work import Work, as_part
from solvers.methods.families import Method
from solvers.methods.named import METHODS
from solvers.models import get_model
from solvers.runs.goal import CRITERIA, Goal, applied_goal, goal_of
from solvers.runs.run import Run, checked, run_reference
from solvers.simulators import SIMULATORS
from solvers.studies._adaptive import Adaptive, weigh_adaptive
from solvers.studies._common import (
    Methods,
    Question,
    Rank,
    Study,
    answered,
    question_of,
    why_unlisted,
)
from solvers.studies._nearest import Compromise, best_compromise, shortfall_of, what_is_given_up
from solvers.studies._notes import (
    note_on_best,
    note_on_first_part,
    notes_on_shortening,
    notes_on_truth,
    why_rejected,
)
from solvers.studies._search import ALLOWANCE, Search, Searcher
from solvers.studies._trials import affordable_part
from solvers.system.model import Model
from solvers.system.problem import Options

RANKS: tuple[Rank, ...] = ("evaluations", "seconds")
_FIRST_ALLOWANCE = ALLOWANCE / 2  # that all methods share, and which is enough for most models
_SHORTLIST = 3  # methods whose searches go on, if they could still be the cheapest


class _Usual(float):
    """Stands for the usual tolerance of the model and the criterion, which `goal_of` knows."""


_USUAL_TOLERANCE = _Usual(0.5)  # the paper's neuron's. The released signature has a number here.


@dataclass(frozen=True)
class Advice:
    """A method with its largest safe step."""

    method: str | Method  # its name, unless it is a method of your own
    h: float
    evaluations: int
    error: float
    seconds: float = field(default=math.nan, compare=False, repr=False)  # here, so it varies


@dataclass(frozen=True)
class Nearest:
    """The best run that there is, where no step keeps everything. Its step is not safe."""

    method: str | Method
    h: float
    evaluations: int
    error: float
    gives_up: str  # a sentence


class AdviceList(list[Advice]):
    """The advice, cheapest first, with what else was found.

    `goal` is the goal as it was applied, `rejected` maps every other method to the reason, and
    `notes` say how the runs were judged. With a simulator, `recipe` holds the lines to type there,
    and `overall` the best of any method. If the list is empty, `nearest` is the best run there is.
    `adaptive` is an adaptive solver, where that is cheaper than any fixed step or the only way.
    """

    goal: Goal
    rejected: dict[str | Method, str]
    notes: list[str]
    recipe: str
    overall: Advice | None
    nearest: Nearest | None
    adaptive: Adaptive | None


@dataclass
class Report:
    """All that the study has found so far."""

    goal: Goal  # as it is applied
    searches: list[Search] = field(default_factory=list)  # cheapest first
    rejected: dict[Method, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    truth: Run | None = None
    overall: Search | None = None  # the cheapest, whether or not the simulator offers it
    compromise: Compromise | None = None
    adaptive: Adaptive | None = None
    recipe: str = ""
    is_complete: bool = False

    @property
    def advice(self) -> list[Advice]:
        return [advice for advice in map(advice_of, self.searches) if advice]

    @property
    def least_evaluations(self) -> float:
        return min((advice.evaluations for advice in self.advice), default=math.inf)

    @property
    def nearest(self) -> Nearest | None:
        if self.compromise is None:
            return None
        method, h, trial = self.compromise
        gives_up = what_is_given_up(trial.verdict, self.goal)
        return Nearest(_handle(method), h, trial.evaluations, trial.verdict.error, gives_up)


def advise(
    model: str | Model,
    tolerance: float | None = _USUAL_TOLERANCE,
    methods: Methods = None,
    *,
    criterion: Literal["timing", "count", "trace", "apd"] = "timing",
    simulator: str | None = None,
    rank: Rank = "evaluations",
    **options: Unpack[Options],
) -> AdviceList:
    """The methods that meet a criterion, cheapest first, each with its largest safe step.

    "timing" puts every spike within `tolerance` of its true time, or an oscillator's period and
    amplitude within that fraction of the true ones (0.01 is 1%). "count" keeps every spike.
    "trace" keeps every variable's root mean square error within that fraction. "apd" keeps each
    action potential's duration (APD90) within that time. The usual tolerance is 1.25 times the
    model's step for spikes, 1 for APD90, and 0.01 for a fraction. The result's `goal` says which
    was applied.

    A step is safe only if the whole run is right, at that step and every smaller one tried.
    `simulator` keeps to what "brian2", "neuron", "xppaut" or "myokit" offers for this model.
    `rank` is "evaluations", or "seconds" as measured here.
    """
    if criterion not in CRITERIA:
        raise unknown("criterion", criterion, CRITERIA, "criterion")
    if rank not in RANKS:
        raise unknown("rank", rank, RANKS, "rank")
    if simulator not in (None, *SIMULATORS):
        raise unknown("simulator", simulator, SIMULATORS, "simulator")
    given = None
    if tolerance is not None and not isinstance(tolerance, _Usual):
        given = positive(tolerance, "The tolerance", "tolerance")
    goal = goal_of(get_model(model), criterion, given)
    question = question_of(model, methods, options, goal=goal, simulator=simulator, rank=rank)
    return _as_list(answered(_begin(question, lists_all=methods is None)))


def _as_list(report: Report) -> AdviceList:
    result = AdviceList(report.advice)
    result.goal = report.goal
    result.rejected = {_handle(method): reason for method, reason in report.rejected.items()}
    result.notes = report.notes
    result.recipe = report.recipe
    result.overall = advice_of(report.overall)
    result.nearest = report.nearest
    result.adaptive = report.adaptive
    return result


def advice_of(search: Search | None) -> Advice | None:
    if search is None or search.safe_step is None:
        return None
    trial = search.trials[search.safe_step]
    return Advice(
        _handle(search.method),
        search.safe_step,
        trial.evaluations,
        trial.verdict.error,
        search.cost("seconds"),
    )


def _handle(method: Method) -> str | Method:
    """What a user would pass to `simulate` for this method."""
    return method.name if method in METHODS.values() else method


def _begin(question: Question, lists_all: bool = True) -> tuple[Report, Work[None]]:
    report = Report(question.goal)
    return report, _fill(report, question, lists_all)


def _fill(report: Report, question: Question, lists_all: bool) -> Work[None]:
    """With `lists_all`, the methods that were not asked about get a reason too."""
    duration = question.problem.duration
    judged = affordable_part(question.problem)
    truth = yield from as_part(run_reference(judged, question.max_evaluations), 0, 0, 1)
    truth = yield from checked(truth, question.max_evaluations)
    _require_judgeable(truth, question.goal)
    report.truth = truth
    report.goal = applied_goal(question.goal, truth)
    report.notes += notes_on_truth(truth, question.goal, report.goal)
    if judged.duration < duration:
        report.notes.append(note_on_first_part(truth))

    searcher = Searcher(truth, report.goal, duration, question.simulator)
    share = _FIRST_ALLOWANCE / len(question.steps)
    for done, method in enumerate(question.steps):
        search = yield from as_part(searcher.search(method, share), done, 0, len(question.steps))
        _enter(search, report, question, searcher)
    yield from as_part(_search_further(report, question, searcher), 1, 0, 1)
    if not report.advice:
        finding = best_compromise(report.searches, searcher.trials)
        report.compromise = yield from as_part(finding, 1, 0, 1)
    if judged.duration == duration:
        weighing = weigh_adaptive(truth, report.goal, question.simulator, report.least_evaluations)
        report.adaptive = yield from as_part(weighing, 1, 0, 1)

    report.notes += notes_on_shortening(report.searches, truth, judged.duration)
    if lists_all:
        _explain_absences(report, question)
    if question.simulator:
        _add_recipe(report, question, question.simulator)
    report.is_complete = True


def _search_further(report: Report, question: Question, searcher: Searcher) -> Work[None]:
    """Go on with the methods that came nearest before their work ran out, if they could yet win."""

    def could_win(search: Search) -> bool:
        if search.untried_step is None or searcher.is_out_of_reach(search):
            return False
        evaluations = searcher.trials.evaluations(search.method, search.untried_step)
        return evaluations < report.least_evaluations

    shortlist = sorted(filter(could_win, report.searches), key=shortfall_of)[:_SHORTLIST]
    work_left = ALLOWANCE
    for search in shortlist:
        if could_win(search):
            yield from searcher.go_on(search, work_left)
            work_left = search.work_left
            report.searches.remove(search)
            del report.rejected[search.method]
            _enter(search, report, question, searcher)


def _enter(search: Search, report: Report, question: Question, searcher: Searcher) -> None:
    """Put a finished search in its place in the report."""
    rank = question.rank
    least_cost = report.overall.cost(rank) if report.overall else math.inf
    if search.cost(rank) < least_cost:
        report.overall = search
    if question.simulator:
        objection = SIMULATORS[question.simulator].objection(search.method, question.problem)
        if objection:
            report.rejected[search.method] = objection
            return
    report.searches = sorted([*report.searches, search], key=lambda one: one.cost(rank))
    if search.safe_step is None:
        is_alone = len(question.steps) == 1
        reason = why_rejected(search, searcher.trials, question.problem.model, is_alone)
        report.rejected[search.method] = reason


def _explain_absences(report: Report, question: Question) -> None:
    for method in METHODS.values():
        reason = why_unlisted(method, question.problem.model)
        if reason and method not in question.steps:
            report.rejected[method] = reason


def _add_recipe(report: Report, question: Question, name: str) -> None:
    """The lines to type in the simulator, and what a method from outside it would save."""
    simulator = SIMULATORS[name]
    cost = math.inf
    if report.searches and report.searches[0].safe_step:
        best = report.searches[0]
        cost = best.cost(question.rank)
        report.recipe = simulator.recipe(
            best.method, question.problem, report.searches[0].safe_step
        )
        report.notes += simulator.notes(question.problem)
    if report.overall:
        model = question.problem.model
        report.notes.append(
            note_on_best(report.overall, cost, simulator.title, question.rank, model)
        )


def _require_judgeable(truth: Run, goal: Goal) -> None:
    if truth.status == "unstable" or not truth.trusted_until:
        raise InputError(truth.message)
    if goal.criterion == "apd" and truth.apd90 is None:
        raise InputError(
            "The true solution completes no action potential, so it has no APD90. Raise the "
            "stimulus or lengthen the duration.",
            "duration",
        )
    if goal.criterion == "cycle" and truth.period is None:
        raise InputError(
            "The true solution completes no cycle, so it has no period. Lengthen the duration.",
            "duration",
        )


STUDY = Study("advice", _begin)
