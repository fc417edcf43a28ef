"""The same cell as another author would have it: in other units, names, order and spellings."""

import math
from dataclasses import dataclass, replace
from random import Random

from tests.generated.cells import Cell, Event, Pulses
from tests.generated.formulas import MS, MV, PACE, Dimension, Formula, named
from tests.generated.solving import function_of, start_of
from tests.generated.spellings import pulse_formula, spelled, table_formula

FORMATS = ("ode", "mmt", "cellml", "lems")
# What one of the cell's own units is in each unit. In pF and F the cell has 1e-4 of its size.
_FACTORS = {"ms": 1, "s": 1e-3, "mV": 1, "V": 1e-3, "mM": 1, "uM": 1e3, "M": 1e-3}
_FACTORS |= {"uF": 1, "pF": 100, "F": 1e-10}
USUAL_UNITS = ("ms", "mV", "mM", "uF")
_UNITS = (
    USUAL_UNITS,
    USUAL_UNITS,
    ("ms", "mV", "uM", "pF"),
    ("s", "mV", "uM", "uF"),
    ("s", "V", "M", "F"),
)
_NAMINGS = ("usual", "usual", "capitals", "other voltage", "numbered")
_OTHER_VOLTAGES = ("vm", "vs", "em", "pot", "y", "x", "vsoma")
_MAX_INLINED_NODES = 25  # XPPAUT's lines are short


@dataclass(frozen=True)
class Style:
    """The defaults give the plainest writing."""

    format: str = "ode"
    seed: int = 0
    units: tuple[str, ...] = USUAL_UNITS  # in the order of a Dimension's fields
    naming: str = "usual"
    shuffles: bool = False  # the order of the equations
    respells: bool = False
    share_of_numbers: float = 0.0  # of the parameters and short definitions, written in place
    has_protocol: bool = False  # in .mmt, the pulses are then left as PACE
    quirk: str = ""  # one of the format's QUIRKS

    def factor(self, dimension: Dimension) -> float:
        """What turns a value in the cell's own units into one in this style's."""
        pairs = zip(self.units, dimension, strict=True)
        return math.prod(_FACTORS[unit] ** power for unit, power in pairs)


def formats_of(cell: Cell) -> tuple[str, ...]:
    """The formats that can hold this cell."""
    if cell.has_noise:
        return ("ode",)
    if cell.fires_from_threshold:
        return ("lems",)
    if not cell.events:
        return FORMATS
    # A condition in LEMS acts for as long as it holds, and not only as it comes to hold.
    conditions = function_of(cell, [event.condition for event in cell.events])
    if cell.has_resets and max(conditions(0, start_of(cell), 0, 0)) < 0:
        return ("ode", "lems")
    return ("ode",)


def style_of(seed: int, format: str) -> Style:
    random = Random(f"{seed} style")
    return Style(
        format,
        seed,
        units=random.choice(_UNITS),
        naming=random.choice(_NAMINGS),
        shuffles=random.random() < 0.5,
        respells=random.random() < 0.7,
        share_of_numbers=random.choice([0, 0, 0.5, 1]),
        has_protocol=format == "mmt" and random.random() < 0.7,
    )


def names_of(cell: Cell, style: Style) -> dict[str, str]:
    """The style's name for each of the cell's own. No two differ only in case."""
    random = Random(f"{style.seed} names")
    names = {name: name for name in [*cell.states, *cell.parameters, *cell.definitions]}
    if style.naming == "capitals":
        return {name: name.capitalize() for name in names}
    if style.naming == "other voltage":
        names[cell.voltage] = random.choice(_OTHER_VOLTAGES)
    if style.naming == "numbered":
        groups = {"y": _ordered(cell, style), "p": cell.parameters, "q": cell.definitions}
        for letter, group in groups.items():
            names |= {name: f"{letter}{k}" for k, name in enumerate(group, start=1)}
    return names


def restyled(cell: Cell, style: Style) -> Cell:
    """The cell in the style's units and names, with plain operations. Only .ode keeps `table`."""
    plain = _without_unused(_inlined(_spelled_out(cell, style), style))
    plain.states = {name: plain.states[name] for name in _ordered(cell, style)}
    plain.rates = {name: plain.rates[name] for name in plain.states}
    return _renamed(_rescaled(plain, style), names_of(cell, style))


def _ordered(cell: Cell, style: Style) -> list[str]:
    names = list(cell.states)
    if style.shuffles:
        Random(f"{style.seed} order").shuffle(names)
    return names


def _spelled_out(cell: Cell, style: Style) -> Cell:
    random = Random(f"{style.seed} spelling") if style.respells else None

    def without_table(node: Formula) -> Formula:
        return table_formula(cell) if node.op == "table" else node

    plain = cell.mapped(lambda formula: spelled(formula, random))
    if cell.pulses and not style.has_protocol:
        pace = {PACE.name: pulse_formula(cell.pulses, random)}
        plain = plain.mapped(lambda formula: formula.substituted(pace))
    if style.format != "ode":
        plain = plain.mapped(lambda formula: formula.rewritten(without_table))
    return plain


def _inlined(cell: Cell, style: Style) -> Cell:
    random = Random(f"{style.seed} constants")
    short = {
        name: formula
        for name, formula in cell.definitions.items()
        if len(list(formula.nodes())) <= _MAX_INLINED_NODES and name != cell.voltage
    }
    definitions = {k: x for k, x in short.items() if random.random() < style.share_of_numbers / 2}
    numbers = {k: x for k, x in cell.parameters.items() if random.random() < style.share_of_numbers}
    return cell.mapped(lambda formula: formula.substituted(definitions).substituted(numbers))


def _without_unused(cell: Cell) -> Cell:
    while unused := set(cell.definitions) - cell.used_names():
        cell.definitions = {k: x for k, x in cell.definitions.items() if k not in unused}
    used = cell.used_names()
    cell.parameters = {k: x for k, x in cell.parameters.items() if k in used}
    return cell


def _rescaled(cell: Cell, style: Style) -> Cell:
    def converted(value: float, dimension: Dimension) -> float:
        return float(f"{value * style.factor(dimension):.12g}")

    def rescale(node: Formula) -> Formula:
        return replace(node, value=converted(node.value, node.dimension))

    scaled = cell.mapped(lambda formula: formula.rewritten(rescale))
    for name, state in cell.states.items():
        scaled.states[name] = state._replace(start=converted(state.start, state.dimension))
    scaled.duration = converted(cell.duration, MS)
    scaled.step = converted(cell.step, MS)
    scaled.threshold = converted(cell.threshold, MV)
    if cell.pulses:
        scaled.pulses = Pulses(*(converted(time, MS) for time in cell.pulses))
    return scaled


def _renamed(cell: Cell, names: dict[str, str]) -> Cell:
    def keyed(formulas: dict[str, Formula]) -> dict[str, Formula]:
        return {names[name]: formula for name, formula in formulas.items()}

    symbols = {old: named(new) for old, new in names.items()}
    cell = cell.mapped(lambda formula: formula.substituted(symbols))
    return replace(
        cell,
        voltage=names[cell.voltage],
        parameters=keyed(cell.parameters),
        states={names[name]: state for name, state in cell.states.items()},
        definitions=keyed(cell.definitions),
        rates=keyed(cell.rates),
        events=[Event(event.condition, keyed(event.jumps)) for event in cell.events],
    )
