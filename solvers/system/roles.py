"""The parts that variables play, read from the equations and not from their names."""

from sympy import Expr, Symbol

from solvers.system.equations import Equations
from solvers.system.extras import Event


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


def is_spike(equations: Equations, voltage: str, event: Event) -> bool:
    """Whether an event is a spike of this voltage, which must then be what triggers it."""
    if not triggers(equations, voltage, event):
        return False
    if any(triggers(equations, name, event) for name, _ in event.assignments):
        return True  # it resets the voltage, or raises the threshold
    # If the equations make spikes of their own, the event only follows them, as a synapse does.
    return not gating_count(equations, voltage) and not is_self_exciting(equations, voltage)


def _enters_a_function(equations: Equations, name: str, formula: Expr) -> bool:
    definitions = equations.as_written
    calls = (node for node in definitions.nodes([formula]) if node.is_Function)
    return any(Symbol(name) in definitions.leaves(call) for call in calls)
