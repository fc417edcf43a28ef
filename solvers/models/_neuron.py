"""The parts that conductance-based neurons share. Units: mV, ms, mS/cm², µA/cm², µF/cm²."""

from collections.abc import Mapping
from dataclasses import dataclass

from sympy import Expr, Symbol, symbols

from solvers.core.arrays import Range
from solvers.system.model import Experiment, Model, Parameter, Variable, define_model
from solvers.system.presentation import Presentation
from solvers.system.stimuli import Pulse

V, C, CURRENT = symbols("V C I")
# V's usual range, in mV, begins a margin below the lowest reversal potential.
_VOLTAGE_MARGIN = 13  # which makes the squid axon's begin at −90
_HIGHEST_VOLTAGE = 65  # above the peak of any spike

# Limits on parameters. They are far beyond any cell's values, and only refuse a mistyped number.
_MAX_CONDUCTANCE = 1e6
_MAX_VOLTAGE = 1e3
_CAPACITANCE = Parameter("C", 1.0, "µF/cm²", low=1e-6, high=1e6)


@dataclass(frozen=True)
class Gate:
    symbol: Symbol
    rate: Expr | None  # None for a gate that is always at its steady state
    definitions: dict[Symbol, Expr]
    start: float = 0.0
    ceiling: float = 1.0


def gate(x: Symbol, alpha: Expr, beta: Expr, start: float) -> Gate:
    """x' = α (1 − x) − β x"""
    opening, closing = symbols(f"alpha_{x} beta_{x}")
    return Gate(x, opening * (1 - x) - closing * x, {opening: alpha, closing: beta}, start)


def relaxing(x: Symbol, steady: Expr, time: Expr, start: float, ceiling: float = 1.0) -> Gate:
    """x' = (x∞ − x) / τ"""
    level, tau = symbols(f"{x}_inf tau_{x}")
    return Gate(x, (level - x) / tau, {level: steady, tau: time}, start, ceiling)


def instantaneous(dynamic: Gate) -> Gate:
    """Return the gate replaced by its steady state, x∞ = α / (α + β)."""
    opening, closing = dynamic.definitions
    steady = Symbol(f"{dynamic.symbol}_inf")
    return Gate(steady, None, {**dynamic.definitions, steady: opening / (opening + closing)})


def neuron(
    name: str,
    title: str,
    *,
    ionic_current: Expr,
    gates: tuple[Gate, ...],
    parameters: Mapping[str, float],
    amplitude: float,
    source: str,
    shared: Mapping[Symbol, Expr] | None = None,
    start: float = -65.0,
    step: float = 0.4,
    partner_span: Range = (0, 1),
    presentation: Presentation | None = None,
) -> Model:
    """C V' = I − ionic_current. Parameters named g_… are conductances and the rest voltages.

    The portrait shows V and its partner, the first gate that has an equation.
    """
    constants = [_CAPACITANCE, *(_parameter(key, value) for key, value in parameters.items())]
    lowest_reversal = min(value for key, value in parameters.items() if key.startswith("E_"))
    voltage = Variable("V", start, (lowest_reversal - _VOLTAGE_MARGIN, _HIGHEST_VOLTAGE), "mV")
    rates = {voltage: (CURRENT - ionic_current) / C}
    definitions = dict(shared or {})
    dynamic_gates = [g for g in gates if g.rate is not None]
    partner = dynamic_gates[0].symbol.name if dynamic_gates else "V"
    for g in dynamic_gates:
        span = partner_span if g.symbol.name == partner else (0, 1)
        rates[Variable(g.symbol.name, g.start, span, gate=True, ceiling=g.ceiling)] = g.rate
    for g in gates:
        definitions |= g.definitions
    experiment = Experiment(
        watch="V",
        portrait=("V", partner),
        threshold=-20.0,
        rearm=-40.0,
        duration=200.0,
        step=step,
        time_unit="ms",
        input=Parameter("I", 0.0, "µA/cm²"),
        stimulus=Pulse(amplitude, start=50, stop=150),
        starts_at_rest=True,
    )
    return define_model(
        name, title, rates, constants, experiment, definitions, source, presentation
    )


def _parameter(name: str, value: float) -> Parameter:
    if name.startswith("g_"):
        return Parameter(name, value, "mS/cm²", low=0, high=_MAX_CONDUCTANCE)
    return Parameter(name, value, "mV", low=-_MAX_VOLTAGE, high=_MAX_VOLTAGE)
