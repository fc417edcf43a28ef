"""The sentences that go with advice: why a method was rejected, and how the runs were judged."""

import math

from solvers.runs.goal import Goal
from solvers.runs.notices import quiet_notice
from solvers.runs.run import Run
from solvers.runs.status import moment
from solvers.studies._common import Rank
from solvers.studies._search import Search
from solvers.system.model import Model


def why_rejected(search: Search, model: Model) -> str:
    """For a search that found no safe step."""
    h = min(step for step, trial in search.trials.items() if trial.verdict.fault)
    trial = search.trials[h]
    if trial.obstacle:
        return trial.obstacle
    return f"needs a step below {_time(h, model)} (there: {trial.verdict.fault})"


def notes_on_truth(truth: Run, asked: Goal, applied: Goal) -> list[str]:
    is_cut = truth.status == "warning"
    notes = []
    if is_cut:
        notes.append(
            f"{truth.message} Runs are judged up to that time, and on their firing rate beyond it."
        )
    notice = quiet_notice(truth)
    if notice:
        notes.append(notice)
    if applied != asked:
        when = " in that time" if is_cut else ""
        notes.append(
            f"The true solution has no spikes{when}, so the runs are judged on their traces: the "
            f"root mean square error of every variable must be within {applied.tolerance:.0%}."
        )
    return notes


def notes_on_shortening(searches: list[Search], truth: Run) -> list[str]:
    durations = {}
    for search in searches:
        deciding = search.trials[search.safe_step or min(search.trials)]
        if deciding.duration < truth.problem.duration:
            durations[search.method.title] = deciding.duration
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
