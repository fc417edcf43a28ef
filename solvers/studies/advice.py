"""Which method, and which step?"""

import math
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from solvers.checks import InputError, positive
from solvers.families import Method
from solvers.methods import METHODS
from solvers.model import Model
from solvers.problem import Options, Problem, pose
from solvers.run import Run
from solvers.simulation import solve
from solvers.studies.common import Methods, chosen_methods, step_range
from solvers.truth import solve_exactly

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


@dataclass(frozen=True)
class Trial:
    error: float  # infinite for a wrong count or an unstable run
    evaluations: int
    fault: str  # why it fails at any tolerance, if it does

    def passes(self, tolerance: float) -> bool:
        return not self.fault and self.error <= tolerance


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
    problem, tolerance = pose(model, options), positive(tolerance, "The tolerance", "tolerance")
    chosen, truth = chosen_methods(problem, methods), solve_exactly(problem)
    return [
        Advice(
            found.method.name if found.method in METHODS.values() else found.method,
            found.safe_step,
            found.trials[found.safe_step].evaluations,
            found.trials[found.safe_step].error,
        )
        for found in ranked([search(problem, method, truth, tolerance) for method in chosen])
        if found.safe_step
    ]


def ranked(searches: list[Search]) -> list[Search]:
    return sorted(
        searches, key=lambda s: s.trials[s.safe_step].evaluations if s.safe_step else math.inf
    )


def search(problem: Problem, method: Method, truth: Run, tolerance: float) -> Search:
    """Halve the step until it has passed three times running, then climb back in small steps."""
    _require_judgeable(truth)
    steps, found = _ladder(*step_range(problem)), Search(method)

    def passes(rung: int) -> bool:
        if (h := steps[rung]) not in found.trials:
            found.trials[h] = _trial(solve(problem, method, h), truth)
        return found.trials[h].passes(tolerance)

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
    if truth.model.oscillator and truth.period is None:
        raise InputError(
            "The true solution completes no cycle, so it has no period. Lengthen the duration.",
            "duration",
        )


def _trial(run: Run, truth: Run) -> Trial:
    fault = {"ok": "", "warning": "a gate leaves [0, 1]", "unstable": "unstable"}[run.status]
    if run.status == "unstable":
        return Trial(math.inf, run.evaluations, fault)
    if run.model.oscillator:
        if run.period is None:
            return Trial(math.inf, run.evaluations, "no full cycle")
        return Trial(float(np.abs(_cycle(run) / _cycle(truth) - 1).max()), run.evaluations, fault)
    if run.spike_count != truth.spike_count:
        return Trial(math.inf, run.evaluations, f"{run.spike_count} of {truth.spike_count} spikes")
    return Trial(run.timing_error(truth) or 0.0, run.evaluations, fault)


def _cycle(run: Run) -> np.ndarray:
    """Period and amplitude, over the last quarter of the cycles."""
    starts = run.spike_times[-max(2, len(run.spike_times) // 4) :]
    first, last = np.searchsorted(run.t, starts[[0, -1]])
    return np.array([np.diff(starts).mean(), np.ptp(run[run.model.watch][first : last + 1]) / 2])
