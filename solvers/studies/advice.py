"""Which method, and which step?"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, Unpack

from solvers.core.checks import InputError, positive, unknown
from solvers.core.work import Work, as_part
from solvers.methods.families import Method
from solvers.methods.named import METHODS
from solvers.runs.notices import quiet_notice
from solvers.runs.run import Run, checked, run_reference
from solvers.runs.status import moment
from solvers.runs.verdict import APD_TOLERANCE, TRACE_TOLERANCE, Goal, goal_for
from solvers.simulators import SIMULATORS
from solvers.studies._common import (
    Methods,
    Question,
    Rank,
    Study,
    answered,
    question_of,
    why_unlisted,
)
from solvers.studies._search import Search, Searcher
from solvers.system.model import Model
from solvers.system.problem import Options

CRITERIA, RANKS = ("timing", "count", "trace", "apd"), ("evaluations", "seconds")
_USUAL_STEPS = 1.25  # the timing tolerance on the page and in the shell, in the model's steps


class _Default(float):
    """Stands for the usual tolerance of whichever criterion is asked for."""


_USUAL_TOLERANCE = _Default(0.5)


@dataclass(frozen=True)
class Advice:
    """A method with its largest safe step."""

    method: str | Method  # its name, unless it is a method of your own
    h: float
    evaluations: int
    error: float
    seconds: float = field(default=math.nan, compare=False, repr=False)  # here, so it varies


class AdviceList(list[Advice]):
    """`rejected` maps every other method to the reason, and `notes` say how the runs were judged.

    With a simulator, `recipe` holds the lines to type there, and `overall` the best of any method.
    """

    def __init__(
        self,
        advice: Iterable[Advice] = (),
        rejected: Mapping[str | Method, str] | None = None,
        notes: Iterable[str] = (),
        recipe: str = "",
        overall: Advice | None = None,
    ) -> None:
        super().__init__(advice)
        self.rejected, self.notes = dict(rejected or {}), list(notes)
        self.recipe, self.overall = recipe, overall


@dataclass
class Findings:
    goal: Goal  # as it was applied
    searches: list[Search] = field(default_factory=list)  # cheapest first
    rejected: dict[Method, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    truth: Run | None = None
    overall: Search | None = None  # the cheapest, whether or not the simulator offers it
    recipe: str = ""
    is_whole: bool = False


def advise(
    model: str | Model,
    tolerance: float = _USUAL_TOLERANCE,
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
    "trace" keeps every variable's root mean square error within that fraction, by default 0.01.
    "apd" keeps each action potential's duration (APD90) within that time, by default 1.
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
    if isinstance(tolerance, _Default):
        tolerance = {"trace": TRACE_TOLERANCE, "apd": APD_TOLERANCE}.get(criterion, tolerance)
    goal = Goal(criterion, positive(tolerance, "The tolerance", "tolerance"))
    question = question_of(model, methods, options, goal=goal, simulator=simulator, rank=rank)
    found = answered(_begin(question, lists_all=methods is None))
    return AdviceList(
        filter(None, map(advice_of, found.searches)),
        {_handle(method): reason for method, reason in found.rejected.items()},
        found.notes,
        found.recipe,
        advice_of(found.overall),
    )


def usual_timing_tolerance(model: Model) -> float:
    return float(f"{_USUAL_STEPS * model.step:.2g}")


def advice_of(search: Search | None) -> Advice | None:
    if not search or not (h := search.safe_step):
        return None
    verdict, evaluations, *_ = search.trials[h]
    return Advice(_handle(search.method), h, evaluations, verdict.error, search.cost("seconds"))


def _handle(method: Method) -> str | Method:
    return method.name if method in METHODS.values() else method


def _begin(question: Question, lists_all: bool = True) -> tuple[Findings, Work[None]]:
    model, goal = question.problem.model, question.goal
    if goal.criterion == "count":
        goal = Goal("count")
    elif goal.criterion == "timing" and model.experiment.oscillator:
        goal = goal._replace(criterion="cycle")
    found, rank = Findings(goal), question.rank
    simulator = SIMULATORS.get(question.simulator or "")

    def work() -> Work[None]:
        most = question.most_evaluations
        truth = yield from as_part(run_reference(question.problem, most), 0, 0, 1)
        found.truth = truth = yield from checked(truth, most)
        _require_judgeable(truth, goal)
        found.goal = goal_for(truth, goal)
        found.notes += _notes_on(truth, is_silent=found.goal != goal)
        searcher = Searcher(truth, found.goal)
        for done, method in enumerate(question.steps):
            if len(question.steps) > 1 and (reason := searcher.objection(method)):
                found.rejected[method] = reason
                continue
            search = yield from as_part(searcher.search(method), done, 0, len(question.steps))
            if search.cost(rank) < (found.overall.cost(rank) if found.overall else math.inf):
                found.overall = search
            if simulator and (reason := simulator.objection(method, question.problem)):
                found.rejected[method] = reason
                continue
            found.searches = sorted([*found.searches, search], key=lambda one: one.cost(rank))
            if not search.safe_step:
                found.rejected[method] = _reason(search, model)
        found.notes += _notes_on_shortening(found.searches, truth)
        others = [
            method for method in METHODS.values() if lists_all and method not in question.steps
        ]
        found.rejected |= {m: reason for m in others if (reason := why_unlisted(m, model))}
        if simulator and found.searches and (h := (best := found.searches[0]).safe_step):
            found.recipe = simulator.recipe(best.method, question.problem, h)
        if simulator and found.overall:
            found.notes.append(_saving(found, simulator.title, rank, model))
        found.is_whole = True

    return found, work()


def _saving(found: Findings, simulator: str, rank: Rank, model: Model) -> str:
    assert found.overall
    best, own = found.overall, min((s.cost(rank) for s in found.searches), default=math.inf)
    if own <= best.cost(rank):
        return f"No method outside {simulator} does better."
    opening = f"The best overall is {best.method.title} at h = {best.safe_step:g} {model.time_unit}".rstrip()
    if math.isinf(own):
        return f"{opening}, which cannot be had in {simulator}."
    saved = "time, as measured in Spikestep" if rank == "seconds" else rank
    return f"{opening}. It would save {1 - best.cost(rank) / own:.0%} of the {saved}."


def _reason(search: Search, model: Model) -> str:
    h = min(step for step, trial in search.trials.items() if trial.verdict.fault)
    trial, step = search.trials[h], f"{h:g} {model.time_unit}".rstrip()
    return trial.obstacle or f"needs a step below {step} (there: {trial.verdict.fault})"


def _notes_on(truth: Run, is_silent: bool) -> list[str]:
    silent = (
        f"The true solution has no spikes{' in that time' * (truth.status == 'warning')}, so the "
        "runs are judged on their traces: the root mean "
        f"square error of every variable must be within {TRACE_TOLERANCE:.0%}."
    )
    parted = f"{truth.message} Runs are judged up to that time, and on their firing rate beyond it."
    notes = [parted * (truth.status == "warning"), quiet_notice(truth), silent * is_silent]
    return list(filter(None, notes))


def _notes_on_shortening(searches: list[Search], truth: Run) -> list[str]:
    whole = truth.problem.duration
    short = {
        search.method.title: duration
        for search in searches
        if (duration := search.trials[search.safe_step or min(search.trials)].duration) < whole
    }
    if not short:
        return []
    end = moment(truth.model, float(f"{min(short.values()):.2g}"))
    return [
        f"The run is too long for the smallest steps, so it was shortened, at most to {end}, for: "
        f"{', '.join(short)}. Their errors and costs are extrapolated to the whole run."
    ]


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
