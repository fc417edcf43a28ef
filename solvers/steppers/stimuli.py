"""A stimulus's mean over one step, by the formulas of `Stimulus.step_means`."""

from dataclasses import fields
from typing import NamedTuple

from solvers.core.checks import InputError
from solvers.steppers.language import Language, Lines
from solvers.system.stimuli import Pulse, PulseTrain, Ramp, Sine, Stimulus


class _Mean(NamedTuple):
    """The mean of a shape over one step, as text that is valid in every language."""

    definitions: dict[str, str]  # local variables, in order
    formula: str


# Time is counted in steps, and the stimulus is on from `begin` to `end` within this one.
_COVERED = {
    "on": "in_steps(stimulus_start)",
    "off": "in_steps(stimulus_stop)",
    "begin": "clip(k, on, off)",
    "end": "clip(k + 1, on, off)",
}
_MIDDLE = {"middle": "(begin + end)/2 - on"}
_MEANS: dict[type[Stimulus], _Mean] = {
    Pulse: _Mean({}, "(end - begin)"),
    PulseTrain: _Mean(
        {
            "period": "in_steps(stimulus_period)",
            "width": "in_steps(stimulus_width)",
            "phase_begin": "fmod(begin - on, period)",
            "phase_end": "fmod(end - on, period)",
            "periods": "round((end - begin - phase_end + phase_begin)/period)",
            "partial": "clip(phase_end, 0, width) - clip(phase_begin, 0, width)",
        },
        "(periods*width + partial)",
    ),
    Ramp: _Mean(_MIDDLE, "(end - begin)*middle*dt/(stimulus_stop - stimulus_start)"),
    Sine: _Mean(
        {**_MIDDLE, "turns": "dt/stimulus_period", "length": "end - begin"},
        "length*sinc(length*turns)*sin(2*pi*turns*middle)",
    ),
}


def stimulus_constants(stimulus: Stimulus, language: Language) -> Lines:
    if type(stimulus) not in _MEANS:
        raise InputError(
            "A stand-alone program takes a Pulse, PulseTrain, Ramp or Sine as its stimulus.",
            "stimulus",
        )
    lines = []
    for part in fields(stimulus):
        value = language.number(getattr(stimulus, part.name))
        lines += language.constant(f"stimulus_{part.name}", value)
    return lines


def stimulus_function(stimulus: Stimulus, language: Language) -> str:
    mean = _MEANS[type(stimulus)]
    body = []
    for name, value in (_COVERED | mean.definitions).items():
        body += language.let(name, value)
    about = "The mean over step k, so that the total charge does not depend on dt."
    result = f"stimulus_amplitude*{mean.formula}"
    return language.function("stimulus_mean", ["k"], about, body, result)
