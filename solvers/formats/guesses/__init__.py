"""What a file does not say, found from its true solution: ranges, gates, threshold and step.

Every scale comes from the model itself, so that its units play no part.
"""

import numpy as np

from solvers.formats.guesses.durations import better_duration
from solvers.formats.guesses.excitation import only_follows_input
from solvers.formats.guesses.firing import Fired, find_firing, input_scale, paced
from solvers.formats.guesses.linearity import linear_range
from solvers.formats.guesses.peaks import peaks_of
from solvers.formats.guesses.ranges import with_ranges
from solvers.formats.guesses.steps import with_opening_step
from solvers.formats.guesses.survey import cut_at, survey
from solvers.formats.guesses.threshold import has_spikes, spike_levels, with_spikes
from solvers.runs.behaviour import behaviour_of
from solvers.runs.run import Run
from solvers.system.behaviour import Behaviour
from solvers.system.model import Model
from solvers.system.stimuli import Pulse, Stimulus

_TRUTH_COST = 3  # the true solution takes about this many times the evaluations of the survey
_MIN_SPIKE_TO_RIPPLE = 3  # peaks that an input makes this many times larger were only ripples


def with_guesses(draft: Model) -> Model:
    """The finished model. The draft has its equations, start, duration, watched variable and input."""
    if draft.experiment.input in (None, *draft.parameters):  # a file's pacing is for its own input
        draft = draft.with_experiment(stimulus=None, input_scale=0.0)
    usual = survey(draft)
    reach = linear_range(usual)
    fired = _made_to_fire(usual, reach)
    runs = [usual, fired.run] if fired else [usual]
    firing = fired.firing if fired else None

    threshold, rearm = spike_levels(_run_with_spikes(usual, fired, reach), usual, reach)
    surveyed_share = usual.problem.duration / draft.duration
    model = with_ranges(draft, np.hstack([run.states for run in runs])).with_experiment(
        portrait=_portrait(draft),
        threshold=threshold,
        rearm=rearm,
        stimulus=_stimulus(draft),
        input_scale=draft.experiment.input_scale or input_scale(usual, reach, firing),
        firing=firing,
        true_evaluations=int(_TRUTH_COST * usual.evaluations / surveyed_share),
    )
    runs = [with_spikes(run, model) for run in runs]
    model = model.with_experiment(behaviour=_usual_behaviour(runs))
    if not model.origin.states_duration:
        model = _with_duration(model, better_duration(runs[0]))
        runs = [cut_at(with_spikes(run, model), model.duration) for run in runs]
    return with_opening_step(model, runs)


def _made_to_fire(usual: Run, reach: float) -> Fired | None:
    """A run with another input that makes the cell fire, if it needs one and one is found."""
    peaks = peaks_of(usual)
    current = usual.model.experiment.input
    is_driven = current is not None and current.value != 0
    has_spike = peaks.size >= reach and not only_follows_input(usual, peaks)
    if has_spike and (len(peaks.times) > 1 or is_driven):
        return None
    fired = find_firing(usual, reach)
    if fired is None and not has_spike:
        return paced(usual)
    return fired


def _run_with_spikes(usual: Run, fired: Fired | None, reach: float) -> Run | None:
    """The run whose peaks are the cell's spikes, or None if no spike was seen."""
    peaks = peaks_of(usual)
    spiking = None
    if has_spikes(usual, peaks, reach) and not only_follows_input(usual, peaks):
        spiking = usual
    if fired:
        are_ripples = peaks_of(fired.run).size > _MIN_SPIKE_TO_RIPPLE * peaks.size
        if spiking is None or peaks.size >= reach or are_ripples:
            spiking = fired.run
    if spiking is None or not peaks_of(spiking).times.size:  # it may rise and never come down
        return None
    return spiking


def _usual_behaviour(runs: list[Run]) -> Behaviour:
    """That of the first run that fires."""
    behaviours = map(behaviour_of, runs)
    return next((one for one in behaviours if one is not Behaviour.QUIET), Behaviour.QUIET)


def _stimulus(draft: Model) -> Stimulus | None:
    """The file's own, or else a pulse of 0 in the middle half of the run, for the user to raise."""
    if draft.experiment.input is None:
        return None
    return draft.experiment.stimulus or Pulse(0, draft.duration / 4, 3 * draft.duration / 4)


def _portrait(draft: Model) -> tuple[str, str]:
    """The file's two variables, or else the watched one and the gate n or the next."""
    x, y = draft.experiment.portrait
    if x != y:
        return x, y
    others = [name for name in draft.names if name != draft.watch]
    if not others:
        return draft.watch, draft.watch
    return draft.watch, draft.spelling("n", others) or others[0]


def _with_duration(model: Model, duration: float) -> Model:
    evaluations = int(model.experiment.true_evaluations * duration / model.duration)
    return model.with_experiment(duration=duration, true_evaluations=evaluations)
