"""The search for one method's largest safe step."""

import bisect
import math
import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from solvers.core.work import Work, as_part
from solvers.engine.stepping.program import evaluations_per_step
from solvers.methods.families import Method
from solvers.runs.run import Run
from solvers.runs.simulation import run_method
from solvers.runs.verdict import Goal, Verdict, judge
from solvers.studies._common import FINEST_RUN, Rank, dearness, largest_step, step_range
from solvers.system.problem import step_count

# The E24 series: round steps about 10% apart.
_SERIES = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
_OCTAVE = 7
_PASSES_NEEDED = 3  # octaves in a row
_LONGEST_RUN = 5 * FINEST_RUN  # steps × variables, in a run that confirms a step
_DEAR_RUN, _DEAREST_RUN = FINEST_RUN / 2, _LONGEST_RUN  # evaluations × variables
_PAST_BEAT = 1.1  # times the end of a heart cell's first action potential, for a shortened run
_BELOW_STEP, _BELOW_STATED = 64, 8  # how far the search goes below the model's step and the file's
_LONG_RUN = 8  # times the shortest that tells anything; its steps are first tried on this much less
_FEWEST_SPIKES = 4  # in a shortened run
_MOST_DRIFT = 0.1  # of the shortest interval between spikes, where a whole count is only foreseen


class Trial(NamedTuple):
    verdict: Verdict
    evaluations: int  # that the whole run takes
    duration: float  # that was run
    obstacle: str = ""  # why no step can help


@dataclass
class Search:
    """All that was tried for one method."""

    method: Method
    trials: dict[float, Trial] = field(default_factory=dict)
    safe_step: float | None = None
    pace: float = math.inf  # seconds of processor time for an evaluation, in the quickest trial

    def cost(self, rank: Rank) -> float:
        """Of the whole run at the safe step."""
        evaluations = self.trials[self.safe_step].evaluations if self.safe_step else math.inf
        return evaluations * (self.pace if rank == "seconds" else 1)


class Searcher:
    """A step too small for the whole run to be affordable is tried on its first part."""

    def __init__(self, truth: Run, goal: Goal) -> None:
        self._truth, self._goal, self._problem = truth, goal, truth.problem
        model, self._shortest = truth.model, _telling_duration(truth)
        self._weight, largest = model.equations.weight, largest_step(self._problem)
        wanted = min(
            model.step / _BELOW_STEP, (model.origin.stated_step or math.inf) / _BELOW_STATED
        )
        self._affordable = self._shortest * self._weight / _LONGEST_RUN
        smallest = min(step_range(self._problem)[0], max(wanted, self._affordable))
        is_long = self._problem.duration > _LONG_RUN * self._shortest
        self._first_look = FINEST_RUN / (_LONG_RUN if is_long else 1)
        self._steps = _ladder(smallest, max(largest, 2 * smallest))

    def search(self, method: Method) -> Work[Search]:
        """Halve the step until it has passed three times running, then climb back in small steps."""
        steps, found, streak, safe = self._steps, Search(method), list[int](), -1
        affordable = self._affordable * dearness(self._problem.model, method)
        lowest = min(bisect.bisect(steps, affordable), len(steps) - 1) * (
            affordable > self._affordable
        )
        for rung in reversed(range(lowest, len(steps), _OCTAVE)):
            streak = [*streak, rung] if (yield from self._passes(found, steps[rung])) else []
            if len(streak) >= _PASSES_NEEDED - self._is_dear(method, steps[rung]):
                break
        # Steps between the two largest that passed are tried too, unless they are dear.
        known = 1 if streak and self._is_dear(method, steps[streak[-1]]) else 2
        for rung in range(streak[:known][-1] if streak else len(steps), len(steps)):
            if not (yield from self._passes(found, steps[rung])):
                break
            safe = rung
        found.safe_step = yield from self._confirmed(found, safe)
        return found

    def objection(self, method: Method) -> str:
        """Against a method that alone would take about as long to try as all the others."""
        model = self._problem.model
        if dearness(model, method) <= 1 or not self._is_dear(method, model.step, _DEAREST_RUN):
            return ""
        return (
            f"A step of {method.title} costs {evaluations_per_step(model, method):.0f} evaluations "
            "of this model, so it is tried only if it is the one method chosen."
        )

    def _is_dear(self, method: Method, h: float, limit: float = _DEAR_RUN) -> bool:
        """A heart cell's run cannot be cut shorter than a beat, however small the step."""
        model = self._problem.model
        work = self._shortest / h * self._weight * evaluations_per_step(model, method)
        return model.experiment.is_heart and work > limit

    def _passes(self, found: Search, h: float) -> Work[bool]:
        if h not in found.trials:
            found.trials[h] = yield from self._trial(found, h, is_final=False)
        return not found.trials[h].verdict.fault

    def _confirmed(self, found: Search, rung: int) -> Work[float | None]:
        """A step that passed on a short run is tried on a longer one, and lowered until it passes."""
        # A heart cell's step that fails only late in the run is seldom much too large.
        stride = 1 if self._problem.model.experiment.is_heart else math.inf
        while rung >= 0:
            h, method = self._steps[rung], found.method
            if h not in found.trials or found.trials[h].duration < self._problem.duration:
                found.trials[h] = yield from self._trial(found, h, is_final=True)
            if not (verdict := found.trials[h].verdict).fault:
                return h
            excess = verdict.error / verdict.tolerance
            smaller = h / excess ** (1 / method.order) if 1 < excess < math.inf else h / 2
            lower = max(bisect.bisect(self._steps, smaller) - 1, 0)
            if not 1 < excess < math.inf:
                lower, stride = int(max(lower, rung - stride)), 2 * stride
            rung = min(rung - 1, lower)
        return None

    def _trial(self, found: Search, h: float, is_final: bool) -> Work[Trial]:
        method, began = found.method, time.thread_time()
        whole, cost = self._problem, evaluations_per_step(self._problem.model, method)
        work = max(_LONGEST_RUN / cost, FINEST_RUN) if is_final else self._first_look
        work /= dearness(whole.model, method)
        duration = min(whole.duration, max(h * work / self._weight * (1 + 1e-9), self._shortest))
        if whole.model.experiment.is_heart and not is_final and duration < whole.duration:
            duration = self._shortest  # each new duration has its bounds worked out afresh
        run = yield from as_part(run_method(replace(whole, duration=duration), method, h), 0, 0, 1)
        found.pace = min(found.pace, (time.thread_time() - began) / max(run.evaluations, 1))
        verdict = judge(run, self._truth, self._goal)
        if is_final and duration < self._truth.trusted_until and not verdict.fault:
            verdict = self._foreseen(run, verdict)
        evaluations = run.evaluations * step_count(whole.duration, h) // step_count(duration, h)
        remedy = run.health_beside(self._truth).remedy if h == self._steps[0] else ""
        return Trial(verdict, evaluations, duration, remedy * (remedy != run.health.remedy))

    def _foreseen(self, run: Run, verdict: Verdict) -> Verdict:
        """An error that grows through a short run is taken to go on growing to the end."""
        duration, spikes = run.problem.duration, self._truth.spike_times
        if self._goal.criterion == "apd":  # half of a beat has no duration to compare with
            return verdict
        halfway = judge(run, self._truth, self._goal, duration / 2).error
        growth = (
            np.clip(math.log2(verdict.error / halfway), 0, 1) if 0 < halfway < verdict.error else 0
        )
        error = verdict.error * (self._problem.duration / duration) ** float(growth)
        if self._goal.criterion == "count" and growth and len(spikes) > 1:
            verdict = verdict._replace(
                tolerance=_MOST_DRIFT * float(np.diff(spikes).min()) + verdict.error
            )
        return verdict._replace(error=error)


def _telling_duration(truth: Run) -> float:
    """Long enough for a few spikes, and for every variable to cover half of its range."""
    if truth.status == "warning":  # in chaos no shorter run says anything of a longer one
        return max(truth.trusted_until, truth.t[1])
    moves = np.abs(truth.states - truth.states[:, :1])
    moved = truth.t[(moves >= moves.max(axis=1, keepdims=True) / 2).argmax(axis=1).max()]
    spikes = truth.spike_times[:_FEWEST_SPIKES]
    telling = 1.5 * max(moved, *spikes, truth.t[1])
    if truth.model.experiment.is_heart and spikes.size:
        end = np.fmin(spikes[0] + truth.beats[0], truth.problem.duration)
        telling = max(telling, _PAST_BEAT * end)
    return float(min(telling, truth.problem.duration))


def _ladder(smallest: float, largest: float) -> list[float]:
    decades = range(math.floor(math.log10(smallest)), math.ceil(math.log10(largest)) + 1)
    steps = (float(f"{digits}e{decade - 1}") for decade in decades for digits in _SERIES.split())
    return [h for h in steps if smallest * (1 - 1e-9) <= h <= largest * (1 + 1e-9)]
