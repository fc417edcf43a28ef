"""A cell as plain data. Until a style changes them, its units are ms, mV, mM and µF."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from tests.generated.formulas import (
    MS,
    NOISE,
    NONE,
    PACE,
    TIME,
    Dimension,
    Formula,
    dimension_of,
    named,
    number,
)

# A "timer" only keeps time, and an "inert" variable acts on nothing.
Role = Literal["voltage", "gate", "occupancy", "pool", "timer", "inert", "other"]


class State(NamedTuple):
    start: float
    dimension: Dimension
    role: Role


class Event(NamedTuple):
    """It fires as its condition passes through 0 from below. No jump uses another's variable."""

    condition: Formula
    jumps: dict[str, Formula]


class Pulses(NamedTuple):
    start: float
    width: float
    period: float = 0.0  # 0 for a single pulse

    def edges(self, duration: float) -> list[float]:
        count = math.ceil(duration / self.period) if self.period else 1
        onsets = [self.start + k * self.period for k in range(count)]
        return [edge for onset in onsets for edge in (onset, onset + self.width)]

    def level(self, t: float) -> float:
        since = t - self.start
        if since > 0 and self.period:
            since %= self.period
        return float(0 <= since < self.width)


@dataclass
class Cell:
    """Its formulas may use TIME, PACE and NOISE, and `table(t)` if it has a table."""

    duration: float = 0.0
    step: float = 0.0  # that a file states
    threshold: float = math.inf  # which every spike crosses, unless spikes are resets
    voltage: str = "v"  # a state, or under an ideal clamp a definition
    parameters: dict[str, Formula] = field(default_factory=dict)  # each is a number
    states: dict[str, State] = field(default_factory=dict)
    definitions: dict[str, Formula] = field(default_factory=dict)  # each uses only earlier ones
    rates: dict[str, Formula] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    pulses: Pulses | None = None
    table: tuple[float, ...] = ()  # pure numbers at even times from 0 to the duration
    is_clamped: bool = False
    events_are_spikes: bool = False  # even though they leave the voltage alone
    fires_from_threshold: bool = False  # as in LEMS: also if a condition rises from exactly 0

    def parameter(self, name: str, value: float, dimension: Dimension = NONE) -> Formula:
        self.parameters[name] = number(float(f"{value:.4g}"), dimension)
        return named(name)

    def state(self, name: str, start: float, dimension: Dimension, role: Role) -> Formula:
        self.states[name] = State(start, dimension, role)
        return named(name)

    def define(self, name: str, formula: Formula) -> Formula:
        self.definitions[name] = formula
        return named(name)

    def start_at(self, name: str, value: float) -> None:
        self.states[name] = self.states[name]._replace(start=float(f"{value:.8g}"))

    @property
    def has_resets(self) -> bool:
        """Whether its spikes are events, and no crossings of `threshold`."""
        return self.events_are_spikes or any(self.voltage in event.jumps for event in self.events)

    @property
    def has_noise(self) -> bool:
        return NOISE.name in self.used_names()

    def formulas(self) -> list[Formula]:
        found = [*self.definitions.values(), *self.rates.values()]
        for event in self.events:
            found += [event.condition, *event.jumps.values()]
        return found

    def used_names(self) -> set[str]:
        return {name for formula in self.formulas() for name in formula.names()}

    def dimensions(self) -> dict[str, Dimension]:
        """The dimension of every name."""
        found = {TIME.name: MS, PACE.name: NONE, NOISE.name: Dimension(time=-0.5)}
        found |= {name: value.dimension for name, value in self.parameters.items()}
        found |= {name: state.dimension for name, state in self.states.items()}
        for name, formula in self.definitions.items():
            found[name] = dimension_of(formula, found)
        return found

    def mapped(self, change: Callable[[Formula], Formula]) -> "Cell":
        """A copy in which each formula has been changed."""

        def changed(formulas: dict[str, Formula]) -> dict[str, Formula]:
            return {name: change(formula) for name, formula in formulas.items()}

        return replace(
            self,
            parameters=changed(self.parameters),
            states=dict(self.states),
            definitions=changed(self.definitions),
            rates=changed(self.rates),
            events=[Event(change(event.condition), changed(event.jumps)) for event in self.events],
        )
