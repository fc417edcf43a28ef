"""From a seed to a choice of parts, and from those to a cell."""

from dataclasses import dataclass
from random import Random

from tests.generated.additions import ADDITIONS
from tests.generated.cells import Cell
from tests.generated.formulas import CAPACITANCE, MV, PER_MS, dimension_of
from tests.generated.inputs import INPUTS, command
from tests.generated.membranes import MEMBRANES, Membrane
from tests.generated.solving import settled_at
from tests.generated.twists import TWISTS

IDEAL_CLAMP = "ideal clamp"  # V is then a formula of time, and no variable
STARTS = ("at rest", "far from rest", "on an edge")
# An entry that is listed twice is drawn twice as often.
_MEMBRANES = (*MEMBRANES, "hodgkin-huxley")
_INPUTS = (*INPUTS, IDEAL_CLAMP, "constant", "constant", "pacing", "pulse on the grid")
_STARTS = (*STARTS, "at rest")
_ADDITION_COUNTS = (0, 1, 1, 2, 2, 3)


@dataclass(frozen=True)
class Plan:
    """Each part draws its own constants from the seed, so leaving one out changes no other."""

    seed: int
    membrane: str
    additions: tuple[str, ...] = ()
    input: str = "constant"
    start: str = "at rest"
    twist: str = ""

    def __str__(self) -> str:
        parts = ", ".join(filter(None, [self.membrane, *self.additions, self.twist]))
        return f"seed {self.seed}: {parts}; input: {self.input}; start: {self.start}"

    def random(self, part: str) -> Random:
        return Random(f"{self.seed} {part}")


def plan_of(seed: int) -> Plan:
    random = Random(seed)
    membrane = random.choice(_MEMBRANES)
    has_reset = membrane.endswith("reset")
    possible = [name for name in ADDITIONS if has_reset or name != "adaptive threshold"]
    chosen = random.sample(possible, random.choice(_ADDITION_COUNTS))
    drive = random.choice(_INPUTS)
    if drive == IDEAL_CLAMP and (has_reset or membrane == "passive" or "countdown" in chosen):
        drive = "clamp"
    additions = tuple(name for name in ADDITIONS if name in chosen)
    return Plan(seed, membrane, additions, drive, random.choice(_STARTS))


def twisted_plan(seed: int, name: str) -> Plan:
    twist = TWISTS[name]
    return Plan(seed, twist.membrane, twist.additions, twist.input, twist=name)


def cell_of(plan: Plan) -> Cell:
    cell = Cell()
    cell.state("v", 0, MV, "voltage")
    membrane = MEMBRANES[plan.membrane](cell, plan.random("membrane"))
    for name in plan.additions:
        ADDITIONS[name](cell, membrane, plan.random(name))
    if plan.input == IDEAL_CLAMP:
        _add_voltage_rate(cell, membrane, "none", plan)
        _set_start(cell, membrane, plan)
        del cell.states["v"], cell.rates["v"]
        cell.definitions = {"v": command(cell, membrane, plan.random("input"))} | cell.definitions
    else:
        _add_voltage_rate(cell, membrane, plan.input, plan)
        _set_start(cell, membrane, plan)
    cell.rates = {name: cell.rates[name] for name in cell.states}
    if plan.twist:
        TWISTS[plan.twist].change(cell)
    _require_consistent(cell)
    return cell


def _add_voltage_rate(cell: Cell, membrane: Membrane, drive: str, plan: Plan) -> None:
    total = cell.define("istim", INPUTS[drive](cell, membrane, plan.random("input")))
    for current in membrane.currents:
        total -= current
    rate = total / cell.parameter("cm", membrane.capacitance, CAPACITANCE)
    cell.rates["v"] = membrane.is_free * rate if membrane.is_free else rate


def _set_start(cell: Cell, membrane: Membrane, plan: Plan) -> None:
    """The fast variables start where they settle at the resting voltage, wherever V starts."""
    cell.start_at("v", membrane.rest)
    for name, value in settled_at(cell).items():
        cell.start_at(name, round(value, 7))
    if "si" in cell.states:
        cell.start_at("si", 1 - cell.states["sc"].start - cell.states["so"].start)
    if plan.start == "on an edge":
        cell.start_at("v", membrane.edge)
    if plan.start == "far from rest":
        shifts = [-35, 12] if cell.has_resets else [-35, 25, 80]
        cell.start_at("v", membrane.rest + plan.random("start").choice(shifts))


def _require_consistent(cell: Cell) -> None:
    """A slip in a dimension would make the cell another one in other units."""
    dimensions = cell.dimensions()
    for name, rate in cell.rates.items():
        if dimension_of(rate, dimensions) != dimensions[name].times(PER_MS):
            raise TypeError(f"The rate of {name} has the wrong dimension.")
