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
    sense_notice,
    truth_for,
    usual_goal,
)
from solvers.system import STEP_LIMITS, Measured, Problem, Sense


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
    sense: Sense | None  # the equation that it solves, where noise makes that matter


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--h", metavar="STEP", help="the step size, by default the model's own")
    experiment.add_flags(parser)


def run(flags: argparse.Namespace) -> None:
    problem = experiment.problem_of(flags)
    h = _step(flags, problem)
    methods = experiment.methods_of(flags, problem) if flags.methods else _usual_methods(problem)
    models.warn_about(problem.model)
    truths, rows = finish_with_bar(_compared(problem, methods, h), "Comparing")
    truth = truths[0]
    true_rows = [_row(one, one) for one in truths]
    references = [
        row._asdict() | {"trusted_until": one.trusted_until}
        for row, one in zip(true_rows, truths, strict=True)
    ]
    notes = _notes_on(truths, methods)
    if flags.json:
        results = {
            "h": h,
            "reference": references[0],
            "ito_reference": references[1] if len(references) > 1 else None,
            "runs": [row._asdict() for row in rows],
            "notes": notes,
        }
        terminal.show_json(experiment.described(problem) | results)
        return
    notes += [f"{row.method}: {row.message}" for row in rows if row.status != "ok"]
    heading = f"{experiment.heading(problem)}, {text.step(h, problem.model.time_unit)}"
    terminal.show(
        [heading, "", *_table(truth, [*true_rows, *rows]), *terminal.section("Notes", notes)]
    )


def _step(flags: argparse.Namespace, problem: Problem) -> float:
    if flags.h is None:
        return problem.model.step
    what = "The step size --h"
    return between(positive(flags.h, what), *STEP_LIMITS, what)


def _notes_on(truths: list[Run], methods: list[Method]) -> list[str]:
    notes = [truth.message for truth in truths if truth.status != "ok"]
    notes += filter(None, [sense_notice(truths[0], methods), quiet_notice(truths[0])])
    return notes


def _usual_methods(problem: Problem) -> list[Method]:
    usual = map(get_method, opening_methods(problem.model))
    return [method for method in dict.fromkeys(usual) if not objection(method, problem.model)]


def _compared(
    problem: Problem, methods: list[Method], h: float
) -> Work[tuple[list[Run], list[Row]]]:
    """The checked true solution, then Itô's if a method solves that, and a row for each method."""
    parts = len(methods) + 2
    rows = []
    truth = yield from as_part(run_reference(problem), 0, 1, parts)
    truth = yield from as_part(checked(truth), 1, 1, parts)
    truths = {truth.sense: truth}
    for done, method in enumerate(methods, start=2):
        run = yield from as_part(run_method(problem, method, h), done, 1, parts)
        own_truth = yield from as_part(truth_for(run, truth), done + 1, 0, parts)
        truths[own_truth.sense] = own_truth
        rows.append(_row(run, own_truth))
        del run
    return list(truths.values()), rows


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
        sense=run.sense,
    )


def _table(truth: Run, rows: list[Row]) -> list[str]:
    measures = [
        measure
        for measure in measures_of(truth)
        if any(row.measurements[measure.key] is not None for row in rows)
    ]
    titles = [text.labelled(measure.title, measure.unit) for measure in measures]
    names = ["Method", "Equation"] if truth.sense else ["Method"]
    columns = [*names, "Spikes", *titles, "Evaluations", "Verdict"]
    lines = [columns]
    for row in rows:
        count = text.NOTHING if row.spike_count is None else str(row.spike_count)
        values = [measure_cell(row.measurements[one.key], one, truth.problem) for one in measures]
        verdict = "right" if row.right else row.fault or text.NOTHING
        name = [row.method, row.sense] if row.sense else [row.method]
        lines.append([*name, count, *values, f"{row.evaluations:,}", verdict])
    return terminal.table(lines, words=(*range(len(names)), len(columns) - 1))
