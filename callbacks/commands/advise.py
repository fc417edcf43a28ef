"""`spikestep advise`: each method's largest safe step, cheapest first."""

import argparse
from dataclasses import asdict

from callbacks.commands import experiment, models, terminal
from callbacks.commands.progress import finish_with_bar
from layouts.components import text
from layouts.components.ways_out import on_adaptive, on_nearest
from solvers.core import InputError, positive
from solvers.runs import CRITERIA, Goal, goal_of
from solvers.simulators import SIMULATORS
from solvers.studies import RANKS, STUDIES, Question, Report, advice_of
from solvers.system import Model, Problem


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the goal").add_argument
    add(
        "--criterion",
        choices=CRITERIA,
        default="timing",
        help="keep the spikes' times (the default), their count, every trace, or APD90",
    )
    add(
        "--tolerance",
        metavar="SIZE",
        help="a time; for traces and for oscillators a fraction, by default 0.01",
    )
    add("--simulator", choices=list(SIMULATORS), help="keep to its methods, and print what to type")
    add("--rank", choices=RANKS, default=RANKS[0], help=f"the cost, by default {RANKS[0]}")
    experiment.add_flags(parser)


def run(flags: argparse.Namespace) -> None:
    problem = experiment.problem_of(flags)
    methods = experiment.methods_of(flags, problem)
    steps = dict.fromkeys(methods, 0.0)  # advice finds its own
    goal = _goal(flags, problem.model)
    question = Question(problem, steps, goal, simulator=flags.simulator, rank=flags.rank)
    report, work = STUDIES["advice"].begin(question)
    models.warn_about(problem.model)
    finish_with_bar(work, "Trying each method")
    rejected = {
        method.name: reason
        for method, reason in report.rejected.items()
        if method in methods or experiment.asks_for_all(flags)
    }
    if flags.json:
        terminal.show_json(experiment.described(problem) | _results(report, rejected, flags))
    else:
        terminal.show(_lines(problem, report, rejected, flags.simulator))


def _goal(flags: argparse.Namespace, model: Model) -> Goal:
    if flags.tolerance is None:
        return goal_of(model, flags.criterion)
    if flags.criterion == "count":
        raise InputError("--criterion count takes no --tolerance. Leave one of them out.")
    return goal_of(model, flags.criterion, positive(flags.tolerance, "The tolerance"))


def _results(
    report: Report, rejected: dict[str, str], flags: argparse.Namespace
) -> dict[str, object]:
    """For JSON."""
    overall = advice_of(report.overall)
    return {
        "criterion": report.goal.criterion,
        "tolerance": report.goal.tolerance,
        "tolerance_kind": report.goal.kind,
        "simulator": flags.simulator,
        "rank": flags.rank,
        "advice": [asdict(advice) for advice in report.advice],
        "overall": asdict(overall) if overall else None,
        "nearest": asdict(report.nearest) if report.nearest else None,
        "adaptive": asdict(report.adaptive) if report.adaptive else None,
        "recipe": report.recipe,
        "rejected": rejected,
        "notes": report.notes,
    }


def _lines(
    problem: Problem, report: Report, rejected: dict[str, str], simulator: str | None
) -> list[str]:
    lines = [experiment.heading(problem), f"Goal: {report.goal}", ""]
    ways_out = list(
        filter(None, [on_adaptive(report), on_nearest(report, problem.model.time_unit)])
    )
    if not report.advice:
        lines += ["No fixed step that was tried gives a right run that meets the goal.", *ways_out]
    elif ways_out:
        lines += [*_table(report, problem.model), "", *ways_out]
    else:
        lines += _table(report, problem.model)
    lines += terminal.section("Rejected", (f"{name}: {why}" for name, why in rejected.items()))
    lines += terminal.section("Notes", report.notes)
    # Recipes are not indented, so that they can be pasted into Python.
    if report.adaptive:
        lines += ["", f"With {report.adaptive.solver}:", *report.adaptive.recipe.split("\n")]
    if simulator and report.recipe:
        lines += ["", f"In {SIMULATORS[simulator].title}:", *report.recipe.rstrip().split("\n")]
    return lines


def _table(report: Report, model: Model) -> list[str]:
    step = text.labelled("Largest safe step", model.time_unit)
    rows = [["Method", step, "Evaluations", "Seconds", text.labelled("Error", report.goal.unit)]]
    for advice in report.advice:
        rows.append(
            [
                str(advice.method),
                text.exact(advice.h),
                f"{advice.evaluations:,}",
                text.rounded(advice.seconds, 2),
                text.rounded(report.goal.in_unit(advice.error), 2),
            ]
        )
    return terminal.table(rows, words=(0,))
