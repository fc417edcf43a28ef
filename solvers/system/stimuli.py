"""Input currents. Each is its amplitude times a shape that is zero outside start ≤ t < stop."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError, number, positive


class Piece(NamedTuple):
    """A stretch of time on which the shape is level + slope·s + sin(frequency·s), s = t − origin."""

    begin: float
    end: float
    level: float = 0.0
    slope: float = 0.0
    frequency: float = 0.0
    origin: float = 0.0


def _time(label: str, default: float, check: Callable[[object, str, str], float] = number) -> Any:
    """A field of a stimulus, with the label of its control."""
    return field(default=default, metadata={"label": label, "check": check})


@dataclass(frozen=True)
class Stimulus(ABC):
    """The base of the stimuli. One in STIMULI gets its controls and its place in links."""

    amplitude: float
    start: float = _time("On at", 50.0)
    stop: float = _time("Off at", 150.0)

    kind: ClassVar[str]
    title: ClassVar[str]
    formula: ClassVar[str] = ""  # of the shape, in t, t_on, t_off, and t_ before each further field
    shape_range: ClassVar[tuple[float, float]] = (0.0, 1.0)

    def __post_init__(self) -> None:
        for part in fields(self):
            check, name = part.metadata.get("check", number), part.name
            what = f"The {self.title.lower()}'s {name}"
            object.__setattr__(self, name, check(getattr(self, name), what, name))
        if self.stop <= self.start:
            raise InputError(
                f"The {self.title.lower()} ends at {self.stop:g}, which is not after it starts at "
                f"{self.start:g}. Make stop later than start.",
                "stop",
            )

    def step_means(self, h: float, first: int, count: int) -> Floats:
        """The shape's mean over each of `count` steps, from step number `first`."""
        # Counting in steps makes a covered step's mean exactly 1, whatever n·h rounds to.
        start, stop = (_snapped(edge / h) for edge in (self.start, self.stop))
        edges = np.clip(np.arange(first, first + count + 1, dtype=float), start, stop)
        return self._areas(edges, start, h)

    def pieces(self, duration: float) -> Iterator[Piece]:
        """Cover 0 ≤ t ≤ duration with stretches that hold no jump or kink."""
        reached = 0.0
        for piece in self._active_pieces():
            if piece.begin >= duration:
                break
            begin, end = max(piece.begin, reached), min(piece.end, duration)
            if end > begin:
                if begin > reached:
                    yield Piece(reached, begin)
                yield piece._replace(begin=begin, end=end)
                reached = end
        if reached < duration:
            yield Piece(reached, duration)

    def shape_at(self, t: Floats) -> Floats:
        """At increasing times from 0."""
        pieces = np.array(list(self.pieces(2 * t[-1] or 1)))
        at = Piece(*pieces[np.searchsorted(pieces[:, 0], t, side="right") - 1].T)
        return np.asarray(
            at.level + at.slope * (t - at.origin) + np.sin(at.frequency * (t - at.origin))
        )

    def cycles(self, duration: float) -> float:
        """How often the shape repeats within a run."""
        active = max(0.0, min(self.stop, duration) - max(self.start, 0.0))
        return active / getattr(self, "period", math.inf)

    @abstractmethod
    def _areas(self, edges: Floats, start: float, h: float) -> Floats:
        """The shape's integral between successive edges, with time counted in steps."""

    @abstractmethod
    def _active_pieces(self) -> Iterator[Piece]: ...


def _snapped(steps: float) -> float:
    """A count of steps, made whole where only rounding keeps it from being so."""
    steps = min(max(steps, -1e300), 1e300)
    return float(round(steps)) if math.isclose(steps, round(steps), rel_tol=1e-13) else steps


@dataclass(frozen=True)
class Pulse(Stimulus):
    """A constant current from start to stop."""

    kind = "pulse"
    title = "Pulse"

    def _areas(self, edges: Floats, start: float, h: float) -> Floats:
        return np.diff(edges)

    def _active_pieces(self) -> Iterator[Piece]:
        yield Piece(self.start, self.stop, level=1)


@dataclass(frozen=True)
class PulseTrain(Stimulus):
    """A pulse of the given width once in each period, from start to stop."""

    period: float = _time("Period", 20.0, positive)
    width: float = _time("Pulse width", 5.0, positive)

    kind = "train"
    title = "Pulse train"
    formula = "(mod(t - t_on, t_period) < t_width)"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.width > self.period:
            raise InputError(
                f"Pulses of width {self.width:g} do not fit in a period of {self.period:g}. "
                "Shorten the width or lengthen the period.",
                "width",
            )

    def _areas(self, edges: Floats, start: float, h: float) -> Floats:
        width = _snapped(self.width / h)
        periods, phase = np.divmod(edges - start, _snapped(self.period / h))
        return np.diff(periods) * width + np.diff(np.minimum(phase, width))

    def _active_pieces(self) -> Iterator[Piece]:
        first = self.start if self.start >= 0 else -(-self.start % self.period)
        count = 0
        while (begin := first + count * self.period) < self.stop:
            yield Piece(begin, min(begin + self.width, self.stop), level=1)
            count += 1


@dataclass(frozen=True)
class Ramp(Stimulus):
    """A current that grows from 0 at start to the amplitude at stop."""

    kind = "ramp"
    title = "Ramp"
    formula = "(t - t_on)/(t_off - t_on)"

    def _areas(self, edges: Floats, start: float, h: float) -> Floats:
        middles = (edges[1:] + edges[:-1]) / 2 - start
        return np.diff(edges) * middles * (h / (self.stop - self.start))

    def _active_pieces(self) -> Iterator[Piece]:
        yield Piece(self.start, self.stop, slope=1 / (self.stop - self.start), origin=self.start)


@dataclass(frozen=True)
class Sine(Stimulus):
    """amplitude · sin(2π (t − start) / period), from start to stop."""

    period: float = _time("Period", 20.0, positive)

    kind = "sine"
    title = "Sine wave"
    formula = "sin(2*pi*(t - t_on)/t_period)"
    shape_range = (-1.0, 1.0)

    def _areas(self, edges: Floats, start: float, h: float) -> Floats:
        turns = h / self.period
        lengths, middles = np.diff(edges), (edges[1:] + edges[:-1]) / 2 - start
        return lengths * np.sinc(lengths * turns) * np.sin(2 * np.pi * turns * middles)

    def _active_pieces(self) -> Iterator[Piece]:
        yield Piece(self.start, self.stop, frequency=math.tau / self.period, origin=self.start)


STIMULI: dict[str, type[Stimulus]] = {kind.kind: kind for kind in (Pulse, PulseTrain, Ramp, Sine)}


def stimulus_times() -> dict[str, tuple[dataclasses.Field[float], list[str]]]:
    """Each field besides the amplitude, with the kinds of stimulus that have it."""
    found = dict[str, tuple[dataclasses.Field[float], list[str]]]()
    for name, kind in STIMULI.items():
        for part in fields(kind)[1:]:
            found.setdefault(part.name, (part, []))[1].append(name)
    return found
