"""`spikestep compare`: methods at one step, each with the verdict that the Compare page gives."""

import argparse
from typing import NamedTuple

from callbacks.commands import experiment, models, terminal
from callbacks.commands.progress import finish_with_bar
from layouts.components import text
from layouts.components.measures import measure_cell
from solvers.core import Work, as_part, between, positive
from solvers.methods import Method, get_method, objection, opening_methods
from solvers.runs import (
    Run,
    checked,
    judge,
    measures_of,
    quiet_notice,
    run_method,
    run_reference,
    usual_goal,
)
from solvers.system import STEP_LIMITS, Measured, Problem


class Row(NamedTuple):
    """What is kept of a run. Its traces are not, so that only one method's are ever in memory."""

    method: str
    status: str
    message: str
    right: bool | None  # None for the true solution, and where there is none to judge by
    fault: str
    spike_count: int | None
    spike_times: list[float]
    evaluations: int
    measurements: Measured


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--h", metavar="STEP", help="the step size, by default the model's own")
    experiment.add_flags(parser)


def run(flags: argparse.Namespace) -> None:
    problem = experiment.problem_of(flags)
    h = _step(flags, problem)
    methods = experiment.methods_of(flags, problem) if flags.methods else _usual_methods(problem)
    models.warn_about(problem.model)
    truth, rows = finish_with_bar(_compared(problem, methods, h), "Comparing")
    true_row = _row(truth, truth)
    notes = _notes_on(truth)
    if flags.json:
        results = {
            "h": h,
            "reference": true_row._asdict() | {"trusted_until": truth.trusted_until},
            "runs": [row._asdict() for row in rows],
            "notes": notes,
        }
        terminal.show_json(experiment.described(problem) | results)
        return
    notes += [f"{row.method}: {row.message}" for row in rows if row.status != "ok"]
    heading = f"{experiment.heading(problem)}, {text.step(h, problem.model.time_unit)}"
    terminal.show(
        [heading, "", *_table(truth, [true_row, *rows]), *terminal.section("Notes", notes)]
    )


def _step(flags: argparse.Namespace, problem: Problem) -> float:
    if flags.h is None:
        return problem.model.step
    what = "The step size --h"
    return between(positive(flags.h, what), *STEP_LIMITS, what)


def _notes_on(truth: Run) -> list[str]:
    notes = [] if truth.status == "ok" else [truth.message]
    notice = quiet_notice(truth)
    if notice:
        notes.append(notice)
    return notes


def _usual_methods(problem: Problem) -> list[Method]:
    usual = map(get_method, opening_methods(problem.model))
    return [method for method in dict.fromkeys(usual) if not objection(method, problem.model)]


def _compared(problem: Problem, methods: list[Method], h: float) -> Work[tuple[Run, list[Row]]]:
    """The checked true solution, and a row for each method."""
    parts = len(methods) + 2
    rows = []
    truth = yield from as_part(run_reference(problem), 0, 1, parts)
    truth = yield from as_part(checked(truth), 1, 1, parts)
    for done, method in enumerate(methods, start=2):
        stepping = as_part(run_method(problem, method, h), done, 1, parts)
        rows.append(_row((yield from stepping), truth))
    return truth, rows


def _row(run: Run, truth: Run) -> Row:
    health = run.health_beside(truth)
    measured = {measure.key: run.measured(measure, truth) for measure in measures_of(truth)}
    measured.setdefault("apd90", run.apd90)  # a program can count on it, whatever the cell does
    fault = ""
    right = None
    if run is truth:
        measured["timing_error"] = None
    else:
        fault = judge(run, truth, usual_goal(truth)).fault
        if truth.status != "unstable":
            right = not fault
    return Row(
        method=run.method.name if run.method else "true-solution",
        status=health.status,
        message=health.message,
        right=right,
        fault=fault,
        spike_count=run.spike_count,
        spike_times=run.spike_times.tolist(),
        evaluations=int(run.evaluations),
        measurements=measured,
    )


def _table(truth: Run, rows: list[Row]) -> list[str]:
    measures = [
        measure
        for measure in measures_of(truth)
        if any(row.measurements[measure.key] is not None for row in rows)
    ]
    titles = [text.labelled(measure.title, measure.unit) for measure in measures]
    columns = ["Method", "Spikes", *titles, "Evaluations", "Verdict"]
    lines = [columns]
    for row in rows:
        count = text.NOTHING if row.spike_count is None else str(row.spike_count)
        values = [measure_cell(row.measurements[one.key], one, truth.problem) for one in measures]
        verdict = "right" if row.right else row.fault or text.NOTHING
        lines.append([row.method, count, *values, f"{row.evaluations:,}", verdict])
    return terminal.table(lines, words=(0, len(columns) - 1))
