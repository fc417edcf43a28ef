"""What may be added to a membrane. Each is scaled to it, so that most cells go on firing."""

from collections.abc import Callable
from random import Random

from tests.generated.cells import Cell, Event
from tests.generated.formulas import (
    CAPACITANCE,
    CONDUCTANCE,
    CURRENT,
    MM,
    MS,
    MV,
    NONE,
    PER_MS,
    Formula,
    V,
    below,
    call,
    exp,
    ms,
    mv,
    named,
    number,
    per_ms,
    sigmoid,
)
from tests.generated.membranes import Membrane, near, ohmic, relaxing_gate

_PER_MM_MS = PER_MS.times(MM, -1)
_RESTING_CALCIUM = 1e-4
_OUTER_CALCIUM = 2.0


def _activation(membrane: Membrane) -> Formula:
    """A level that is near 0 at rest, and rises on the way to a spike."""
    return sigmoid((V - mv(membrane.rest + 30)) / mv(6))


def instant_gate(cell: Cell, membrane: Membrane, random: Random) -> None:
    opened = cell.define("pinf", _activation(membrane))
    membrane.currents.append(ohmic(cell, "p", near(random, 0.1 * membrane.leak), 50, opened))


def kinetic_scheme(cell: Cell, membrane: Membrane, random: Random) -> None:
    """Closed, open and inactivated. The last is a state, or what the others leave of 1."""
    speed = random.choice([0.1, 1, 10])
    depolarisation = (V - mv(membrane.rest + 30)) / mv(30)
    opening = cell.define("kco", per_ms(speed) * exp(depolarisation))
    closing = cell.define("koc", per_ms(speed) * exp(-depolarisation))
    inactivation = cell.parameter("koi", near(random, 0.1), PER_MS)
    recovery = cell.parameter("kio", near(random, 0.03), PER_MS)
    closed = cell.state("sc", 1, NONE, "occupancy")
    opened = cell.state("so", 0, NONE, "occupancy")
    if random.random() < 0.5:
        inactive = cell.define("si", 1 - closed - opened)
    else:
        inactive = cell.state("si", 0, NONE, "occupancy")
        cell.rates["si"] = inactivation * opened - recovery * inactive
    cell.rates["sc"] = closing * opened - opening * closed
    cell.rates["so"] = opening * closed + recovery * inactive - (closing + inactivation) * opened
    membrane.currents.append(ohmic(cell, "mk", near(random, membrane.leak), -80, opened))


def calcium_pool(cell: Cell, membrane: Membrane, random: Random) -> None:
    """Calcium enters with each spike, and opens a potassium current."""
    calcium = cell.state("ca", _RESTING_CALCIUM, MM, "pool")
    influx = cell.parameter("jca", near(random, 2e-5), MM.times(PER_MS)) * _activation(membrane)
    tau = cell.parameter("tauca", random.choice([5, 30, 200]), MS)
    cell.rates["ca"] = influx + call("relax", calcium, number(_RESTING_CALCIUM, MM), tau)
    opened = calcium**2 / (calcium**2 + cell.parameter("kd", 1e-3, MM) ** 2)
    membrane.currents.append(ohmic(cell, "ahp", near(random, membrane.leak), -80, opened))


def ghk_current(cell: Cell, membrane: Membrane, random: Random) -> None:
    """A calcium current, which is 0/0 at 0 mV. It fills the pool, if there is one."""
    inner = named("ca") if "ca" in cell.states else number(_RESTING_CALCIUM, MM)
    flux = call("ghk", V, mv(12.9), inner, cell.parameter("cao", _OUTER_CALCIUM, MM))
    opened = relaxing_gate(cell, "d", _activation(membrane), ms(2))
    size = near(random, 0.1 * membrane.leak)
    permeability = cell.parameter("pca", size, CONDUCTANCE.times(MM, -1))
    current = cell.define("ighk", permeability * opened**2 * flux)
    membrane.currents.append(current)
    if "ca" in cell.states:
        gain = cell.parameter("fca", 5e-7 / size, MM.times(PER_MS).times(CURRENT, -1))
        cell.rates["ca"] -= gain * current


def fast_buffer(cell: Cell, membrane: Membrane, random: Random) -> None:
    if "ca" not in cell.states:
        calcium_pool(cell, membrane, random)
    on_rate = random.choice([10, 100, 500])
    bound = cell.state("cab", 0, MM, "pool")
    free = cell.parameter("btot", 0.01, MM) - bound
    binding = cell.parameter("kon", on_rate, _PER_MM_MS) * named("ca") * free
    flux = cell.define("jbuf", binding - cell.parameter("koff", on_rate / 200, PER_MS) * bound)
    cell.rates["cab"] = flux
    cell.rates["ca"] -= flux


def slow_pool(cell: Cell, membrane: Membrane, random: Random) -> None:
    """Potassium inside the cell, which hardly moves in one run, and sets a reversal potential."""
    potassium = cell.state("ki", 140, MM, "pool")
    reversal = cell.define("eks", mv(26.7) * call("log", number(5.4, MM) / potassium))
    conductance = cell.parameter("gks", near(random, 0.1 * membrane.leak), CONDUCTANCE)
    current = cell.define("iks", conductance * (V - reversal))
    size = random.choice([1e-6, 1e-4]) / membrane.leak
    gain = cell.parameter("fk", size, MM.times(PER_MS).times(CURRENT, -1))
    cell.rates["ki"] = call("relax", potassium, number(140, MM), ms(20_000)) - gain * current
    membrane.currents.append(current)


def drug_gate(cell: Cell, membrane: Membrane, random: Random) -> None:
    """The share of a current that a drug blocks. At a dose of 0 it never moves."""
    dose = cell.parameter("dose", random.choice([0, 1e-5, 1e-3]), MM)
    blocked = cell.state("blk", 0, NONE, "gate")
    binding = number(10, _PER_MM_MS) * dose * _activation(membrane)
    cell.rates["blk"] = call("gate", blocked, binding, per_ms(0.002))
    membrane.currents.append(ohmic(cell, "dr", 0.1 * membrane.leak, -80, 1 - blocked))


def adaptive_threshold(cell: Cell, membrane: Membrane, random: Random) -> None:
    """Each reset raises the voltage at which the next one comes."""
    rise = cell.state("theta", 0, MV, "other")
    cell.rates["theta"] = -rise / cell.parameter("tauth", near(random, 30), MS)
    condition, jumps = cell.events[0]
    jumps["theta"] = rise + cell.parameter("dth", near(random, 2), MV)
    cell.events[0] = Event(condition - rise, jumps)


def countdown(cell: Cell, membrane: Membrane, random: Random) -> None:
    """A spike starts a timer. While it runs V is held, or without a reset a current flows."""
    length = cell.parameter("tref", random.choice([2, 3.3, 5]), MS)
    if random.random() < 0.5:
        timer = cell.state("r", -1, MS, "timer")
        cell.rates["r"] = number(-1)
        is_over = below(ms(0), timer, 0, 1)
        restart = length
    else:
        timer = cell.state("r", 10, MS, "timer")
        cell.rates["r"] = number(1)
        is_over = below(timer, length, 0, 1)
        restart = ms(0)
    if cell.has_resets:
        cell.events[0].jumps["r"] = restart
        membrane.is_free = is_over
    else:
        cell.events.append(Event(V - mv(membrane.rest + 45), {"r": restart}))
        membrane.currents.append(ohmic(cell, "r", membrane.leak, -80, 1 - is_over))


def second_compartment(cell: Cell, membrane: Membrane, random: Random) -> None:
    """A passive dendrite. A small one follows the soma quickly, which makes the cell stiff."""
    dendrite = cell.state("vd", membrane.rest, MV, "voltage")
    coupling = cell.parameter("gc", near(random, membrane.leak), CONDUCTANCE)
    share = random.choice([0.02, 0.3])
    capacitance = cell.parameter("cd", share * membrane.capacitance, CAPACITANCE)
    leak = cell.parameter("gd", share * membrane.leak, CONDUCTANCE) * (dendrite - mv(membrane.rest))
    cell.rates["vd"] = (coupling * (V - dendrite) - leak) / capacitance
    membrane.currents.append(coupling * (V - dendrite))


def idle_variable(cell: Cell, membrane: Membrane, random: Random) -> None:
    """A clock, a running integral, a filtered copy of V or a constant, on which nothing depends."""
    z = named("z")
    role, dimension, rate = random.choice(
        [
            ("timer", MS, number(1)),
            ("inert", MV.times(MS), V - mv(membrane.rest)),
            ("inert", NONE, call("relax", z, V / mv(100), ms(5))),
            ("inert", NONE, per_ms(0)),
        ]
    )
    cell.state("z", 0, dimension, "timer" if role == "timer" else "inert")
    cell.rates["z"] = rate


# They are applied in this order, as some build on earlier ones.
ADDITIONS: dict[str, Callable[[Cell, Membrane, Random], None]] = {
    "instant gate": instant_gate,
    "kinetic scheme": kinetic_scheme,
    "calcium pool": calcium_pool,
    "ghk current": ghk_current,
    "fast buffer": fast_buffer,
    "slow pool": slow_pool,
    "drug gate": drug_gate,
    "adaptive threshold": adaptive_threshold,
    "countdown": countdown,
    "second compartment": second_compartment,
    "idle variable": idle_variable,
}
