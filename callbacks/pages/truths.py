"""The true solutions that the pages draw, kept so that a drag of the step does not solve them again.

While a slider changes the true solution itself, a draft of it serves: one at a loose tolerance,
and not checked. At rest it is solved in full and checked.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from callbacks.fields import limits
from callbacks.fields.parameters import drive_field
from callbacks.services.caches import Cache
from layouts.compare.offers import offer_for
from layouts.compare.settings import Settings
from layouts.compare.sketches import Sketch, sketch
from layouts.frames.frame import Offer
from solvers.core import Work, finish
from solvers.runs import Health, Run, checked, run_reference
from solvers.system import Problem

_DRAFT_TOLERANCE = 1e-5  # its error is less than a pixel
_MAX_BYTES = 40_000_000  # of true solutions in one worker
_MAX_KEPT = 64  # of each kind: about the stops of one slider


class _Key(NamedTuple):
    problem: Problem
    is_draft: bool


class _Check(NamedTuple):
    """What is too slow to find in a drag."""

    health: Health
    offer: Offer | None


_truths = Cache[_Key, Run](_MAX_BYTES, _MAX_KEPT, lambda run: run.t.nbytes + run.states.nbytes)
_checks = Cache[Problem, _Check](_MAX_KEPT, _MAX_KEPT, lambda _: 1)
_sketches = Cache[Hashable, Sketch](_MAX_KEPT, _MAX_KEPT, lambda _: 1)


def truth_of(problem: Problem) -> Work[Run]:
    """The true solution in full, before its own error is checked."""
    solving = run_reference(problem, limits.truth_evaluations(problem.model))
    return _truths.get_or_compute(_Key(problem, is_draft=False), solving)


def draft_truth(problem: Problem) -> Work[Run]:
    solving = run_reference(problem, limits.truth_evaluations(problem.model), _DRAFT_TOLERANCE)
    return _truths.get_or_compute(_Key(problem, is_draft=True), solving)


def checked_truth(problem: Problem) -> Work[Run]:
    truth = yield from truth_of(problem)
    check = yield from _checks.get_or_compute(problem, _check(truth))
    if check.health == truth.health:
        return truth
    return replace(truth, health=check.health)


def needs_draft_truth(problem: Problem) -> bool:
    """Whether a frame in a drag must make do with a draft of the true solution."""
    if _checks.get(problem):
        return False
    # A problem that comes a second time is not what the slider changes, so it is worth solving.
    has_come_before = _truths.get(_Key(problem, is_draft=True)) is not None
    return not has_come_before or limits.has_long_truth(problem)


def known_offer(problem: Problem) -> Offer | None:
    """The button that leads to spikes, if the true solution has been checked and needs one."""
    check = _checks.get(problem)
    return check.offer if check else None


def true_sketch(settings: Settings, points: int, truth: Run | None = None) -> Sketch:
    truth = truth or finish(truth_of(settings.problem))
    looks = settings.looks._replace(paused_at=None, stage=0)  # these two do not change it
    key = (settings.problem, truth.is_ito_truth, truth.health, looks, points)
    return _sketches.get(key) or _sketches.put(key, sketch(truth, truth, settings, points))


def _check(truth: Run) -> Work[_Check]:
    truth = yield from checked(truth, limits.truth_evaluations(truth.model))
    return _Check(truth.health, offer_for(truth, drive_field(truth.model)))
