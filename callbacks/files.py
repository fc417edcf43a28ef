"""The Compare page's downloads."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

import numpy as np
import orjson

from callbacks import compare
from layouts import text
from layouts.settings import Settings, exact
from layouts.sketches import Detail
from layouts.subjects import subject_of
from solvers.arrays import Floats
from solvers.problem import Problem
from solvers.run import Run
from solvers.simulation import solve

_ROWS_AT_ONCE = 20_000


def csv_rows(rows: Iterable[Sequence[object]], first: bool = True) -> bytes:
    """The byte-order mark makes spreadsheets read µ and ² correctly."""
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return output.getvalue().encode("utf-8-sig" if first else "utf-8")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return exact(value) if np.isfinite(value) else ""
    # A spreadsheet would run these as formulas.
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value


def csv_numbers(label: str, columns: Sequence[Floats]) -> Iterator[bytes]:
    """Rows of one label and many numbers, several times as fast as the csv module."""
    start = csv_rows([[label]], first=False).rstrip() + b","
    for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
        block = np.column_stack([column[first : first + _ROWS_AT_ONCE] for column in columns])
        rows = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
        yield start + rows.replace(b"],[", b"\n" + start) + b"\n"


def traces(settings: Settings) -> Iterator[bytes]:
    problem, model = settings.problem, settings.problem.model

    def rows(label: str, run: Run) -> Iterator[bytes]:
        return csv_numbers(label, [run.t, *run.states, *(run[name] for name in model.outputs)])

    truth = compare.true_solution(problem)
    variables = [text.labelled(variable.name, variable.unit) for variable in model.variables]
    yield csv_rows([["method", text.labelled("t", model.time_unit), *variables, *model.outputs]])
    for method in compare.applicable(settings):
        yield from rows(method.name, solve(problem, method, settings.step_of(method)))
    yield from rows("true-solution", truth)


def table(settings: Settings) -> Iterator[bytes]:
    columns, detail = subject_of(settings.problem).columns(), Detail()
    runs = {"true-solution": compare.true_sketch(settings.problem, detail)}
    runs |= {method.name: run for method, run in compare.sketches(settings, detail)}
    step = text.labelled("step", settings.problem.model.time_unit)
    measured = [text.labelled(column.title.lower(), column.unit) for column in columns]
    rows = [
        [
            name,
            run.h,
            run.spike_count,
            *run.measured.values(),
            run.evaluations,
            run.status,
            run.message,
        ]
        for name, run in runs.items()
    ]
    yield csv_rows(
        [["method", step, "spikes", *measured, "evaluations", "status", "message"], *rows]
    )


def script_opening(problem: Problem, purpose: str) -> str:
    """Python that defines `model` and `options`. Every value goes through repr."""
    model = problem.model
    options = {"duration": repr(problem.duration), "parameters": repr(problem.parameters)}
    if problem.initial:
        options["initial"] = repr({model.names[i]: value for i, value in problem.initial})
    if problem.stimulus:
        arguments = ", ".join(f"{k}={v!r}" for k, v in asdict(problem.stimulus).items())
        options["stimulus"] = f"solvers.{type(problem.stimulus).__name__}({arguments})"
    options["threshold"] = repr(problem.threshold)
    listed = "".join(f"    {name}={value},\n" for name, value in options.items())
    chosen = repr(model.name)
    if model.ode:
        lines = "\n    ".join(ascii(line) for line in model.ode.splitlines(keepends=True))
        current = model.input.name if model.input else ""
        choices = f"watch={model.watch!r}, input={current!r}"
        chosen = f"solvers.model_from_text(\n    {lines},\n    {choices},\n)"
    return f'"""{purpose}"""\n\nimport solvers\n\nmodel = {chosen}\noptions = dict(\n{listed})\n'


def script(settings: Settings) -> Iterator[bytes]:
    steps = {method.name: settings.step_of(method) for method in compare.applicable(settings)}
    titles = " ".join(column.title for column in subject_of(settings.problem).columns())
    extra = "mean_radius" if "radius" in titles else "return_point" if "Return" in titles else ""
    names = ["spike_count", "frequency", "peak", "width", *filter(None, [extra])]
    yield f"""{script_opening(settings.problem, "Reproduces the table of Spikestep's Compare page.")}\
steps = {steps!r}

truth = solvers.reference(model, **options)
runs = {{method: solvers.simulate(model, method, h, **options) for method, h in steps.items()}}

for name, run in {{"true-solution": truth, **runs}}.items():
    print(f"{{name}}: {{run.status}}")
    print(f"  timing_error = {{run.timing_error(truth)}}")
    for measurement in {[*names, "evaluations"]!r}:
        print(f"  {{measurement}} = {{getattr(run, measurement)}}")
""".encode()
