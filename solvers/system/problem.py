"""A model with its parameters, start, stimulus and duration, all checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypedDict, cast, get_args

import numpy as np

from solvers.core.arrays import Floats, Range
from solvers.core.checks import InputError, between, number, positive, quoted, unknown, whole
from solvers.system.model import AMPLITUDE, Model, Resets, Variable
from solvers.system.presentation import Theory
from solvers.system.sampling import OWN_SAMPLING, Sampling
from solvers.system.stimuli import STIMULI, Stimulus

LARGEST_VALUE = 1e12  # of a start, a step or a duration: beyond any units, and far from overflow
MAX_SEED = 2**32 - 1  # the range of seeds that other simulators take too
STEP_LIMITS = (1e-15, LARGEST_VALUE)
_ROUNDING = 1e-12  # of a count of steps
_MIN_FALL = 0.25  # from a lowered threshold to the level of re-arming, of the model's own fall


class Options(TypedDict, total=False):
    """What every entry point accepts besides the model. The defaults are the model's own."""

    duration: float | None
    parameters: Mapping[str, float] | None
    initial: Mapping[str, float] | None
    stimulus: Stimulus | None
    threshold: float | None
    resets: Resets | None
    seed: int | None


@dataclass(frozen=True)
class Problem:
    """Everything that decides the true solution. Hashable, so that it can key a cache."""

    model: Model
    duration: float
    constants: tuple[float, ...]  # in the order of model.constants
    initial: tuple[tuple[int, float], ...]  # the variables whose start is given
    stimulus: Stimulus | None
    threshold: float
    resets: Resets = "end"
    seed: int = 1
    sampling: Sampling = OWN_SAMPLING  # like `resets`, it concerns only runs with a fixed step

    @property
    def parameters(self) -> dict[str, float]:
        return {p.name: v for p, v in zip(self.model.parameters, self.constants, strict=False)}

    @property
    def constant_column(self) -> Floats:
        """The constants as the engine takes them for one lane: [constant, 1]."""
        return np.array(self.constants, dtype=float).reshape(-1, 1)

    @property
    def amplitude(self) -> float:
        return self.stimulus.amplitude if self.stimulus else 0.0

    @property
    def rearm(self) -> float:
        """The level below which the trace must fall before the next spike counts.

        It is the model's own, unless the threshold has been moved down close to that.
        """
        usual = self.model.experiment
        return min(usual.rearm, self.threshold - _MIN_FALL * (usual.threshold - usual.rearm))

    @property
    def crossing(self) -> tuple[float, float]:
        """The threshold and the level of re-arming, for the detector of spikes."""
        if self.model.spikes_are_resets:  # no crossing counts then
            return math.inf, self.rearm
        return self.threshold, self.rearm

    @cached_property
    def theory(self) -> Theory:
        return self.model.presentation.theory(self.parameters, self.duration)

    def is_amplitude(self, name: str) -> bool:
        """Whether the name means the stimulus's amplitude. A parameter of that name goes first."""
        return name == AMPLITUDE and bool(self.stimulus) and name not in self.parameters

    def varied(self, name: str, value: float) -> "Problem":
        """The same problem with another amplitude of the stimulus, or another parameter value."""
        if self.is_amplitude(name) and self.stimulus:
            return replace(self, stimulus=replace(self.stimulus, amplitude=value))
        constants = list(self.constants)
        constants[self.model.parameter_index(name)] = float(value)
        return replace(self, constants=tuple(constants))


def checked_problem(model: Model, options: Mapping[str, Any]) -> Problem:
    """The problem that these options describe. A bad one raises an InputError that names it."""
    extra = set(options) - set(Options.__annotations__)
    if extra:
        known = ", ".join(Options.__annotations__)
        raise InputError(f"Unknown option {quoted(min(extra))}. Choose from: {known}.")
    given = {key: value for key, value in options.items() if value is not None}

    constants = [float(constant.value) for constant in model.constants]
    for name, value in _by_name(given, "parameters").items():
        index = model.parameter_index(name, f"par.{name}")
        constants[index] = checked_parameter(model, index, value)
    initial = {}
    for name, value in _by_name(given, "initial").items():
        index = model.index(name, f"init.{name}")
        initial[index] = checked_start(model, index, value)
    return Problem(
        model,
        checked_duration(given.get("duration", model.duration)),
        tuple(constants),
        tuple(sorted(initial.items())),
        _checked_stimulus(model, given.get("stimulus", model.experiment.stimulus)),
        number(given.get("threshold", model.threshold), "The spike threshold", "threshold"),
        _checked_resets(given.get("resets", model.experiment.resets)),
        checked_seed(given.get("seed", model.experiment.seed)),
    )


def checked_seed(seed: object) -> int:
    return whole(seed, 0, MAX_SEED, "The seed", "seed")


def _checked_resets(given: Any) -> Resets:
    if not isinstance(given, str) or given not in get_args(Resets):
        raise unknown("kind of resets", given, get_args(Resets), "resets")
    return cast(Resets, given)


def checked_parameter(model: Model, index: int, value: object) -> float:
    parameter = model.parameters[index]
    return between(value, parameter.low, parameter.high, parameter.name, f"par.{parameter.name}")


def start_limits(variable: Variable) -> Range:
    return (0, variable.ceiling) if variable.gate else (-LARGEST_VALUE, LARGEST_VALUE)


def checked_start(model: Model, index: int, value: object) -> float:
    variable = model.variables[index]
    low, high = start_limits(variable)
    return between(value, low, high, f"The start of {variable.name}", f"init.{variable.name}")


def checked_duration(value: object) -> float:
    duration = positive(value, "The duration", "duration")
    return between(duration, 1 / LARGEST_VALUE, LARGEST_VALUE, "The duration", "duration")


def checked_step(h: object) -> float:
    step = positive(h, "The step size h", "h")
    return between(step, *STEP_LIMITS, "The step size h", "h")


def step_count(duration: float, h: float) -> int:
    """Whole steps up to the first at or past the duration, so that 0.3 / 0.1 is 3."""
    return max(1, math.ceil(duration / h * (1 - _ROUNDING)))


def _by_name(given: Mapping[str, Any], option: str) -> Mapping[str, object]:
    values = given.get(option, {})
    if not isinstance(values, Mapping):
        raise InputError(f"{option} must be a dict from names to numbers, not {quoted(values)}.")
    return values


def _checked_stimulus(model: Model, stimulus: object) -> Stimulus | None:
    if stimulus is None:
        return None
    if not isinstance(stimulus, Stimulus):
        *kinds, last = (kind.__name__ for kind in STIMULI.values())
        raise InputError(
            f"The stimulus must be a {', '.join(kinds)} or {last}, not {quoted(stimulus)}. "
            "For no current, use Pulse(0).",
            "stimulus",
        )
    if model.experiment.input is None:
        way_out = "Leave the stimulus out." if model.is_built_in else "Name one with input=."
        raise InputError(f"{model.title} has no input current. {way_out}", "stimulus")
    return stimulus
