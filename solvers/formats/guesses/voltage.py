"""Which variable is the voltage, by its role in the equations."""

import re
from typing import NamedTuple

import numpy as np

from solvers.system.model import Model
from solvers.system.roles import gating_count, is_self_exciting
from solvers.truth.events import event_formulas

VOLTAGE_NAME = re.compile(r"v_?[ms1]?", re.I)
_FEW_VARIABLES = 3  # among more, a rate that is nonlinear in itself is usually a chemical one
_NUDGE = 1e-3  # of a variable's start, or of 1: enough to see which way a condition moves


class _Role(NamedTuple):
    """The signs of a voltage, the strongest first, so that roles can be compared."""

    fires: bool  # it is reset as it rises, and is no timer
    gates: int  # that it opens, and that act back on it
    triggers_events: bool  # by rising
    takes_the_input: bool
    is_self_exciting: bool
    decays: bool  # unlike a clock

    @property
    def is_convincing(self) -> bool:
        return bool(self.gates or self.triggers_events or self.takes_the_input)


def with_voltage(draft: Model) -> Model:
    """The draft, watching the variable that acts as its voltage.

    What the reader went by, such as a name or the file's own plot, chooses among several
    voltages. It also stands if no variable acts as one.
    """
    offered = _role_of(draft, draft.watch)
    is_marked = _is_marked(draft)
    if is_marked and offered.is_convincing:
        return draft
    roles = {name: _role_of(draft, name) for name in draft.names}
    best = max(roles, key=lambda name: roles[name])
    if roles[best] == offered:
        return draft
    if roles[best].is_convincing:
        return _watching(draft, best)
    is_unmarked = not is_marked and draft.watched.unit != "mV"
    # Among a few variables, as in FitzHugh's cell, it is the voltage that excites itself.
    if roles[best].is_self_exciting and is_unmarked and len(roles) <= _FEW_VARIABLES:
        return _watching(draft, best)
    return draft


def _is_marked(draft: Model) -> bool:
    """Whether the reader had a reason for its choice, other than that it comes first."""
    has_usual_name = bool(VOLTAGE_NAME.fullmatch(draft.watch))
    return has_usual_name or draft.watch != draft.names[0]


def _role_of(draft: Model, name: str) -> _Role:
    equations = draft.equations
    current = draft.experiment.input
    triggers_events = _triggers_by_rising(draft, name)
    is_reset = any(name in dict(event.assignments) for event in equations.events)
    decays = equations.forms[name].a != 0
    return _Role(
        fires=triggers_events and is_reset and (decays or is_self_exciting(equations, name)),
        gates=gating_count(equations, name),
        triggers_events=triggers_events,
        takes_the_input=current is not None and current.name in equations.needs[draft.index(name)],
        is_self_exciting=is_self_exciting(equations, name),
        decays=decays,
    )


def _triggers_by_rising(draft: Model, name: str) -> bool:
    """Whether its rise brings an event nearer. That of a threshold or a countdown does not."""
    equations = draft.equations
    if not equations.events or name in equations.clocks:
        return False
    start = np.array([variable.start for variable in draft.variables], dtype=float)
    raised = start.copy()
    raised[draft.index(name)] += _NUDGE * (abs(start[draft.index(name)]) or 1)
    constants = np.array(list(equations.constants.values()), dtype=float).reshape(-1, 1)
    conditions = event_formulas(equations).conditions
    before, after = conditions(np.zeros(2), np.column_stack([start, raised]), constants).T
    directions = np.array([event.direction or 1 for event in equations.events])
    with np.errstate(invalid="ignore"):
        return bool((directions * (after - before) > 0).any())


def _watching(draft: Model, name: str) -> Model:
    """A portrait that followed the old choice follows the new one."""
    x, y = draft.experiment.portrait
    if x == y:
        x = y = name
    return draft.with_experiment(watch=name, portrait=(x, y))
