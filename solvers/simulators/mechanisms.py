"""One step of NEURON where it differs from ours, for each way to write the mechanisms.

NEURON finds the currents, moves the voltages, and then moves the states of one mechanism after
another, beginning with those that hold a concentration.
"""

import re
from dataclasses import replace
from enum import IntEnum, auto
from functools import lru_cache

from solvers.methods.families import Copy, Method, Slot, Stage
from solvers.methods.stability import EULER, EXACT, NAMED
from solvers.simulators.variants import method_of
from solvers.system.model import Model

_BACKWARD = NAMED["backward-euler"]
_CELL_WITH_CHANNELS = re.compile(r"<(\w+:)?cell(2CaPools)?\s")  # in NeuroML
_MAX_RANGE_RATIO = 5  # between two voltages' ranges, since a dendrite swings less than a soma
# Each round gains an order on the way to backward Euler, so after these the rest does not show.
_IMPLICIT_ROUNDS = 4


class Part(IntEnum):
    """What a variable is in NEURON."""

    VOLTAGE = auto()
    OTHER_VOLTAGE = auto()  # of another compartment
    POOL = auto()  # it is fed by the currents as they were before the voltage moved
    IMPLICIT = auto()  # cnexp cannot move it: a kinetic scheme's state, or a nonlinear pool
    GATE = auto()


@lru_cache(maxsize=8)
def parts_of(model: Model) -> dict[Part, list[int]]:
    """Return the positions of the variables that play each part."""
    voltages = _gating_voltages(model) | _passive_voltages(model)
    parts: dict[Part, list[int]] = {part: [] for part in Part}
    for i, variable in enumerate(model.variables):
        if variable.name == model.watch:
            part = Part.VOLTAGE
        elif i in voltages:
            part = Part.OTHER_VOLTAGE
        elif variable.name in model.equations.needs[i] or _trades(model, i):
            part = Part.IMPLICIT
        elif variable.gate:
            part = Part.GATE
        else:
            part = Part.POOL
        parts[part].append(i)
    return parts


@lru_cache(maxsize=8)  # one object, so that its compiled program is found again
def written_by_hand(model: Model, ours: Method) -> Method:
    """Return the step of mechanisms that use cnexp, and backward Euler where that does not apply."""
    parts = parts_of(model)
    other_voltages = Stage(((Part.OTHER_VOLTAGE, _BACKWARD),), read=Slot.TRIAL)
    stages = [
        Stage(((Part.POOL, EXACT),), copies=_to_trial(*Part)),
        # NEURON solves for all voltages at once. Here a prediction of the others stands in.
        replace(other_voltages, target=Slot.TRIAL),
        Stage(((Part.VOLTAGE, _BACKWARD),), read=Slot.TRIAL),
        replace(other_voltages, copies=_to_trial(Part.VOLTAGE)),
        *_implicit_stages(),
        Stage(((Part.GATE, EXACT),)),
    ]
    return replace(method_of(ours, dict(parts.items()), stages), is_tangent=True)


@lru_cache(maxsize=8)
def staggered(model: Model, ours: Method) -> Method:
    """Return the second-order step, which takes the states' start to be half a step ahead."""
    voltage = model.index(model.watch)
    groups = {0: [voltage], 1: [i for i in range(len(model.names)) if i != voltage]}
    stages = [Stage(((0, NAMED["trapezoid"]),)), Stage(((1, EXACT),))]
    return replace(method_of(ours, groups, stages), is_tangent=True)


@lru_cache(maxsize=8)
def exported_by_jneuroml(model: Model, ours: Method) -> Method:
    """Return the step of the mechanisms that jNeuroML writes.

    They work out each rate before cnexp sees it, which makes that forward Euler. They work out the
    conductances at the same time, so the voltage meets the gates as they were a step earlier.
    """
    parts = parts_of(model)
    if not _CELL_WITH_CHANNELS.search(model.origin.text) or not model.has_gates:
        # The cell is one mechanism, whose current is worked out with the rates too.
        others = tuple((part, EULER) for part in Part if part is not Part.VOLTAGE)
        stages = [
            Stage(((Part.VOLTAGE, EULER),), read=Slot.TRIAL, copies=_to_trial(Part.VOLTAGE)),
            Stage(others, copies=_to_trial(*Part)),
        ]
        return method_of(ours, dict(parts.items()), stages)
    schemes = [i for i in parts[Part.IMPLICIT] if _trades(model, i)]
    pools = [i for i in parts[Part.IMPLICIT] if i not in schemes] + parts[Part.POOL]
    groups = parts | {Part.IMPLICIT: schemes, Part.POOL: pools}
    current = _to_trial(Part.VOLTAGE, Part.POOL)
    stages = [
        Stage(((Part.VOLTAGE, _BACKWARD), (Part.POOL, EULER)), read=Slot.TRIAL, copies=current),
        Stage(((Part.GATE, EULER), (Part.OTHER_VOLTAGE, EULER)), copies=_to_trial(*Part)),
        *_implicit_stages(Slot.SUM),
    ]
    return method_of(ours, dict(groups.items()), stages)


def _implicit_stages(guess: Slot = Slot.TRIAL) -> list[Stage]:
    """Return backward Euler for states that act on one another, by improving a guess."""
    start = tuple(Copy(part, guess, Slot.STATE) for part in Part)
    improve = Stage(((Part.IMPLICIT, _BACKWARD),), read=guess, target=guess)
    return [
        replace(improve, copies=start),
        *[improve] * (_IMPLICIT_ROUNDS - 2),
        replace(improve, target=Slot.STATE),
    ]


def _to_trial(*parts: Part) -> tuple[Copy, ...]:
    return tuple(Copy(part, Slot.TRIAL, Slot.STATE) for part in parts)


def _trades(model: Model, i: int) -> bool:
    """Return whether a state and another of its kind act on each other, as in a kinetic scheme."""
    state = model.variables[i]
    needs = model.equations.needs
    for j, other in enumerate(model.variables):
        is_mutual = other.name in needs[i] and state.name in needs[j]
        if j != i and other.name != model.watch and is_mutual and other.gate == state.gate:
            return True
    return False


def _gating_voltages(model: Model) -> set[int]:
    """Return the variables on which a gate depends, and whose range is like the watched one's."""
    gating: set[str] = set()
    for variable, needs in zip(model.variables, model.equations.needs, strict=True):
        if variable.gate:
            gating |= needs
    watched_low, watched_high = model.watched.span
    voltages = set()
    for i, variable in enumerate(model.variables):
        if variable.gate or variable.name not in gating:
            continue
        low, high = variable.span
        overlaps = low < watched_high and high > watched_low
        ratio = (high - low) / (watched_high - watched_low)
        if low < 0 and overlaps and 1 / _MAX_RANGE_RATIO < ratio < _MAX_RANGE_RATIO:
            voltages.add(i)
    return voltages


def _passive_voltages(model: Model) -> set[int]:
    """Return the variables that exchange current with the watched one, and lie where a rest does."""
    needs = model.equations.needs
    watch = model.index(model.watch)
    watched_low, _ = model.watched.span
    jumping = {name for event in model.equations.events for name, _ in event.assignments}
    voltages = set()
    for i, variable in enumerate(model.variables):
        is_coupled = model.watch in needs[i] and variable.name in needs[watch]
        middle = sum(variable.span) / 2
        if is_coupled and watched_low < middle < 0 and variable.name not in jumping:
            voltages.add(i)
    return voltages
