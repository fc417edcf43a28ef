"""Rare cells, which drawing parts at random would seldom or never give."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from tests.generated.cells import Cell, Pulses
from tests.generated.formulas import below, call, ms, named
from tests.generated.measures import crossings
from tests.generated.solving import solve

STIFF = "very fast buffer"
_LATE_IN_BEAT = -55  # mV, on the way down
_BUFFER_SPEED = 1000.0  # per ms, so that Euler needs a step of about a microsecond


class Twist(NamedTuple):
    """The parts that it needs, and what it then changes in the cell."""

    membrane: str
    additions: tuple[str, ...]
    input: str
    change: Callable[[Cell], None]


def _set(cell: Cell, name: str, value: float) -> None:
    cell.parameters[name] = replace(cell.parameters[name], value=value)


def _spikes_without_reset(cell: Cell) -> None:
    """A spike only raises the threshold, as in Kobayashi, Tsubo and Shinomoto's cell."""
    del cell.events[0].jumps["v"]
    _set(cell, "dth", 8)
    cell.events_are_spikes = True


def _interrupted_beat(cell: Cell) -> None:
    assert cell.pulses
    alone = solve(cell)
    falls = crossings(alone.t, -alone["v"], -_LATE_IN_BEAT)
    if falls.size:
        start, width, _ = cell.pulses
        cell.pulses = Pulses(start, width, round(falls[0] - start))
        cell.duration = 1.8 * cell.pulses.period


def _very_fast_buffer(cell: Cell) -> None:
    _set(cell, "koff", _BUFFER_SPEED)
    _set(cell, "kon", _BUFFER_SPEED / cell.parameters["btot"].value)
    cell.start_at("cab", cell.states["ca"].start)


def _long_train(cell: Cell) -> None:
    cell.duration = 2000
    _set(cell, "iapp", 2)


def _rests_on_threshold(cell: Cell) -> None:
    threshold = cell.parameters["vth"].value
    _set(cell, "el", threshold)
    cell.start_at("v", threshold)
    cell.fires_from_threshold = True


def _countdown_that_stops(cell: Cell) -> None:
    is_running = below(ms(0), named("r"), 1, 0)
    cell.rates["r"] = call("run_down", named("r"))
    cell.rates["v"] = (1 - is_running) * cell.rates["v"].args[1]
    cell.events[0].jumps["r"] = named("tref")
    cell.start_at("r", 0)


TWISTS = {
    "spikes without a reset": Twist(
        "linear reset", ("adaptive threshold",), "constant", _spikes_without_reset
    ),
    "interrupted beat": Twist("mitchell-schaeffer", (), "pacing", _interrupted_beat),
    STIFF: Twist("mitchell-schaeffer", ("fast buffer",), "pacing", _very_fast_buffer),
    "long train": Twist("linear reset", (), "constant", _long_train),
    "rests on its threshold": Twist("linear reset", (), "pulse on the grid", _rests_on_threshold),
    "countdown that stops": Twist(
        "linear reset", ("countdown",), "constant", _countdown_that_stops
    ),
}
