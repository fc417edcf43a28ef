"""A stimulus's mean over one step, by the formulas of `Stimulus.step_means`."""

from dataclasses import fields

from solvers.core.checks import InputError
from solvers.steppers.language import Language, Lines
from solvers.system.stimuli import Pulse, PulseTrain, Ramp, Sine, Stimulus

# Time is counted in steps, and the stimulus is on from `begin` to `end` within this one.
_COVERED = {
    "on": "in_steps(stimulus_start)",
    "off": "in_steps(stimulus_stop)",
    "begin": "clip(k, on, off)",
    "end": "clip(k + 1, on, off)",
}
_MIDDLE = {"middle": "(begin + end)/2 - on"}
_SHAPES: dict[type[Stimulus], tuple[dict[str, str], str]] = {
    Pulse: ({}, "(end - begin)"),
    PulseTrain: (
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
    Ramp: (_MIDDLE, "(end - begin)*middle*dt/(stimulus_stop - stimulus_start)"),
    Sine: (
        {**_MIDDLE, "turns": "dt/stimulus_period", "length": "end - begin"},
        "length*sinc(length*turns)*sin(2*pi*turns*middle)",
    ),
}


def stimulus_constants(stimulus: Stimulus, language: Language) -> Lines:
    if type(stimulus) not in _SHAPES:
        raise InputError(
            "A stand-alone program takes a Pulse, PulseTrain, Ramp or Sine as its stimulus.",
            "stimulus",
        )
    values = {part.name: language.number(getattr(stimulus, part.name)) for part in fields(stimulus)}
    return [line for x, v in values.items() for line in language.constant(f"stimulus_{x}", v)]


def stimulus_function(stimulus: Stimulus, language: Language) -> str:
    own, shape = _SHAPES[type(stimulus)]
    body = [line for name, value in (_COVERED | own).items() for line in language.let(name, value)]
    about = "The mean over step k, so that the total charge does not depend on dt."
    return language.function("stimulus_mean", ["k"], about, body, f"stimulus_amplitude*{shape}")
