"""The parts that conductance-based neurons share. Units: mV, ms, mS/cm², µA/cm², µF/cm²."""

from collections.abc import Mapping
from dataclasses import dataclass

from sympy import Expr, Symbol, symbols

from solvers.model import Model, Parameter, Variable
from solvers.stimuli import Pulse

V, C, CURRENT = symbols("V C I")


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
    n_span: tuple[float, float] = (0, 1),
) -> Model:
    """C V' = I − ionic_current. Parameters named g_… are conductances and the rest voltages."""
    constants = [
        Parameter(key, value, "mS/cm²", 0, 1e6)
        if key.startswith("g_")
        else Parameter(key, value, "mV", -1e3, 1e3)
        for key, value in parameters.items()
    ]
    lowest = min(value for key, value in parameters.items() if key.startswith("E_"))
    return Model(
        name=name,
        title=title,
        variables=(
            Variable("V", (CURRENT - ionic_current) / C, start, (lowest - 13, 65), "mV"),
            *(
                Variable(
                    g.symbol.name,
                    g.rate,
                    g.start,
                    n_span if g.symbol.name == "n" else (0, 1),
                    gate=True,
                    ceiling=g.ceiling,
                )
                for g in gates
                if g.rate is not None
            ),
        ),
        parameters=(Parameter("C", 1.0, "µF/cm²", 1e-6, 1e6), *constants),
        definitions={**(shared or {})} | {x: f for g in gates for x, f in g.definitions.items()},
        input=Parameter("I", 0.0, "µA/cm²"),
        stimulus=Pulse(amplitude, start=50, stop=150),
        watch="V",
        portrait=("V", "n"),
        threshold=-20.0,
        rearm=-40.0,
        duration=200.0,
        step=step,
        starts_at_rest=True,
        time_unit="ms",
        source=source,
    )
