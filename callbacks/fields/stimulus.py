"""The settings of a stimulus: its shape, its amplitude and its times."""

from functools import partial
from typing import Any

from callbacks.fields import limits
from callbacks.fields.form import Form
from callbacks.fields.parameters import as_slider_if_drive
from callbacks.fields.schema import SIMILAR_MODEL, choice_setting, number_setting
from solvers.system import AMPLITUDE, STIMULI, Model, Stimulus, stimulus_times

_COMMON: dict[str, Any] = {"place": "stimulus", "outlasts": (SIMILAR_MODEL,)}


def read_stimulus(form: Form, model: Model, duration: float) -> Stimulus | None:
    """Return the chosen stimulus, or None if the model takes none."""
    usual = model.experiment.stimulus
    if usual is None:
        return None
    titles = {name: shape.title for name, shape in STIMULI.items()}
    kind = form.read(choice_setting("stimulus", "Shape", usual.kind, titles, **_COMMON))
    amplitude = number_setting(
        AMPLITUDE, "Amplitude", usual.amplitude, what="The input current", **_COMMON
    )
    values = {AMPLITUDE: form.read(as_slider_if_drive(amplitude, model))}
    times = _read_times(form, kind, usual, model.time_unit)
    build = partial(STIMULI[kind], **values, **times)
    stimulus = form.check(build, *reversed(times), "stimulus") or usual
    form.check(partial(limits.checked_cycles, stimulus, duration), "period", "stimulus")
    return stimulus


def _read_times(form: Form, kind: str, usual: Stimulus, unit: str) -> dict[str, Any]:
    """Return the times that this kind of stimulus has. Those of other kinds get hidden controls."""
    times = {}
    for name, (field, kinds) in stimulus_times().items():
        is_in_all_kinds = len(kinds) == len(STIMULI)
        setting = number_setting(
            name,
            field.metadata["label"],
            getattr(usual, name, field.default),
            what=f"The stimulus's {name}",
            unit=unit,
            when="" if is_in_all_kinds else f"stimulus={','.join(kinds)}",
            **_COMMON,
        )
        if kind in kinds:
            times[name] = form.read(setting)
        else:
            form.read(setting, is_used=False)
    return times
