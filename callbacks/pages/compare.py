"""The Compare page: each method beside the true solution."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from callbacks.fields import limits
from callbacks.fields.experiment import read_experiment
from callbacks.pages._page import Page
from callbacks.pages.truths import (
    checked_truth,
    draft_truth,
    known_offer,
    needs_draft_truth,
    true_sketch,
    truth_of,
)
from callbacks.services.exports import Export, csv_numbers, csv_rows, script_opening
from callbacks.services.jobs import Job
from layouts.compare.comparison import Comparison
from layouts.compare.geometry import arrow_places, with_geometry
from layouts.compare.page import compare_page
from layouts.compare.settings import Settings
from layouts.compare.sketches import CURVE_POINTS, Result, Sketch, points_for, sketch
from layouts.compare.stages import Paused, paused, with_stages
from layouts.components import text
from layouts.frames.frame import Frame
from solvers.core import InputError, Range, Work, as_part
from solvers.dynamics import Geometry, geometry_of, step_at
from solvers.formats import ode_text
from solvers.methods import Method
from solvers.runs import Run, run_method, truth_for
from solvers.steppers import LANGUAGES, source_for
from solvers.system import Behaviour, Plane, Problem


class _Sketches(NamedTuple):
    truth: Sketch
    results: list[Result]
    pauses: dict[Method, Paused]  # each method's step at which the dot is paused, if it is
    ito_truth: Sketch | None = None  # if a method solves Itô's equation


def job_for(settings: Settings, is_draft: bool = False) -> Job:
    is_heavy = limits.checked_work(settings) > limits.LIGHT_WORK
    return Job(_frame(settings, is_draft), is_heavy or limits.has_long_truth(settings.problem))


def _frame(settings: Settings, is_draft: bool) -> Work[Frame]:
    has_draft_truth = is_draft and needs_draft_truth(settings.problem)
    sketches = yield from _sketches(settings, points_for(settings), has_draft_truth)
    comparison = Comparison(
        settings, sketches.truth, sketches.results, ito_truth=sketches.ito_truth
    )
    frame = comparison.frame()
    if settings.looks.geometry:
        geometry = _geometry(settings.problem, settings.plane, comparison.plane_range)
        frame = with_geometry(frame, settings, geometry)
    if sketches.pauses:
        frame = with_stages(frame, settings, sketches.pauses)
    return replace(frame, offer=known_offer(settings.problem), draft=has_draft_truth or None)


def _sketches(settings: Settings, points: int, has_draft_truth: bool = False) -> Work[_Sketches]:
    """Run the methods one at a time, so that only one full trace is ever in memory."""
    problem = settings.problem
    parts = len(settings.runs) + 1
    solving = draft_truth(problem) if has_draft_truth else checked_truth(problem)
    truth = yield from as_part(solving, 0, 1, parts)
    sketches = _Sketches(true_sketch(settings, points, truth), [], {})
    for done, (method, h) in enumerate(settings.runs.items(), start=1):
        run = yield from as_part(run_method(problem, method, h), done, 1, parts)
        own_truth = yield from as_part(truth_for(run, truth), done + 1, 0, parts)
        true = sketches.truth
        if own_truth.is_ito_truth:
            true = true_sketch(settings, points, own_truth)
            sketches = sketches._replace(ito_truth=true)
        sketches.results.append(Result(method, sketch(run, own_truth, settings, points, true)))
        if settings.is_paused:
            taking_apart = step_at(run, settings.looks.paused_at or 0)
            step = yield from as_part(taking_apart, done + 1, 0, parts)
            sketches.pauses[method] = paused(run, step)
        del run
    return sketches


@lru_cache(maxsize=8)  # a drag of the step leaves it as it is
def _geometry(problem: Problem, plane: Plane, frame: tuple[Range, Range]) -> Geometry:
    covered = frame
    if plane.is_round:  # with equal scales a plot shows more than its frame
        covered = (_doubled(frame[0]), _doubled(frame[1]))
    return geometry_of(problem, plane, covered, arrow_places(frame))


def _doubled(span: Range) -> Range:
    low, high = span
    return 1.5 * low - high / 2, 1.5 * high - low / 2


def _traces(settings: Settings) -> Export:
    problem = settings.problem
    model = settings.model
    outputs = model.equations.outputs
    parts = len(settings.runs) + 2

    def rows(label: str, run: Run) -> Iterator[bytes]:
        return csv_numbers(label, [run.t, *run.states, *(run[name] for name in outputs)])

    truth = yield from as_part(truth_of(problem), 0, 1, parts)
    variables = [text.labelled(variable.name, variable.unit) for variable in model.variables]
    yield csv_rows([["method", text.labelled("t", model.time_unit), *variables, *outputs]])
    for done, (method, h) in enumerate(settings.runs.items(), start=1):
        run = yield from as_part(run_method(problem, method, h), done, 1, parts)
        yield from rows(method.name, run)
        del run
    yield from rows("true-solution", truth)


def _table(settings: Settings) -> Export:
    truth, results, _, ito_truth = yield from _sketches(settings, CURVE_POINTS)
    step = text.labelled("step", settings.model.time_unit)
    titles = [text.labelled(measure.title.lower(), measure.unit) for measure in truth.measures]
    rows: list[list[object]] = [
        ["method", step, "spikes", *titles, "evaluations", "status", "message", "verdict"],
        _table_row("true-solution", truth, ""),
    ]
    if ito_truth:
        rows.append(_table_row("true-solution", ito_truth, ""))
    for method, run in results:
        verdict = (run.verdict.fault or "right") if run.is_judged else ""
        rows.append(_table_row(method.name, run, verdict))
    if truth.sense:
        rows[0].append("equation")
    yield csv_rows(rows)


def _table_row(name: str, run: Sketch, verdict: str) -> list[object]:
    outcome = [run.evaluations, run.health.status, run.health.message, verdict]
    if run.sense:
        outcome.append(run.sense)
    return [name, run.h, run.spike_count, *run.measured.values(), *outcome]


def _script(settings: Settings) -> Export:
    names = ["spike_count", "frequency", "peak", "width"]
    for measure in settings.problem.theory.measures:
        name = measure.item_of[0] if measure.item_of else measure.key
        if hasattr(Run, name) and name not in names:
            names.append(name)
    if settings.model.behaviour is Behaviour.BEATING:
        names.append("apd90")
    yield f"""{script_opening(settings.problem, "Reproduces the table of Spikestep's Compare page.")}\
steps = {text.python_steps(settings.runs)}

truth = solvers.reference(model, **options)
runs = {{method: solvers.simulate(model, method, h, **options) for method, h in steps.items()}}

for name, run in {{"true-solution": truth, **runs}}.items():
    print(f"{{name}}: {{run.status}}")
    print(f"  timing_error = {{run.timing_error(truth)}}")
    for measurement in {[*names, "evaluations"]!r}:
        print(f"  {{measurement}} = {{getattr(run, measurement)}}")
""".encode()


def _stepper(language: str, settings: Settings) -> Export:
    """A stand-alone program for the last method that is ticked and applies."""
    if not settings.runs:
        raise InputError("None of the chosen methods applies to this model. Tick one that does.")
    method, h = list(settings.runs.items())[-1]
    yield source_for(settings.problem, method, h, language).encode()


PAGE: Page[Settings] = Page(
    name="compare",
    path="",
    read=read_experiment,
    layout=lambda settings, form: compare_page(settings, form, ode_text(settings.model)),
    job=job_for,
    exports={"traces": _traces, "table": _table, "script": _script}
    | {language: partial(_stepper, language) for language in LANGUAGES},
    draft=partial(job_for, is_draft=True),
    is_cacheable=True,
)
