"""What a heart cell's first action potentials say about how to show it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.core.checks import InputError
from solvers.core.work import finish
from solvers.formats.guesses.ranges import rounded, to_one_digit
from solvers.formats.guesses.survey import TOLERANCE, allowance
from solvers.runs.run import Run, run_reference
from solvers.system.model import AMPLITUDE, Firing, Model

_SHORTEST_BEAT = 10  # ms: a mouse's lasts twice as long, and a neuron's spike far less
_SHOWN = 2  # beats
_IDLE, _ROOM = 10, 3  # times a lone spike's end: a run that is too long, and one that shows it


def paced(usual: Run) -> tuple[Firing | None, Run | None]:
    """A cell whose pacing is switched off, under the current that its reader suggests."""
    experiment = usual.model.experiment
    if not experiment.input_scale or usual.problem.amplitude or not usual.problem.stimulus:
        return None, None
    problem = usual.problem.varied(AMPLITUDE, experiment.input_scale)
    with suppress(InputError):
        run = finish(run_reference(problem, allowance(usual.model), TOLERANCE))
        if run.status == "ok":
            return Firing(experiment.input_scale, problem.duration), run
    return None, None


def with_beats(model: Model, runs: list[Run]) -> tuple[Model, list[Run]]:
    """Not every cell in these formats is a heart's. A run should also end between two beats."""
    shown = next((run for run in runs if run.spike_count), None)
    if shown is None or shown.apd90 is None:
        return model, runs
    is_heart = model.time_unit != "ms" or shown.apd90 >= _SHORTEST_BEAT
    duration = _duration(shown, is_heart) if shown is runs[0] else model.duration
    cost = int(model.experiment.true_evaluations * duration / model.duration)
    model = model.with_experiment(is_heart=is_heart, duration=duration, true_evaluations=cost)
    return model, [_until(run, model) for run in runs]


def _duration(run: Run, is_heart: bool) -> float:
    onsets, usual = run.spike_times, run.model.duration
    ends = (onsets + run.beats)[:_SHOWN]
    ends = ends[np.isfinite(np.cumsum(ends))]
    if run.model.equations.depends_on_time or not ends.size:  # more may be yet to come
        return usual
    if len(onsets) == 1 and _IDLE * ends[0] < usual:
        return to_one_digit(_ROOM * ends[0])
    if not is_heart or len(onsets) == len(ends):
        return usual
    gap = onsets[len(ends)] - ends[-1]
    return rounded(ends[-1] + gap / 2, gap / 2)


def _until(run: Run, model: Model) -> Run:
    end = min(model.duration, run.problem.duration)
    kept = slice(np.searchsorted(run.t, end) + 1)
    return replace(
        run,
        model=model,
        problem=replace(run.problem, model=model, duration=end),
        t=run.t[kept],
        states=run.states[:, kept],
        spike_times=run.spike_times[run.spike_times <= end],
    )
