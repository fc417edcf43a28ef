"""The membranes that a cell is built on, with constants near those of well-known cells."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from tests.generated.cells import Cell, Event
from tests.generated.formulas import (
    CONDUCTANCE,
    CURRENT,
    MS,
    MV,
    NONE,
    PER_MS,
    Formula,
    V,
    below,
    call,
    exp,
    linoid,
    ms,
    mv,
    number,
    per_ms,
    sigmoid,
)

_SPREAD = 0.1  # of a constant around its published value: most cells then still fire


@dataclass
class Membrane:
    """What the other parts need to know to fit a cell, and the currents that they add to."""

    currents: list[Formula]  # outward
    capacitance: float
    rest: float  # roughly
    leak: float  # a conductance that changes the cell's firing, but does not stop it
    drive: float  # a lasting current that fires it
    edge: float  # a voltage on a threshold, or on a rate's 0/0
    is_free: Formula | None = None  # 0 while the voltage is held after a spike


def near(random: Random, value: float) -> float:
    return value * random.uniform(1 - _SPREAD, 1 + _SPREAD)


def gate(cell: Cell, name: str, opening: Formula, closing: Formula) -> Formula:
    x = cell.state(name, 0.5, NONE, "gate")
    alpha = cell.define(f"a{name}", opening)
    beta = cell.define(f"b{name}", closing)
    cell.rates[name] = call("gate", x, alpha, beta)
    return x


def relaxing_gate(cell: Cell, name: str, level: Formula, tau: Formula) -> Formula:
    x = cell.state(name, 0.5, NONE, "gate")
    cell.rates[name] = call("relax", x, cell.define(f"{name}inf", level), tau)
    return x


def ohmic(
    cell: Cell, ion: str, g: float, reversal: float, opened: Formula | None = None
) -> Formula:
    conductance = cell.parameter(f"g{ion}", g, CONDUCTANCE)
    if opened:
        conductance = conductance * opened
    return cell.define(f"i{ion}", conductance * (V - cell.parameter(f"e{ion}", reversal, MV)))


def _linear_rate(slope: float, u: Formula, k: float) -> Formula:
    return number(slope, PER_MS.times(MV, -1)) * linoid(u, mv(k))


def passive(cell: Cell, random: Random) -> Membrane:
    cell.duration = 60
    cell.step = 0.1
    leak = ohmic(cell, "l", near(random, 0.1), -65)
    return Membrane([leak], capacitance=1, rest=-65, leak=0.1, drive=1.5, edge=0)


def hodgkin_huxley(cell: Cell, random: Random) -> Membrane:
    cell.duration = 50
    cell.step = 0.025
    cell.threshold = -20
    m = gate(cell, "m", _linear_rate(0.1, V + mv(40), 10), per_ms(4) * exp(-(V + mv(65)) / mv(18)))
    h_opening = per_ms(0.07) * exp(-(V + mv(65)) / mv(20))
    h = gate(cell, "h", h_opening, per_ms(1) * sigmoid((V + mv(35)) / mv(10)))
    n_closing = per_ms(0.125) * exp(-(V + mv(65)) / mv(80))
    n = gate(cell, "n", _linear_rate(0.01, V + mv(55), 10), n_closing)
    currents = [
        ohmic(cell, "na", near(random, 120), 50, m**3 * h),
        ohmic(cell, "k", near(random, 36), -77, n**4),
        ohmic(cell, "l", near(random, 0.3), -54.4),
    ]
    edge = random.choice([-40, -55])
    return Membrane(currents, capacitance=1, rest=-65, leak=0.3, drive=13, edge=edge)


def morris_lecar(cell: Cell, random: Random) -> Membrane:
    """Rinzel and Ermentrout's two sets: firing begins at a Hopf bifurcation, or on a circle."""
    cell.duration = 300
    cell.step = 0.25
    cell.threshold = 0
    half, slope, phi, g_ca, drive = random.choice(
        [(2, 30, 0.04, 4.4, 115), (12, 17.4, 0.067, 4, 60)]
    )
    m = cell.define("minf", sigmoid((V + mv(1.2)) / mv(9)))
    speed = cell.parameter("phi", near(random, phi), PER_MS)
    tau = cell.define("tauw", 1 / (speed * call("cosh", (V - mv(half)) / mv(2 * slope))))
    w = relaxing_gate(cell, "w", sigmoid((V - mv(half)) / mv(slope / 2)), tau)
    currents = [
        ohmic(cell, "ca", near(random, g_ca), 120, m),
        ohmic(cell, "k", near(random, 8), -84, w),
        ohmic(cell, "l", 2, -60),
    ]
    return Membrane(currents, capacitance=20, rest=-60, leak=1, drive=drive, edge=0)


def noble(cell: Cell, random: Random) -> Membrane:
    """The Purkinje fibre of 1962, which beats by itself unless its sodium leak is lowered."""
    cell.duration = 700
    cell.step = 0.05
    cell.threshold = -30
    m = gate(cell, "m", _linear_rate(0.1, V + mv(48), 15), _linear_rate(0.12, -(V + mv(8)), 5))
    h_opening = per_ms(0.17) * exp(-(V + mv(90)) / mv(20))
    h = gate(cell, "h", h_opening, per_ms(1) * sigmoid((V + mv(42)) / mv(10)))
    n_closing = per_ms(0.002) * exp(-(V + mv(90)) / mv(80))
    n = gate(cell, "n", _linear_rate(0.0001, V + mv(50), 10), n_closing)
    rectifier = exp(-(V + mv(90)) / mv(50)) + 0.0125 * exp((V + mv(90)) / mv(60))
    currents = [
        ohmic(cell, "na", near(random, 400), 40, m**3 * h),
        ohmic(cell, "b", random.choice([0.14, 0.12]), 40),
        ohmic(cell, "k1", 1.2, -100, rectifier),
        ohmic(cell, "k", near(random, 1.5), -100, n**4),
        ohmic(cell, "l", 0.03, -60),
    ]
    return Membrane(currents, capacitance=12, rest=-85, leak=0.03, drive=3, edge=-48)


def mitchell_schaeffer(cell: Cell, random: Random) -> Membrane:
    """A plateau from one gate, whose rate switches at a voltage."""
    cell.duration = 500
    cell.step = 0.05
    cell.threshold = -30
    u = cell.define("un", (V + mv(80)) / mv(100))
    h = cell.state("h", 1, NONE, "gate")
    opening = (1 - h) / cell.parameter("topen", near(random, 120), MS)
    closing = -h / cell.parameter("tclose", near(random, 130), MS)
    cell.rates["h"] = below(V, cell.parameter("vgate", -67, MV), opening, closing)
    inward = cell.parameter("jin", near(random, 330), CURRENT) * h * u**2 * (u - 1)
    currents = [cell.define("iin", inward), ohmic(cell, "l", near(random, 0.167), -80)]
    return Membrane(currents, capacitance=1, rest=-80, leak=0.02, drive=0.6, edge=-67)


def linear_reset(cell: Cell, random: Random) -> Membrane:
    cell.duration = 80
    cell.step = 0.1
    leak = ohmic(cell, "l", near(random, 0.1), -65)
    reset = cell.parameter("vr", random.choice([-65, -70, -58]), MV)
    cell.events.append(Event(V - cell.parameter("vth", -50, MV), {"v": reset}))
    return Membrane([leak], capacitance=1, rest=-65, leak=0.03, drive=2.4, edge=-50)


def quadratic_reset(cell: Cell, random: Random) -> Membrane:
    """Izhikevich's regular spiking and chattering cells."""
    cell.duration = 100
    cell.step = 0.1
    reset, jump = random.choice([(-65, 8), (-55, 4), (-50, 2)])
    k = cell.parameter("kq", 0.04, CONDUCTANCE.times(MV, -1))
    u = _adaptation(cell, coupling=0.2, rest=-70, tau=near(random, 50))
    jumps = {"v": cell.parameter("vr", reset, MV), "u": u + cell.parameter("du", jump, CURRENT)}
    cell.events.append(Event(V - cell.parameter("vpeak", 30, MV), jumps))
    currents = [cell.define("iq", -k * (V + mv(70)) * (V + mv(55))), u]
    return Membrane(currents, capacitance=1, rest=-70, leak=0.05, drive=10, edge=-55)


def exponential_reset(cell: Cell, random: Random) -> Membrane:
    """Brette and Gerstner's cell, cut off a few slope factors or many above its threshold."""
    cell.duration = 100
    cell.step = 0.1
    leak = ohmic(cell, "l", near(random, 0.107), -70.6)
    slope = cell.parameter("delta", 2, MV)
    growth = exp((V - cell.parameter("vt", -50.4, MV)) / slope)
    upswing = cell.define("iexp", -number(0.107, CONDUCTANCE) * slope * growth)
    u = _adaptation(cell, coupling=0.014, rest=-70.6, tau=near(random, 144))
    reset = cell.parameter("vr", random.choice([-70.6, -58]), MV)
    peak = cell.parameter("vpeak", random.choice([-40.4, -40.4, -30, 0]), MV)
    cell.events.append(Event(V - peak, {"v": reset, "u": u + cell.parameter("du", 0.29, CURRENT)}))
    return Membrane([leak, upswing, u], capacitance=1, rest=-70.6, leak=0.03, drive=3.4, edge=-50.4)


def _adaptation(cell: Cell, coupling: float, rest: float, tau: float) -> Formula:
    u = cell.state("u", 0, CURRENT, "other")
    level = cell.parameter("gu", coupling, CONDUCTANCE) * (V - mv(rest))
    cell.rates["u"] = call("relax", u, level, ms(float(f"{tau:.3g}")))
    return u


MEMBRANES: dict[str, Callable[[Cell, Random], Membrane]] = {
    "passive": passive,
    "hodgkin-huxley": hodgkin_huxley,
    "morris-lecar": morris_lecar,
    "noble": noble,
    "mitchell-schaeffer": mitchell_schaeffer,
    "linear reset": linear_reset,
    "quadratic reset": quadratic_reset,
    "exponential reset": exponential_reset,
}
