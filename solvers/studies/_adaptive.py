"""Would an adaptive solver meet the goal more cheaply than a fixed step, and at what tolerance?"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.work import Work, as_part
from solvers.runs.findings import Verdict
from solvers.runs.goal import Goal
from solvers.runs.resampling import true_states
from solvers.runs.run import Run
from solvers.runs.verdict import judge
from solvers.simulators.adaptive import ADAPTIVE_SOLVERS, Settings
from solvers.studies._stand_ins import run_of_samples, run_stand_in
from solvers.system.problem import Problem, step_count
from solvers.truth.driver import MAX_EVALUATIONS, TOLERANCE
from solvers.truth.jumps import pieces_of
from solvers.truth.problems import integrator_for

# The loosest is never advised, as it has none before it. The tightest is the true solution's own.
_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
# Of the goal's tolerance: what the stand-in may use up, and what the spacing of the output may.
_ERROR_SHARE = 0.25

# Evaluations × (variables + overhead) of all trials together, which then take about 2 s.
_MAX_WORK = 20_000_000
_OVERHEAD = 20  # a call through SciPy takes as long as the equations of this many variables

_MIN_SAMPLES = 500  # of the output, so that a plot of it looks smooth
_MANY_SAMPLES = 20_000  # more are asked for only if the lines between these miss the goal
_SAMPLES_PER_SPIKE = 5  # within its width at half height, so that none falls between two samples
_MAX_VALUES = 10_000_000  # samples × variables of the output: 80 MB
_STEPS_PER_WAVE = 4  # of a sine, so that no step spans a whole crest
_MAX_STEP_SHARE = 0.9  # of the briefest pulse, so that some step must end within it


@dataclass(frozen=True)
class Adaptive:
    """An adaptive solver with a tolerance that meets the goal, and the lines to type for it.

    The evaluations and the error are those of a solver of the same family in SciPy.
    """

    solver: str
    tolerance: float
    evaluations: int
    error: float
    recipe: str


def weigh_adaptive(
    truth: Run, goal: Goal, simulator: str | None, to_beat: float
) -> Work[Adaptive | None]:
    """Return the simulator's adaptive solver, if it takes fewer evaluations than `to_beat`.

    The real solver errs differently from its stand-in. So a tolerance is advised only if the
    stand-in meets the goal with room to spare, and also meets it at ten times that tolerance.
    """
    problem = truth.problem
    equations = problem.model.equations
    # Noise has no error to control, and a simulator looks for a reset only after a step.
    if equations.noises or equations.events:
        return None
    solver = ADAPTIVE_SOLVERS[simulator]
    max_step = _max_step(problem)
    spacing = _output_spacing(truth, goal, max_step)
    if spacing is None:
        return None

    sizes = _sizes(truth)
    evaluations_left = _MAX_WORK / (len(sizes) + _OVERHEAD)
    is_looser_right = False
    for done, tolerance in enumerate(_TOLERANCES):
        settings = Settings(tolerance, sizes, max_step, spacing)
        as_kept = settings._replace(max_step=solver.max_step_share * max_step)
        trial = run_stand_in(problem, solver.family, as_kept, min(to_beat, evaluations_left))
        run = yield from as_part(trial, done, 1, len(_TOLERANCES))
        if run is None:
            return None
        evaluations = run.evaluations + solver.extra_per_step * len(run.t)
        evaluations += solver.extra_per_row * step_count(problem.duration, spacing)
        if evaluations >= to_beat:
            return None
        evaluations_left -= run.evaluations
        if goal.criterion == "trace":
            run = _thinned(run, spacing)
        verdict = judge(run, truth, goal)
        if is_looser_right and _has_room(verdict, truth, goal):
            recipe = solver.recipe(problem, settings)
            return Adaptive(solver.title, tolerance, evaluations, verdict.error, recipe)
        is_looser_right = not verdict.fault
    return None


def _has_room(verdict: Verdict, truth: Run, goal: Goal) -> bool:
    """Return whether a run is right, and would still be with a few times its error."""
    allowed = goal.tolerance
    if goal.criterion == "count":  # a drift of one interval gains or loses a spike
        allowed = float(np.diff(truth.spike_times).min(initial=math.inf))
    return not verdict.fault and verdict.error <= _ERROR_SHARE * allowed


def _thinned(run: Run, spacing: float) -> Run:
    """Return one sample in each spacing, or the tiny steps after a jump would outweigh the rest."""
    _, firsts = np.unique(np.floor(run.t / spacing), return_index=True)
    kept = np.union1d(firsts, len(run.t) - 1)
    return replace(run, t=run.t[kept], states=np.ascontiguousarray(run.states[:, kept]))


def _sizes(truth: Run) -> Floats:
    """Return the power of ten just below each variable's largest size, or 1 if it stays at 0."""
    sizes = np.abs(truth.extents).max(axis=0)
    return np.asarray(10 ** np.floor(np.log10(np.where(sizes > 0, sizes, 1))))


def _max_step(problem: Problem) -> float:
    """Return a step that cannot pass over any part of the input, or infinity if that is steady."""
    pieces = pieces_of(problem)
    # A run starts with small steps, so it cannot miss its first piece.
    limits = [_MAX_STEP_SHARE * (piece.end - piece.begin) for piece in pieces[1:]]
    limits += [math.tau / piece.frequency / _STEPS_PER_WAVE for piece in pieces if piece.frequency]
    if problem.model.equations.depends_on_time:  # there may be a smooth pulse that has no piece
        limits.append(integrator_for(problem, MAX_EVALUATIONS, TOLERANCE).longest_step)
    return _rounded_down(min(limits)) if limits else math.inf


def _output_spacing(truth: Run, goal: Goal, max_step: float) -> float | None:
    """Return a spacing at which samples of the true solution meet the goal, if they fit in memory."""
    problem = truth.problem
    widths = truth.shapes.widths
    limits = [problem.duration / _MIN_SAMPLES, max_step]
    limits += list(widths[widths > 0] / _SAMPLES_PER_SPIKE)
    if goal.kind == "time":  # then even the nearest sample times a spike well enough
        limits.append(max(goal.tolerance / 2, problem.duration / _MANY_SAMPLES))
    spacing = _rounded_down(min(limits))
    while problem.duration / spacing * len(truth.states) <= _MAX_VALUES:
        t = np.arange(step_count(problem.duration, spacing) + 1, dtype=float) * spacing
        states = true_states(truth, np.minimum(t, truth.t[-1]))
        verdict = judge(run_of_samples(problem, t, states, spacing), truth, goal)
        if _has_room(verdict, truth, goal):
            return spacing
        spacing = _rounded_down(spacing / 2)
    return None


def _rounded_down(value: float) -> float:
    """Return the value with only its first digit."""
    digits, exponent = f"{value:.12e}".split("e")
    return float(f"{digits[0]}e{exponent}")
