"""`spikestep advise`: each method's largest safe step, cheapest first."""

import argparse
from dataclasses import asdict

from callbacks.commands import experiment, models, terminal
from callbacks.commands.progress import finish_with_bar
from layouts.components import text
from solvers.core import InputError, positive
from solvers.runs import APD_TOLERANCE, TRACE_TOLERANCE, Goal
from solvers.simulators import SIMULATORS
from solvers.studies import (
    CRITERIA,
    RANKS,
    STUDIES,
    Advice,
    Findings,
    Question,
    advice_of,
    usual_timing_tolerance,
)
from solvers.system import Model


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
    model, methods = problem.model, experiment.methods_of(flags, problem)
    steps, goal = dict.fromkeys(methods, 0.0), _goal(flags, model)
    question = Question(problem, steps, goal, simulator=flags.simulator, rank=flags.rank)
    found, work = STUDIES["advice"].begin(question)
    models.warn_about(model)
    finish_with_bar(work, "Trying each method")
    rows = list(filter(None, map(advice_of, found.searches)))
    rejected = {
        method.name: reason
        for method, reason in found.rejected.items()
        if method in methods or experiment.asks_for_all(flags)
    }
    if flags.json:
        results = {
            "criterion": found.goal.criterion,
            "tolerance": found.goal.tolerance,
            "simulator": flags.simulator,
            "rank": flags.rank,
            "advice": [asdict(row) for row in rows],
            "overall": asdict(best) if (best := advice_of(found.overall)) else None,
            "recipe": found.recipe,
            "rejected": rejected,
            "notes": found.notes,
        }
        terminal.show_json(experiment.described(problem) | results)
        return
    terminal.show(
        [
            experiment.heading(problem),
            f"Goal: keep {_in_words(found.goal, model)}",
            "",
            *(_table(rows, found.goal, model) if rows else ["No method meets the goal."]),
            *terminal.section("Rejected", (f"{name}: {why}" for name, why in rejected.items())),
            *terminal.section("Notes", found.notes),
            *_recipe(found, flags.simulator),
        ]
    )


def _goal(flags: argparse.Namespace, model: Model) -> Goal:
    if flags.tolerance is None and flags.criterion == "apd":
        return Goal("apd", APD_TOLERANCE)
    if flags.tolerance is None:
        is_fraction = flags.criterion == "trace" or model.experiment.oscillator
        usual = TRACE_TOLERANCE if is_fraction else usual_timing_tolerance(model)
        return Goal(flags.criterion, usual)
    if flags.criterion == "count":
        raise InputError("--criterion count takes no --tolerance. Leave one of them out.")
    return Goal(flags.criterion, positive(flags.tolerance, "The tolerance"))


def _recipe(found: Findings, simulator: str | None) -> list[str]:
    """Not indented, so that it can be pasted into Python."""
    if not simulator or not found.recipe:
        return []
    return ["", f"In {SIMULATORS[simulator].title}:", *found.recipe.rstrip().split("\n")]


def _in_words(goal: Goal, model: Model) -> str:
    if goal.criterion == "count":
        return "every spike"
    if goal.criterion in ("timing", "apd"):
        kept = "every spike" if goal.criterion == "timing" else "APD90"
        return f"{kept} within {text.quantity(goal.tolerance, model.time_unit)}"
    kept = "period and amplitude" if goal.criterion == "cycle" else "every trace"
    return f"{kept} within {100 * goal.tolerance:.12g}%"


def _table(rows: list[Advice], goal: Goal, model: Model) -> list[str]:
    unit, scale = (model.time_unit, 1) if goal.is_in_time else ("%", 100)
    step = text.labelled("Largest safe step", model.time_unit)
    columns = ["Method", step, "Evaluations", "Seconds", text.labelled("Error", unit)]
    cells = [
        [
            str(row.method),
            text.exact(row.h),
            f"{row.evaluations:,}",
            text.rounded(row.seconds, 2),
            text.rounded(row.error * scale, 2),
        ]
        for row in rows
    ]
    return terminal.table([columns, *cells], words=(0,))
