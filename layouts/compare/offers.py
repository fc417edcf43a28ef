"""One click that leads from a run with nothing to count to one with spikes."""

from dataclasses import replace

from layouts.components import text
from layouts.frames.frame import Offer
from solvers.formats import firing_input
from solvers.runs import Run, uncounted_oscillation
from solvers.system import checked_problem

_THRESHOLD_SHARE = 0.7  # of the way up an oscillation, which leaves room to re-arm below it
_NO_ZOOM = {"from": "", "to": "", "frame": ""}


def offer_for(truth: Run, drive_field: str) -> Offer | None:
    """The button to show beside the headline, if any. `drive_field` names the second slider."""
    return _lower_threshold(truth) or _stronger_input(truth, drive_field)


def _lower_threshold(truth: Run) -> Offer | None:
    swing = uncounted_oscillation(truth)
    if swing is None:
        return None
    level = float(f"{swing.low + _THRESHOLD_SHARE * (swing.high - swing.low):.3g}")
    would_count = swing.low < replace(truth.problem, threshold=level).rearm and level < swing.high
    if not would_count:
        return None
    label = f"Count it: set the threshold to {text.quantity(level)}"
    return Offer(label, {"threshold": text.exact(level)})


def _stronger_input(truth: Run, drive_field: str) -> Offer | None:
    model = truth.model
    if truth.spike_count == 0:
        action = "Make it fire"
        firing = firing_input(truth)
    elif truth.spike_count == 1 and truth.problem == checked_problem(model, {}):
        action = "Keep it firing"
        firing = model.experiment.firing
    else:
        return None
    if firing is None or model.drive is None:
        return None
    name = "the current" if truth.problem.is_amplitude(model.drive.name) else model.drive.name
    label = f"{action}: set {name} to {text.quantity(firing.value, model.drive.unit)}"
    fields = {drive_field: text.exact(firing.value), "duration": text.exact(firing.duration)}
    return Offer(label, fields | _NO_ZOOM)
