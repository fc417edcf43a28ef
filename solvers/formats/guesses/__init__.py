"""What a file does not say, found from its true solution: ranges, gates, threshold and step.

Every scale comes from the model itself, so that its units play no part.
"""

import numpy as np

from solvers.formats.guesses.beats import paced, with_beats
from solvers.formats.guesses.firing import excited, input_scale
from solvers.formats.guesses.ranges import with_ranges
from solvers.formats.guesses.steps import opening_step
from solvers.formats.guesses.survey import surveyed
from solvers.formats.guesses.swings import bend_of, has_spikes, levels, swings_of, with_spikes
from solvers.system.model import Model
from solvers.system.stimuli import Pulse

_TIGHTER_COST = 3  # of the true solution, against the survey's loose one
_DWARFED = 3  # a spike is at least this many times a ripple


def with_guesses(draft: Model) -> Model:
    """The draft has its equations, start, duration, watched variable and input."""
    if draft.experiment.input in (None, *draft.parameters):  # a file's pacing is for its own input
        draft = draft.with_experiment(stimulus=None, input_scale=0.0)
    usual, current = surveyed(draft), draft.experiment.input
    own, bend = swings_of(usual), bend_of(usual)
    is_firing = own.size >= bend and (len(own.times) > 1 or bool(current and current.value))
    firing, driven = (None, None) if is_firing else excited(usual, bend)
    if draft.experiment.is_heart and own.size < bend and not firing:
        firing, driven = paced(usual)
    spiking = usual if has_spikes(usual, own, bend) else None
    if driven and (
        spiking is None or own.size >= bend or swings_of(driven).size > _DWARFED * own.size
    ):
        spiking = driven
    if spiking and not swings_of(spiking).times.size:  # it rose and never came down
        spiking = None
    threshold, rearm = levels(spiking, usual, bend)

    runs = [usual, *([driven] if driven else [])]
    model = with_ranges(draft, np.hstack([run.states for run in runs])).with_experiment(
        portrait=_portrait(draft),
        threshold=threshold,
        rearm=rearm,
        stimulus=current
        and (draft.experiment.stimulus or Pulse(0, draft.duration / 4, 3 * draft.duration / 4)),
        input_scale=draft.experiment.input_scale or input_scale(usual, bend, firing),
        firing=firing,
        true_evaluations=int(
            _TIGHTER_COST * usual.evaluations * draft.duration / usual.problem.duration
        ),
    )
    runs = [with_spikes(run, model) for run in runs]
    if model.experiment.is_heart:
        model, runs = with_beats(model, runs)
    is_cell = (
        bool(current)
        or not model.has_threshold
        or any(variable.gate for variable in model.variables)
    )
    model = model.with_experiment(oscillator=len(runs[0].spike_times) > 2 and not is_cell)
    return model.with_experiment(step=opening_step(model, runs))


def _portrait(draft: Model) -> tuple[str, str]:
    x, y = draft.experiment.portrait
    others = [name for name in draft.names if name != draft.watch]
    return (
        (x, y)
        if x != y
        else (draft.watch, draft.spelling("n", others) or next(iter(others), draft.watch))
    )
