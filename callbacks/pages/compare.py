"""The Compare page: each method beside the true solution."""

from collections.abc import Hashable, Iterator

from callbacks.fields import limits
from callbacks.fields.experiment import read_experiment
from callbacks.pages._page import Page
from callbacks.services.caches import Cache
from callbacks.services.exports import Export, csv_numbers, csv_rows, script_opening
from callbacks.services.jobs import Job
from layouts.compare.comparison import Comparison
from layouts.compare.page import compare_page
from layouts.compare.settings import Settings
from layouts.compare.sketches import CURVE_POINTS, Result, Sketch, points_for, sketch
from layouts.components import text
from layouts.frames.frame import Frame
from solvers.core import Work, as_part, finish
from solvers.formats import ode_text
from solvers.runs import Run, measures_of, run_method, run_reference
from solvers.system import Problem

_truths = Cache[Problem, Run](40_000_000, 8, lambda run: run.t.nbytes + run.states.nbytes)
_true_sketches = Cache[Hashable, Sketch](16, 16, lambda _: 1)


def truth_of(problem: Problem) -> Work[Run]:
    return _truths.kept(problem, run_reference(problem, limits.truth_evaluations(problem.model)))


def true_sketch(settings: Settings, points: int) -> Sketch:
    key = settings.problem, settings.gates, settings.window, settings.frame, points
    if found := _true_sketches.get(key):
        return found
    truth = finish(truth_of(settings.problem))
    return _true_sketches.put(key, sketch(truth, truth, settings, points))


def _sketches(settings: Settings, points: int) -> Work[list[Result]]:
    """One run at a time, so that only one full trace is ever in memory."""
    problem, results, parts = settings.problem, list[Result](), len(settings.runs) + 1
    truth = yield from as_part(truth_of(problem), 0, 1, parts)
    for done, (method, h) in enumerate(settings.runs.items(), start=1):
        run = yield from as_part(run_method(problem, method, h), done, 1, parts)
        results.append((method, sketch(run, truth, settings, points)))
        del run
    return results


def _job(settings: Settings) -> Job:
    def work() -> Work[Frame]:
        results = yield from _sketches(settings, points := points_for(settings))
        return Comparison(settings, true_sketch(settings, points), results).frame()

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
    runs = {method.name: run for method, run in (yield from _sketches(settings, CURVE_POINTS))}
    truth = true_sketch(settings, CURVE_POINTS)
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
                *run.health[:2],
                verdict,
            ]
        )
    yield csv_rows(rows)


def _script(settings: Settings) -> Export:
    own = dict.fromkeys(
        m.item_of[0] if m.item_of else m.key for m in settings.problem.theory.measures
    )
    names = ["spike_count", "frequency", "peak", "width", *(n for n in own if hasattr(Run, n))]
    yield f"""{script_opening(settings.problem, "Reproduces the table of Spikestep's Compare page.")}\
steps = { {method.name: h for method, h in settings.runs.items()}!r}

truth = solvers.reference(model, **options)
runs = {{method: solvers.simulate(model, method, h, **options) for method, h in steps.items()}}

for name, run in {{"true-solution": truth, **runs}}.items():
    print(f"{{name}}: {{run.status}}")
    print(f"  timing_error = {{run.timing_error(truth)}}")
    for measurement in {[*names, "evaluations"]!r}:
        print(f"  {{measurement}} = {{getattr(run, measurement)}}")
""".encode()


PAGE: Page[Settings] = Page(
    "compare",
    "",
    read_experiment,
    lambda settings, form: compare_page(settings, form, ode_text(settings.model)),
    _job,
    {"traces": _traces, "table": _table, "script": _script},
)
