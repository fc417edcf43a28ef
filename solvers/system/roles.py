"""The parts that variables play, read from the equations and not from their names."""

from sympy import Expr, Symbol

from solvers.system.equations import Equations
from solvers.system.extras import Event

# Through these a concentration sets a reversal potential, which is no gating.
_LOGARITHMS = ("ln", "log", "log10")


def gating_count(equations: Equations, name: str) -> int:
    """How many variables are gated by this one and act back on it, as gates do on a voltage.

    A variable is gated if this one enters its rate through a function, such as exp or a switch.
    """
    acting = equations.needs[equations.names.index(name)]
    others = [other for other in equations.names if other != name and other in acting]
    return sum(_enters_a_function(equations, name, equations.rates[other]) for other in others)


def is_self_exciting(equations: Equations, name: str) -> bool:
    """Whether the variable's rate is nonlinear in the variable itself."""
    return bool(equations.forms[name].frozen)


def triggers(equations: Equations, name: str, event: Event) -> bool:
    return Symbol(name) in equations.as_written.leaves(event.condition)


def spiking_events(equations: Equations, voltage: str) -> list[bool]:
    """For each event, whether it is a spike of this voltage.

    Each kind of event below counts only if the model has none of the kinds before it.
    """
    events = equations.events
    is_triggered = [triggers(equations, voltage, event) for event in events]
    sets_voltage = [voltage in dict(event.assignments) for event in events]
    resets = [all(both) for both in zip(is_triggered, sets_voltage, strict=True)]
    if any(resets) or not events:
        return resets
    makes_own_spikes = gating_count(equations, voltage) or is_self_exciting(equations, voltage)
    if not makes_own_spikes and not any(is_triggered):
        return sets_voltage  # by a timer, as in a source of spikes
    if not makes_own_spikes:
        later_resets = [_sets_afresh(equations, voltage, event) for event in events]
        return later_resets if any(later_resets) else is_triggered
    # An event that only follows the spikes, as a synapse does, leaves its own threshold alone.
    return [
        triggered and _moves_its_threshold(equations, event)
        for triggered, event in zip(is_triggered, events, strict=True)
    ]


def _sets_afresh(equations: Equations, name: str, event: Event) -> bool:
    """Whether the event gives the variable a new value, and does not just add a kick to it."""
    value = dict(event.assignments).get(name)
    return value is not None and Symbol(name) not in equations.as_written.leaves(value)


def _moves_its_threshold(equations: Equations, event: Event) -> bool:
    return any(triggers(equations, name, event) for name, _ in event.assignments)


def _enters_a_function(equations: Equations, name: str, formula: Expr) -> bool:
    definitions = equations.as_written
    calls = (node for node in definitions.nodes([formula]) if node.is_Function)
    gating = (call for call in calls if call.func.__name__ not in _LOGARITHMS)
    return any(Symbol(name) in definitions.leaves(call) for call in gating)
