"""The runs that another simulator may make when it is asked for one of our methods.

They differ from ours in details that can decide whether a step is safe: which variables are gates,
how a reset is timed, and when a pulse is read. Where such a detail cannot be known, as when
rounding decides it, there is a variant for each way that it can go.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.work import Work
from solvers.methods.families import Family, Method, Stage
from solvers.runs.run import Run
from solvers.runs.simulation import run_method
from solvers.system.model import Resets
from solvers.system.problem import Problem
from solvers.system.sampling import OWN_SAMPLING, Sampling
from solvers.system.stimuli import Stimulus

HAIR = 1e-6  # of a step: more than the rounding of a time, and too little to show in a trace


class Variant(NamedTuple):
    """One way to make a run. `Variant(method, problem.resets)` is ours."""

    method: Method
    resets: Resets
    sampling: Sampling = OWN_SAMPLING
    spike_shift: float = 0.0  # in steps, by which it dates every spike later

    def run(self, problem: Problem, h: float) -> Work[Run]:
        problem = replace(problem, resets=self.resets, sampling=self.sampling)
        run = yield from run_method(problem, self.method, h)
        return replace(run, spike_times=run.spike_times + h * self.spike_shift)

    def is_redundant(self, problem: Problem, h: float) -> bool:
        """Return whether it is there only for an edge at a time of reading, and no edge is at one."""
        sampling = self.sampling
        if not isinstance(sampling, AtPoints) or not sampling.breaks_ties:
            return False
        if problem.model.equations.switches or not problem.stimulus:
            return False  # the times of those edges are not known
        edges = np.array([piece.begin for piece in problem.stimulus.pieces(problem.duration)])
        steps = edges[1:, None] / h - sampling.points
        return not (np.abs(steps - steps.round()) < 2 * HAIR).any()


@dataclass(frozen=True)
class AtPoints(Sampling):
    """Reads the stimulus at some fractions of the step, and so rounds a pulse's edges."""

    points: tuple[float, ...] = (0.5,)
    weights: tuple[float, ...] = (1.0,)
    breaks_ties: bool = False  # another sampling is the same, but for two hairs

    def shapes(self, stimulus: Stimulus, h: float, first: int, count: int) -> Floats:
        values = [shapes_at(point, stimulus, h, first, count) for point in self.points]
        return np.asarray(np.average(values, axis=0, weights=self.weights))


def shapes_at(point: float, stimulus: Stimulus, h: float, first: int, count: int) -> Floats:
    """Return the stimulus's shape at this fraction of each step."""
    steps = np.arange(first, first + count) + point
    return stimulus.shape_at(h * steps.clip(min=0))


def sampled_at(point: float, problem: Problem) -> list[Sampling]:
    """Return the ways to read the input at this fraction of each step.

    Rounding decides on which side of that time an edge falls that lies just there.
    """
    if not is_driven(problem):
        return [OWN_SAMPLING]
    if not problem.amplitude and not problem.model.equations.switches:
        return [Sampling(point)]
    late = point + HAIR
    early = point - HAIR
    return [AtPoints(late, (late,)), AtPoints(early, (early,), breaks_ties=True)]


def is_driven(problem: Problem) -> bool:
    """Return whether it matters when, within a step, the time is read."""
    return bool(problem.amplitude) or problem.model.equations.depends_on_time


def method_of(like: Method, groups: Mapping[int, Sequence[int]], stages: list[Stage]) -> Method:
    """Return a method for one model, from stages that name these groups of its variables.

    A group may be empty, and is then left out.
    """
    numbers = {group: number for number, group in enumerate(filter(groups.get, groups))}
    kept = []
    copies = []
    for stage in stages:
        copies += [replace(c, group=numbers[c.group]) for c in stage.copies if c.group in numbers]
        moves = tuple((numbers[group], r) for group, r in stage.moves if group in numbers)
        if moves:
            kept.append(replace(stage, moves=moves, copies=tuple(copies)))
            copies = []
    return Method(
        lambda _: kept,
        Family.OTHER,
        like.order,
        needs_linearity=False,
        title=like.title,
        groups=tuple(tuple(sorted(groups[group])) for group in numbers),
    )
