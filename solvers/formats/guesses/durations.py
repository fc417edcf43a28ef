"""A duration for a model whose file states none, from its first action potentials."""

import numpy as np

from solvers.formats.guesses.rounding import rounded, to_one_digit
from solvers.runs.behaviour import behaviour_of
from solvers.runs.run import Run
from solvers.system.behaviour import Behaviour

_BEATS_SHOWN = 2  # enough to see a period, while each still fills the plot
_MAX_IDLE = 10  # times the end of a lone spike: in a longer run the spike can hardly be seen
_ROOM = 3  # times the end of a lone spike, for a run that shows it well


def better_duration(run: Run) -> float:
    """One that shows a lone spike well, or that ends between two beats; else the model's own."""
    usual = run.model.duration
    if not run.spike_count or run.model.equations.depends_on_time:  # more may be yet to come
        return usual
    onsets = run.spike_times
    ends = []
    for onset, length in zip(onsets[:_BEATS_SHOWN], run.beats, strict=False):
        if np.isnan(length):
            break
        ends.append(onset + length)
    if not ends:
        return usual
    if len(onsets) == 1 and _MAX_IDLE * ends[0] < usual:
        return to_one_digit(_ROOM * ends[0])
    later = onsets[onsets > ends[-1]]  # a bump within the last beat is not among them
    if behaviour_of(run) is not Behaviour.BEATING or not later.size:
        return usual
    pause = later[0] - ends[-1]
    return rounded(ends[-1] + pause / 2, pause / 2)
