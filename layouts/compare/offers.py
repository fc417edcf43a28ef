"""One click that leads from a run with nothing to count to one with spikes."""

from dataclasses import replace

from layouts.components import text
from layouts.frames.frame import Offer
from solvers.formats import firing_input
from solvers.runs import Run, uncounted_oscillation

_THRESHOLD_SHARE = 0.7  # of the way up an oscillation


def offer_for(truth: Run, drive_field: str) -> Offer | None:
    problem, drive = truth.problem, truth.model.drive
    if swing := uncounted_oscillation(truth):
        level = float(f"{swing.low + _THRESHOLD_SHARE * (swing.high - swing.low):.3g}")
        if swing.low < replace(problem, threshold=level).rearm and level < swing.high:
            label = f"Count it: set the threshold to {text.quantity(level)}"
            return Offer(label, {"threshold": text.exact(level)})
    if truth.spike_count != 0 or not drive or not (firing := firing_input(truth)):
        return None
    fields = {drive_field: text.exact(firing.value), "duration": text.exact(firing.duration)}
    name = "the current" if problem.is_amplitude(drive.name) else drive.name
    label = f"Make it fire: set {name} to {text.quantity(firing.value, drive.unit)}"
    return Offer(label, fields | {"from": "", "to": "", "frame": ""})
