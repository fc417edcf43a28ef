"""`spikestep compare`: methods at one step, each with the verdict that the Compare page gives."""

import argparse
from typing import NamedTuple

from callbacks.commands import experiment, models, terminal
from callbacks.commands.progress import finish_with_bar
from layouts.components import text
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
    model, what = problem.model, "The step size --h"
    h = model.step if flags.h is None else between(positive(flags.h, what), *STEP_LIMITS, what)
    methods = experiment.methods_of(flags, problem) if flags.methods else _usual_methods(problem)
    models.warn_about(model)
    truth, rows = finish_with_bar(_compared(problem, methods, h), "Comparing")
    true = _row(truth, truth)
    notes = list(filter(None, [truth.message * (truth.status != "ok"), quiet_notice(truth)]))
    if flags.json:
        results = {
            "h": h,
            "reference": true._asdict() | {"trusted_until": truth.trusted_until},
            "runs": [row._asdict() for row in rows],
            "notes": notes,
        }
        terminal.show_json(experiment.described(problem) | results)
        return
    troubles = [f"{row.method}: {row.message}" for row in rows if row.status != "ok"]
    terminal.show(
        [
            f"{experiment.heading(problem)}, {text.step(h, model.time_unit)}",
            "",
            *_table(problem, [true, *rows]),
            *terminal.section("Notes", notes + troubles),
        ]
    )


def _usual_methods(problem: Problem) -> list[Method]:
    usual = map(get_method, opening_methods(problem.model))
    return [method for method in dict.fromkeys(usual) if not objection(method, problem.model)]


def _compared(problem: Problem, methods: list[Method], h: float) -> Work[tuple[Run, list[Row]]]:
    parts, rows = len(methods) + 2, []
    truth = yield from as_part(run_reference(problem), 0, 1, parts)
    truth = yield from as_part(checked(truth), 1, 1, parts)
    for done, method in enumerate(methods, start=2):
        stepping = as_part(run_method(problem, method, h), done, 1, parts)
        rows.append(_row((yield from stepping), truth))
    return truth, rows


def _row(run: Run, truth: Run) -> Row:
    health = run.health_beside(truth)
    fault = judge(run, truth, usual_goal(truth)).fault if run.method else ""
    measured = {measure.key: run.measured(measure, truth) for measure in measures_of(run.problem)}
    return Row(
        run.method.name if run.method else "true-solution",
        health.status,
        health.message,
        not fault if run.method and truth.status != "unstable" else None,
        fault,
        run.spike_count,
        run.spike_times.tolist(),
        int(run.evaluations),
        measured if run.method else measured | {"timing_error": None},
    )


def _table(problem: Problem, rows: list[Row]) -> list[str]:
    own = problem.theory.measures
    measures = [
        measure
        for measure in measures_of(problem)
        if any(row.measurements[measure.key] is not None for row in rows)
    ]
    titles = [text.labelled(measure.title, measure.unit) for measure in measures]
    cells = [
        [
            row.method,
            text.NOTHING if row.spike_count is None else str(row.spike_count),
            *(
                (text.fixed if m in own else text.rounded)(row.measurements[m.key], m.digits)
                for m in measures
            ),
            f"{row.evaluations:,}",
            "right" if row.right else row.fault or text.NOTHING,
        ]
        for row in rows
    ]
    columns = ["Method", "Spikes", *titles, "Evaluations", "Verdict"]
    return terminal.table([columns, *cells], words=(0, len(columns) - 1))
