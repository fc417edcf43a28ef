"""Which method, and which step?"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Unpack

from solvers.core.checks import InputError, positive
from solvers.core.work import Work, as_part, finish
from solvers.methods.families import Method
from solvers.methods.named import METHODS
from solvers.runs.run import Run
from solvers.runs.simulation import run_method, run_reference
from solvers.runs.verdict import Verdict, judge
from solvers.studies._common import Methods, Question, Study, answered, question_of, step_range
from solvers.system.model import Model
from solvers.system.problem import Options, Problem

# The E24 series: round steps about 10% apart.
_SERIES = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
_OCTAVE = 7
_PASSES_NEEDED = 3  # octaves in a row


@dataclass(frozen=True)
class Advice:
    """A method with its largest safe step."""

    method: str | Method  # its name, unless it is a method of your own
    h: float
    evaluations: int
    error: float


class Trial(NamedTuple):
    verdict: Verdict
    evaluations: int


@dataclass
class Search:
    """All that was tried for one method."""

    method: Method
    trials: dict[float, Trial] = field(default_factory=dict)
    safe_step: float | None = None


def advise(
    model: str | Model, tolerance: float = 0.5, methods: Methods = None, **options: Unpack[Options]
) -> list[Advice]:
    """The methods that meet a tolerance, cheapest first, each with its largest safe step.

    For a neuron, every spike must come within `tolerance` of its true time. For an oscillator,
    the period and the amplitude must be within that fraction of the true ones (0.01 is 1%).
    Error is not monotonic in h, so a step is safe only if every smaller one that was tried
    passes too. A method that never passes is left out.
    """
    tolerance = positive(tolerance, "The tolerance", "tolerance")
    return [
        Advice(
            found.method.name if found.method in METHODS.values() else found.method,
            h,
            found.trials[h].evaluations,
            found.trials[h].verdict.error,
        )
        for found in answered(_begin(question_of(model, methods, options, tolerance=tolerance)))
        if (h := found.safe_step)
    ]


def _begin(question: Question) -> tuple[list[Search], Work[None]]:
    """The searches are kept in order, cheapest first."""
    searches, problem = list[Search](), question.problem

    def work() -> Work[None]:
        truth = yield from as_part(run_reference(problem, question.most_evaluations), 0, 0, 1)
        _require_judgeable(truth)
        for method in question.steps:
            searches.append(_search(problem, method, truth, question.tolerance))
            searches.sort(
                key=lambda s: s.trials[s.safe_step].evaluations if s.safe_step else math.inf
            )
            yield len(searches) / len(question.steps)

    return searches, work()


def _search(problem: Problem, method: Method, truth: Run, tolerance: float) -> Search:
    """Halve the step until it has passed three times running, then climb back in small steps."""
    steps, found = _ladder(*step_range(problem)), Search(method)

    def passes(rung: int) -> bool:
        if (h := steps[rung]) not in found.trials:
            run = finish(run_method(problem, method, h))
            found.trials[h] = Trial(judge(run, truth, tolerance), run.evaluations)
        return not found.trials[h].verdict.fault

    streak: list[int] = []
    for rung in reversed(range(0, len(steps), _OCTAVE)):
        streak = [*streak, rung] if passes(rung) else []
        if len(streak) == _PASSES_NEEDED:
            break
    for rung in range(streak[:2][-1] if streak else len(steps), len(steps)):
        if not passes(rung):
            break
        found.safe_step = steps[rung]
    return found


def _ladder(smallest: float, largest: float) -> list[float]:
    decades = range(math.floor(math.log10(smallest)), math.ceil(math.log10(largest)) + 1)
    steps = (float(f"{digits}e{decade - 1}") for decade in decades for digits in _SERIES.split())
    return [h for h in steps if smallest <= h <= largest]


def _require_judgeable(truth: Run) -> None:
    if truth.status == "unstable":
        raise InputError(truth.message)
    if truth.model.experiment.oscillator and truth.period is None:
        raise InputError(
            "The true solution completes no cycle, so it has no period. Lengthen the duration.",
            "duration",
        )


STUDY = Study("advice", _begin)
