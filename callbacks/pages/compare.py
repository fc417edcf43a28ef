"""The Compare page: each method beside the true solution."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from callbacks.fields import limits
from callbacks.fields.experiment import read_experiment
from callbacks.fields.parameters import drive_field
from callbacks.pages._page import Page
from callbacks.services.caches import Cache
from callbacks.services.exports import Export, csv_numbers, csv_rows, script_opening
from callbacks.services.jobs import Job
from layouts.compare.comparison import Comparison
from layouts.compare.geometry import arrow_places, with_geometry
from layouts.compare.offers import offer_for
from layouts.compare.page import compare_page
from layouts.compare.settings import Settings
from layouts.compare.sketches import CURVE_POINTS, Result, Sketch, points_for, sketch
from layouts.compare.stages import Paused, paused, with_stages
from layouts.components import text
from layouts.frames.frame import Frame, Offer
from solvers.core import InputError, Range, Work, as_part, finish
from solvers.dynamics import Geometry, geometry_of, step_at
from solvers.formats import ode_text
from solvers.methods import Method
from solvers.runs import Health, Run, checked, measures_of, run_method, run_reference
from solvers.steppers import LANGUAGES, source_for
from solvers.system import Plane, Problem

_TRUTH_BYTES = 40_000_000
_DRAFT_TOLERANCE = 1e-5  # of the true solution, which is found again when the slider rests
_truths = Cache[Hashable, Run](_TRUTH_BYTES, 64, lambda run: run.t.nbytes + run.states.nbytes)
_true_sketches = Cache[Hashable, Sketch](64, 64, lambda _: 1)


class _SecondLook(NamedTuple):
    """What is too slow to find in a drag."""

    health: Health
    offer: Offer | None


_second_looks = Cache[Problem, _SecondLook](64, 64, lambda _: 1)


def truth_of(problem: Problem) -> Work[Run]:
    return _truths.kept(problem, run_reference(problem, limits.truth_evaluations(problem.model)))


def _second_look(truth: Run) -> Work[_SecondLook]:
    truth = yield from checked(truth, limits.truth_evaluations(truth.model))
    return _SecondLook(truth.health, offer_for(truth, drive_field(truth.model)))


def _is_left_loose(problem: Problem) -> bool:
    """In a drag. A problem that comes again is not what the slider changes, so it is worth solving."""
    has_come_again = _truths.get((problem,)) and not limits.has_long_truth(problem)
    return not (_second_looks.get(problem) or has_come_again)


def _checked_truth(problem: Problem, is_loose: bool = False) -> Work[Run]:
    if is_loose:
        most = limits.truth_evaluations(problem.model)
        return (yield from _truths.kept((problem,), run_reference(problem, most, _DRAFT_TOLERANCE)))
    truth = yield from truth_of(problem)
    look = yield from _second_looks.kept(problem, _second_look(truth))
    return truth if look.health == truth.health else replace(truth, health=look.health)


def true_sketch(settings: Settings, points: int, truth: Run | None = None) -> Sketch:
    truth, looks = truth or finish(truth_of(settings.problem)), settings.looks
    key = settings.problem, truth.health, looks._replace(paused_at=None, stage=0), points
    return _true_sketches.get(key) or _true_sketches.put(
        key, sketch(truth, truth, settings, points)
    )


def _sketches(
    settings: Settings, points: int, is_loose: bool = False
) -> Work[tuple[Sketch, list[Result], dict[Method, Paused]]]:
    """One run at a time, so that only one full trace is ever in memory."""
    problem, results, parts = settings.problem, list[Result](), len(settings.runs) + 1
    truth = yield from as_part(_checked_truth(problem, is_loose), 0, 1, parts)
    true, pauses = true_sketch(settings, points, truth), dict[Method, Paused]()
    for done, (method, h) in enumerate(settings.runs.items(), start=1):
        run = yield from as_part(run_method(problem, method, h), done, 1, parts)
        results.append((method, sketch(run, truth, settings, points, true)))
        if settings.is_paused:
            step = yield from as_part(
                step_at(run, settings.looks.paused_at or 0), done + 1, 0, parts
            )
            pauses[method] = paused(run, step)
        del run
    return true, results, pauses


@lru_cache(maxsize=8)  # a drag of the step leaves it as it is
def _geometry(problem: Problem, plane: Plane, frame: tuple[Range, Range]) -> Geometry:
    """A plane with equal scales shows more than its frame."""
    x, y = ((1.5 * low - high / 2, 1.5 * high - low / 2) for low, high in frame)
    return geometry_of(problem, plane, (x, y) if plane.is_round else frame, arrow_places(frame))


def job_for(settings: Settings, is_draft: bool = False) -> Job:
    def work() -> Work[Frame]:
        is_loose = is_draft and _is_left_loose(settings.problem)
        truth, results, pauses = yield from _sketches(settings, points_for(settings), is_loose)
        look, comparison = _second_looks.get(settings.problem), Comparison(settings, truth, results)
        frame = comparison.frame()
        if settings.looks.geometry:
            found = _geometry(settings.problem, settings.plane, comparison.plane_range)
            frame = with_geometry(frame, settings, found)
        frame = with_stages(frame, settings, pauses) if pauses else frame
        return replace(frame, offer=look and look.offer, draft=is_loose or None)

    is_heavy = limits.checked_work(settings) > limits.LIGHT_WORK
    return Job(work(), is_heavy or limits.has_long_truth(settings.problem))


def _traces(settings: Settings) -> Export:
    problem, model, parts = settings.problem, settings.model, len(settings.runs) + 2
    outputs = model.equations.outputs

    def rows(label: str, run: Run) -> Iterator[bytes]:
        return csv_numbers(label, [run.t, *run.states, *(run[name] for name in outputs)])

    truth = yield from as_part(truth_of(problem), 0, 1, parts)
    variables = [text.labelled(variable.name, variable.unit) for variable in model.variables]
    yield csv_rows([["method", text.labelled("t", model.time_unit), *variables, *outputs]])
    for done, (method, h) in enumerate(settings.runs.items(), start=1):
        yield from rows(
            method.name, (yield from as_part(run_method(problem, method, h), done, 1, parts))
        )
    yield from rows("true-solution", truth)


def _table(settings: Settings) -> Export:
    truth, results, _ = yield from _sketches(settings, CURVE_POINTS)
    runs = {method.name: run for method, run in results}
    step = text.labelled("step", settings.model.time_unit)
    measured = [text.labelled(m.title.lower(), m.unit) for m in measures_of(settings.problem)]
    rows: list[list[object]] = [
        ["method", step, "spikes", *measured, "evaluations", "status", "message", "verdict"]
    ]
    for name, run in {"true-solution": truth, **runs}.items():
        verdict = (run.verdict.fault or "right") * (
            run is not truth and truth.spike_count is not None
        )
        rows.append(
            [
                name,
                run.h,
                run.spike_count,
                *run.measured.values(),
                run.evaluations,
                run.health.status,
                run.health.message,
                verdict,
            ]
        )
    yield csv_rows(rows)


def _script(settings: Settings) -> Export:
    own = dict.fromkeys(
        m.item_of[0] if m.item_of else m.key for m in settings.problem.theory.measures
    )
    names = ["spike_count", "frequency", "peak", "width", *(n for n in own if hasattr(Run, n))]
    names += ["apd90"] * settings.model.experiment.is_heart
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
    """Of the last method that is ticked and applies."""
    if not settings.runs:
        raise InputError("None of the chosen methods applies to this model. Tick one that does.")
    yield source_for(settings.problem, *list(settings.runs.items())[-1], language).encode()


PAGE: Page[Settings] = Page(
    "compare",
    "",
    read_experiment,
    lambda settings, form: compare_page(settings, form, ode_text(settings.model)),
    job_for,
    {"traces": _traces, "table": _table, "script": _script}
    | {language: partial(_stepper, language) for language in LANGUAGES},
    partial(job_for, is_draft=True),
    is_kept=True,
)
