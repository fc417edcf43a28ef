"""The sentences that go with advice: why a method was rejected, and how the runs were judged."""

import math

from solvers.runs.goal import Goal
from solvers.runs.notices import quiet_notice, sense_notice
from solvers.runs.run import Run
from solvers.runs.status import moment
from solvers.studies._common import Rank
from solvers.studies._search import Search, step_that_meets_the_goal
from solvers.studies._trials import Trials
from solvers.system.model import Model

_LOOSE_FRACTION = 0.1  # a tolerance this large was more likely meant as a time


def why_rejected(search: Search, trials: Trials, model: Model, is_alone: bool) -> str:
    """For a search that found no safe step: what failed, what was not tried, and how to go on."""
    if search.obstacle or search.untried_step is None:
        return search.obstacle
    way_on = "Shorten the duration" if is_alone else "Ask for this method alone"
    failed = [h for h, trial in search.trials.items() if trial.verdict.fault]
    if not failed:
        work = _evaluations(trials.evaluations(search.method, search.untried_step))
        step = _time(search.untried_step, model)
        return f"not tried: even a step of {step} takes {work}. {way_on} to go on."
    h = min(failed)
    verdict = search.trials[h].verdict
    needed = step_that_meets_the_goal(verdict, h, search.method.order) or h
    needed = float(f"{min(needed, search.untried_step):.2g}")
    work = _evaluations(trials.evaluations(search.method, needed))
    return (
        f"needs a step below {_time(h, model)} (there: {verdict.fault}). Smaller ones were not "
        f"tried: {_time(needed, model)} takes {work}. {way_on} to go on."
    )


def _evaluations(count: int) -> str:
    return f"about {float(f'{count:.2g}'):,.0f} evaluations"


def notes_on_truth(truth: Run, asked: Goal, applied: Goal) -> list[str]:
    is_cut = truth.status == "warning"
    notes = []
    if is_cut:
        notes.append(
            f"{truth.message} Runs are judged up to that time, and on their firing rate beyond it."
        )
    notes += filter(None, [sense_notice(truth), quiet_notice(truth)])
    if applied.criterion == "cycle" and applied.tolerance >= _LOOSE_FRACTION:
        notes.append(
            f"This model is an oscillator, so its tolerance is a fraction and not a time: "
            f"{applied.tolerance:g} allows {applied.tolerance:.0%} in its period and amplitude."
        )
    if applied != asked:
        when = " in that time" if is_cut else ""
        notes.append(
            f"The true solution has no spikes{when}, so the runs are judged on their traces: the "
            f"root mean square error of every variable must be within {applied.tolerance:.0%}."
        )
    return notes


def note_on_first_part(truth: Run) -> str:
    end = moment(truth.model, truth.problem.duration)
    return (
        f"The true solution of the file's whole duration would take long, so runs are judged only "
        f"up to {end}, and their errors and costs are extrapolated. Give any other duration to "
        "have all of it judged."
    )


def notes_on_shortening(searches: list[Search], truth: Run, duration: float) -> list[str]:
    durations = {}
    for search in searches:
        if search.safe_step and search.trials[search.safe_step].duration < duration:
            durations[search.method.title] = search.trials[search.safe_step].duration
    if not durations:
        return []
    end = moment(truth.model, float(f"{min(durations.values()):.2g}"))
    return [
        f"The run is too long for the smallest steps, so it was shortened, at most to {end}, for: "
        f"{', '.join(durations)}. Their errors and costs are extrapolated to the whole run."
    ]


def note_on_best(best: Search, cost_there: float, simulator: str, rank: Rank, model: Model) -> str:
    """What the best of all methods would save against the best in a simulator."""
    if best.safe_step is None or cost_there <= best.cost(rank):
        return f"No method outside {simulator} does better."
    opening = f"The best overall is {best.method.title} at h = {_time(best.safe_step, model)}"
    if math.isinf(cost_there):
        return f"{opening}, which cannot be had in {simulator}."
    saved = "time, as measured in Spikestep" if rank == "seconds" else rank
    return f"{opening}. It would save {1 - best.cost(rank) / cost_there:.0%} of the {saved}."


def _time(value: float, model: Model) -> str:
    return f"{value:g} {model.time_unit}".rstrip()
