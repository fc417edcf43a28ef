"""What the Compare page asks of the server."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from callbacks import limits
from callbacks.long_work import long_work
from callbacks.reading import Reader, read_settings
from layouts.comparison import Comparison, detail_for
from layouts.figures import Json
from layouts.settings import Settings, exact
from layouts.sketches import Detail, Sketch, sketch
from layouts.subjects import subject_of
from layouts.verdict import Result
from solvers.families import Method
from solvers.methods import objection
from solvers.problem import Problem
from solvers.run import Run
from solvers.simulation import solve
from solvers.truth import solve_exactly


def read(reader: Reader) -> Settings:
    settings = read_settings(reader)
    model = settings.problem.model
    for fallback in (
        replace(settings, h=model.step),
        replace(settings, h=model.step, problem=replace(settings.problem, duration=model.duration)),
    ):
        if reader.attempt(lambda: limits.checked_work(settings), None) is not None:  # noqa: B023
            break
        settings = fallback
    return settings


def is_long(settings: Settings) -> bool:
    return limits.checked_work(settings) > limits.LIGHT_WORK or _has_long_truth(settings.problem)


def _has_long_truth(problem: Problem) -> bool:
    cycles = problem.stimulus.cycles(problem.duration) if problem.stimulus else 0
    model, length = problem.model, problem.duration / problem.model.duration
    is_costly = length * model.usual_evaluations * model.weight > limits.LIGHT_TRUTH
    return length > 5 or cycles > 100 or is_costly


def true_solution(problem: Problem) -> Run:
    return (_long_truth if _has_long_truth(problem) else _short_truth)(problem)


def _solved(problem: Problem) -> Run:
    return solve_exactly(problem, limits.truth_evaluations(problem.model))


_short_truth, _long_truth = lru_cache(maxsize=8)(_solved), lru_cache(maxsize=1)(_solved)


@lru_cache(maxsize=16)
def true_sketch(problem: Problem, detail: Detail) -> Sketch:
    truth = true_solution(problem)
    return sketch(truth, truth, subject_of(problem), detail)


def applicable(settings: Settings) -> list[Method]:
    return [method for method in settings.methods if not objection(method, settings.problem.model)]


def sketches(settings: Settings, detail: Detail) -> Iterator[Result]:
    """One run at a time, so that only one full trace is ever in memory."""
    problem, subject = settings.problem, subject_of(settings.problem)
    truth = true_solution(problem)
    for method in applicable(settings):
        yield (
            method,
            sketch(solve(problem, method, settings.step_of(method)), truth, subject, detail),
        )


def frames(settings: Settings) -> Iterator[Json]:
    if is_long(settings):
        yield from long_work(_frames(settings))
    else:
        yield list(_frames(settings))[-1]


def _frames(settings: Settings) -> Iterator[Json]:
    yield {"progress": 0}
    detail, results = detail_for(settings), []
    for result in sketches(settings, detail):
        results.append(result)
        yield {"progress": len(results) / len(settings.methods)}
    truth = true_sketch(settings.problem, detail)
    yield Comparison(settings, truth, results).frame() | {"h": exact(settings.h)}
