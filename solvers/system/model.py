"""A model: its equations, the experiment that is run on them by default, and its origin."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from sympy import Expr, Rational, S, Symbol

from solvers.core.arrays import Floats, Range
from solvers.core.checks import unknown
from solvers.symbolic.definitions import Definitions
from solvers.system.behaviour import Behaviour
from solvers.system.equations import Equations
from solvers.system.extras import Event
from solvers.system.presentation import Drive, Presentation
from solvers.system.roles import spiking_events
from solvers.system.stimuli import Stimulus

Resets = Literal["end", "interpolated"]  # when within its step a method resets
AMPLITUDE = "amplitude"
CUSTOM = "custom"  # the name of any model from a file
BLOW_UP = 1e9  # times a variable's usual size
# Errors are measured against a variable's range. One that hardly moves is taken to move by this
# fraction of its size, so that rounding errors in a constant do not look large.
MIN_RANGE = 1e-2
_USUAL_CURRENT = 10  # where nothing tells the scale of an input: the paper's, in µA/cm²
_MAX_SLIDER_CURRENT = 3  # in usual currents; the slider also goes one usual current the other way


@dataclass(frozen=True)
class Variable:
    name: str
    start: float
    span: Range  # where it usually lies; axes show at least this
    unit: str = ""
    gate: bool = False  # the true solution stays in [0, 1]
    ceiling: float = 1.0  # or a little above, where a fitted steady state overshoots


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf


class Firing(NamedTuple):
    """An input at which a silent cell fires, and a duration that shows a few spikes."""

    value: float
    duration: float


class RateUnit(NamedTuple):
    """The unit in which a firing rate is given."""

    factor: float  # from spikes per unit of the model's time
    name: str


@dataclass(frozen=True)
class Experiment:
    """What is run, and what counts as a spike, unless the user says otherwise."""

    watch: str  # the variable whose spikes are counted
    portrait: tuple[str, str]
    threshold: float
    rearm: float  # the next spike counts only after a fall below this
    duration: float
    step: float  # a step at which the methods visibly differ
    time_unit: str = ""
    input: Parameter | None = None  # the stimulus is added to this
    stimulus: Stimulus | None = None
    input_scale: float = 0.0  # a value of the input that matters, if the stimulus has none
    firing: Firing | None = None
    resets: Resets = "end"
    seed: int = 1  # of the noise
    time_scale: float = 0.0  # a step that resolves the spikes, if stiffness forces a smaller `step`
    extra_method: str = ""  # to open with, where none of the usual ones is right at the step
    starts_at_rest: bool = False
    behaviour: Behaviour = Behaviour.SPIKING  # of this experiment's true solution, when it fires
    true_evaluations: int = 0  # that the true solution takes, if it may be slow


@dataclass(frozen=True)
class Origin:
    """Where a model came from."""

    citation: str = ""
    text: str = ""  # of its file
    notes: tuple[str, ...] = ()  # where the text may not mean what its author expects
    stated_step: float | None = None
    states_duration: bool = True  # if not, the duration is a guess that may be improved
    ignores_case: bool = False
    time_scale: float = 1.0  # the file's unit of time in the model's: 1000 if it is in seconds
    # Of a file that Myokit reads.
    written_gates: tuple[str, ...] | None = None  # the states that are spelt as its gates are
    paces_by_formula: bool = False  # the stimulus is no protocol, whose edges it would step to


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A system of ODEs, with the experiment that is run on it by default."""

    name: str
    title: str
    equations: Equations
    variables: tuple[Variable, ...]
    parameters: tuple[Parameter, ...]
    experiment: Experiment
    origin: Origin = field(default_factory=Origin)
    presentation: Presentation = field(default_factory=Presentation)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.names)}>"

    @property
    def source(self) -> str:
        return self.origin.citation

    @property
    def names(self) -> tuple[str, ...]:
        return self.equations.names

    @property
    def blocks(self) -> tuple[tuple[int, ...], ...]:
        return self.equations.blocks

    @property
    def conditionally_linear(self) -> bool:
        return self.equations.conditionally_linear

    @property
    def watch(self) -> str:
        return self.experiment.watch

    @property
    def watched(self) -> Variable:
        return self.variables[self.index(self.watch)]

    @property
    def threshold(self) -> float:
        return self.experiment.threshold

    @property
    def step(self) -> float:
        return self.experiment.step

    @property
    def time_scale(self) -> float:
        """A step that resolves what the cell does, by which tolerances and searches are sized."""
        return self.experiment.time_scale or self.step

    @property
    def duration(self) -> float:
        return self.experiment.duration

    @property
    def time_unit(self) -> str:
        return self.experiment.time_unit

    @property
    def rate_unit(self) -> RateUnit:
        if self.time_unit == "ms":
            return RateUnit(1000.0, "Hz")
        return RateUnit(1.0, "")

    @property
    def behaviour(self) -> Behaviour:
        """What the cell usually does. It is known before any run, so controls can follow it."""
        return self.experiment.behaviour

    @property
    def is_built_in(self) -> bool:
        return not self.origin.text

    @property
    def has_gates(self) -> bool:
        return any(variable.gate for variable in self.variables)

    @cached_property
    def constants(self) -> tuple[Parameter, ...]:
        """The parameters, the input if it is not one of them, and the noises."""
        constants = list(self.parameters)
        current = self.experiment.input
        if current and current not in constants:
            constants.append(current)
        constants += [Parameter(noise.name, noise.mean) for noise in self.equations.noises]
        return tuple(constants)

    @cached_property
    def spiking_events(self) -> list[bool]:
        """For each event, whether it counts as a spike."""
        return spiking_events(self.equations, self.watch)

    @property
    def spikes_are_resets(self) -> bool:
        """Whether spikes are events, as resets are, and not crossings of the threshold."""
        return any(self.spiking_events)

    @cached_property
    def input_index(self) -> int | None:
        """The position of the input among the constants."""
        return self.constants.index(self.experiment.input) if self.experiment.input else None

    @cached_property
    def widths(self) -> Floats:
        """The width of each variable's usual range."""
        return np.array([v.span[1] - v.span[0] for v in self.variables], dtype=float)

    @property
    def usual_current(self) -> float:
        """The size of an input that matters to this cell."""
        stimulus = self.experiment.stimulus
        if stimulus and stimulus.amplitude:
            return abs(stimulus.amplitude)
        return abs(self.experiment.input_scale or _USUAL_CURRENT)

    @cached_property
    def drive(self) -> Drive | None:
        """What the second slider varies.

        That is what the model names, or else the input if it is a parameter, or else the stimulus.
        """
        current = self.experiment.input
        if self.presentation.drive or not current or not self.experiment.stimulus:
            return self.presentation.drive
        low = -self.usual_current
        high = _MAX_SLIDER_CURRENT * self.usual_current
        if current not in self.parameters:
            return Drive(AMPLITUDE, "Input current", (low, high), current.unit)
        excites_when_negative = self.experiment.input_scale < 0
        span = (-high, -low) if excites_when_negative else (low, high)
        return Drive(current.name, f"Input {current.name}", span, current.unit)

    def index(self, name: str, field: str = "") -> int:
        """The position of a variable."""
        return self._position("variable", name, self.names, field)

    def parameter_index(self, name: str, field: str = "") -> int:
        return self._position("parameter", name, tuple(p.name for p in self.parameters), field)

    def _position(self, kind: str, name: str, names: tuple[str, ...], field: str) -> int:
        spelt = self.spelling(name, names)
        if spelt is None:
            raise unknown(kind, name, names, field)
        return names.index(spelt)

    def spelling(self, name: object, names: Collection[str]) -> str | None:
        """The one of `names` that is meant, or None. In some formats the case does not matter."""
        if not isinstance(name, str):
            return None
        if name in names:
            return name
        if not self.origin.ignores_case:
            return None
        return next((known for known in names if known.lower() == name.lower()), None)

    def with_experiment(self, **changes: Any) -> "Model":
        return replace(self, experiment=replace(self.experiment, **changes))


def define_model(
    name: str,
    title: str,
    rates: Mapping[Variable, Expr],
    parameters: Iterable[Parameter],
    experiment: Experiment,
    definitions: Mapping[Symbol, Expr] | None = None,
    citation: str = "",
    presentation: Presentation | None = None,
    events: Iterable[Event] = (),
) -> Model:
    """A built-in model, from formulas written in Python."""
    own = tuple(parameters)
    equations = Equations(
        {variable.name: _exact(rate) for variable, rate in rates.items()},
        {constant.name: constant.value for constant in (*own, experiment.input) if constant},
        {symbol: _exact(formula) for symbol, formula in (definitions or {}).items()},
        events=tuple(events),
    )
    shown = presentation or Presentation()
    return Model(name, title, equations, tuple(rates), own, experiment, Origin(citation), shown)


def _exact(expression: Expr) -> Expr:
    """The formula with its decimals as fractions, so that terms which should cancel do."""
    expression += S.Zero  # it may be a plain number
    floats = {node for node in Definitions().nodes([expression]) if node.is_Float}
    return expression.xreplace({x: Rational(f"{float(x):.15g}") for x in floats})
