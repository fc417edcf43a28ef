"""One click that leads from a run with nothing to count to one with spikes."""

from dataclasses import replace

from layouts.components import text
from layouts.frames.frame import Offer
from solvers.formats import firing_input
from solvers.runs import Run, uncounted_oscillation
from solvers.system import checked_problem

_THRESHOLD_SHARE = 0.7  # of the way up an oscillation


def offer_for(truth: Run, drive_field: str) -> Offer | None:
    problem, drive = truth.problem, truth.model.drive
    if swing := uncounted_oscillation(truth):
        level = float(f"{swing.low + _THRESHOLD_SHARE * (swing.high - swing.low):.3g}")
        if swing.low < replace(problem, threshold=level).rearm and level < swing.high:
            label = f"Count it: set the threshold to {text.quantity(level)}"
            return Offer(label, {"threshold": text.exact(level)})
    usual, count = truth.model.experiment.firing, truth.spike_count
    is_lone = count == 1 and usual and problem == checked_problem(truth.model, {})
    if not drive or not (
        firing := firing_input(truth) if count == 0 else usual if is_lone else None
    ):
        return None
    fields = {drive_field: text.exact(firing.value), "duration": text.exact(firing.duration)}
    name = "the current" if problem.is_amplitude(drive.name) else drive.name
    deed = "Keep it firing" if is_lone else "Make it fire"
    label = f"{deed}: set {name} to {text.quantity(firing.value, drive.unit)}"
    return Offer(label, fields | {"from": "", "to": "", "frame": ""})
