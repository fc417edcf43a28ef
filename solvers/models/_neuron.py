"""The parts that conductance-based neurons share. Units: mV, ms, mS/cm², µA/cm², µF/cm²."""

from collections.abc import Mapping
from dataclasses import dataclass

from sympy import Expr, Symbol, symbols

from solvers.core.arrays import Range
from solvers.system.model import Experiment, Model, Parameter, Variable, define_model
from solvers.system.presentation import Presentation
from solvers.system.stimuli import Pulse

V, C, CURRENT = symbols("V C I")
_ROOM_BELOW, _TOP = 13, 65  # mV: V's axis runs from below the lowest reversal to above a peak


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
    """The gate replaced by x∞ = α / (α + β)."""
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
    constants = [
        Parameter(key, value, "mS/cm²", 0, 1e6)
        if key.startswith("g_")
        else Parameter(key, value, "mV", -1e3, 1e3)
        for key, value in parameters.items()
    ]
    lowest = min(value for key, value in parameters.items() if key.startswith("E_"))
    rates = {
        Variable("V", start, (lowest - _ROOM_BELOW, _TOP), "mV"): (CURRENT - ionic_current) / C
    }
    for g in (g for g in gates if g.rate is not None):
        span = partner_span if len(rates) == 1 else (0, 1)
        rates[Variable(g.symbol.name, g.start, span, gate=True, ceiling=g.ceiling)] = g.rate
    experiment = Experiment(
        watch="V",
        portrait=("V", list(rates)[:2][-1].name),
        threshold=-20.0,
        rearm=-40.0,
        duration=200.0,
        step=step,
        time_unit="ms",
        input=Parameter("I", 0.0, "µA/cm²"),
        stimulus=Pulse(amplitude, start=50, stop=150),
        starts_at_rest=True,
    )
    definitions = {**(shared or {})} | {x: f for g in gates for x, f in g.definitions.items()}
    constants.insert(0, Parameter("C", 1.0, "µF/cm²", 1e-6, 1e6))
    return define_model(
        name, title, rates, constants, experiment, definitions, source, presentation
    )
