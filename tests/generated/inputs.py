"""What drives a cell. Each function returns the inward current."""

from collections.abc import Callable
from random import Random

from tests.generated.cells import Cell, Pulses
from tests.generated.formulas import (
    CONDUCTANCE,
    CURRENT,
    MV,
    NOISE,
    PACE,
    TIME,
    Dimension,
    Formula,
    V,
    call,
    mv,
)
from tests.generated.membranes import Membrane, near

_NOISE_VALUES = 100  # in one run; the true solution starts afresh at each
_KICK = 35  # mV that a pacing pulse would add to a membrane with no currents
_ROOT_MS = Dimension(time=0.5)


def none(cell: Cell, membrane: Membrane, random: Random) -> Formula:
    return cell.parameter("iapp", 0, CURRENT)


def constant(cell: Cell, membrane: Membrane, random: Random) -> Formula:
    strength = random.choice([-0.5, 0.2, 1, 1, 1, 1.4])
    return cell.parameter("iapp", near(random, strength * membrane.drive), CURRENT)


def pulse_on_grid(cell: Cell, membrane: Membrane, random: Random) -> Formula:
    cell.pulses = Pulses(cell.duration / 10, cell.duration * random.choice([3, 7]) / 10)
    strength = random.choice([-1, 0.2, 1, 1, 1, 1.4])
    return cell.parameter("amp", near(random, strength * membrane.drive), CURRENT) * PACE


def pulse_off_grid(cell: Cell, membrane: Membrane, random: Random) -> Formula:
    start = round(near(random, cell.duration / 10), 3)
    if random.random() < 0.5:
        return _kicks(cell, membrane, Pulses(start, round(random.uniform(0.2, 1.5), 3)))
    cell.pulses = Pulses(start, round(near(random, 0.6 * cell.duration), 3))
    return cell.parameter("amp", near(random, membrane.drive), CURRENT) * PACE


def pacing(cell: Cell, membrane: Membrane, random: Random) -> Formula:
    is_heart = cell.duration >= 500
    period = cell.duration if is_heart else round(cell.duration / random.choice([2, 3]))
    start = random.choice([0, 5, 10])
    return _kicks(cell, membrane, Pulses(start, random.choice([0.5, 1, 2]), period))


def _kicks(cell: Cell, membrane: Membrane, pulses: Pulses) -> Formula:
    cell.pulses = pulses
    return cell.parameter("amp", _KICK * membrane.capacitance / pulses.width, CURRENT) * PACE


def command(cell: Cell, membrane: Membrane, random: Random) -> Formula:
    """The voltage that a clamp asks for. A cell with a reset is kept below its threshold."""
    cell.is_clamped = True
    cell.pulses = Pulses(cell.duration / 5, cell.duration / 2)
    level = membrane.rest + 8 if cell.has_resets else random.choice([membrane.edge, 0, -20, 20])
    holding = cell.parameter("vhold", membrane.rest, MV)
    return holding + (cell.parameter("vtest", level, MV) - holding) * PACE


def clamp(cell: Cell, membrane: Membrane, random: Random) -> Formula:
    """An electrode with a series resistance."""
    size = membrane.capacitance * random.choice([5, 50])
    return cell.parameter("gclamp", size, CONDUCTANCE) * (command(cell, membrane, random) - V)


def table(cell: Cell, membrane: Membrane, random: Random) -> Formula:
    cell.table = tuple(round(random.uniform(0, 1.6), 2) for _ in range(random.choice([3, 6, 11])))
    return cell.parameter("amp", membrane.drive, CURRENT) * call("table", TIME)


def noise(cell: Cell, membrane: Membrane, random: Random) -> Formula:
    """Noise in the current, or in a conductance, where it multiplies the state."""
    cell.step = cell.duration / _NOISE_VALUES
    size = 0.2 * membrane.drive * cell.step**0.5
    current = cell.parameter("sigma", size, CURRENT.times(_ROOT_MS)) * NOISE
    if random.random() < 0.5:
        current = current * (mv(0) - V) / mv(60)
    return constant(cell, membrane, random) + current


INPUTS: dict[str, Callable[[Cell, Membrane, Random], Formula]] = {
    "none": none,
    "constant": constant,
    "pulse on the grid": pulse_on_grid,
    "pulse off the grid": pulse_off_grid,
    "pacing": pacing,
    "clamp": clamp,
    "table": table,
    "noise": noise,
}
