"""A network's inputs: one becomes the stimulus, and the others stay in the equations."""

from typing import NamedTuple

from solvers.formats.neuroml.component_types import NO_DYNAMICS, ComponentType
from solvers.formats.neuroml.components import Component, ComponentBuilder
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.standard import STANDARD
from solvers.formats.neuroml.units import Units
from solvers.system.problem import LARGEST_VALUE
from solvers.system.stimuli import Pulse, Ramp, Sine, Stimulus

# For a file that states no duration. A longer run shows more, and takes longer to open.
_DEFAULT_DURATION = 300.0  # ms
_MAX_DURATION = 2000.0  # ms, since an input may be left on for ever
_MIN_INPUT_END = 1.0  # ms; an input that is over sooner says nothing of how long to watch
_DURATION_PER_INPUT_END = 1.25  # so that the cell's return to rest shows


class Inputs(NamedTuple):
    # An empty component among the cell's inputs, whose current is the model's input parameter.
    electrode: Component | None
    is_dimensionless: bool  # whether the cell takes a bare number, and not a current in nA
    stimulus: Stimulus | None
    duration: float  # long enough to show the inputs


def attach_inputs(
    cell: Component, elements: list[Element], builder: ComponentBuilder, units: Units
) -> Inputs:
    """Attach an electrode to the cell, and every input but the one that becomes the stimulus."""
    if len(cell.type.attachments) != 1:
        if elements:
            first = elements[0]
            raise first.error(f"{cell.element} has no single place for {first} to enter.")
        return Inputs(None, is_dimensionless=False, stimulus=None, duration=_DEFAULT_DURATION)

    [(slot, input_type)] = cell.type.attachments.items()
    is_dimensionless = input_type.endswith("DL")
    currents = [builder.build(element, cell) for element in elements]
    for current in currents:
        _check_unit(current, cell, is_dimensionless)

    stimuli = {}
    for current in currents:
        if candidate := _as_stimulus(current, units):
            stimuli[current] = candidate
    stimulus = None
    if stimuli:
        # A current that is 0, or on from the start, is seldom the one to experiment with.
        main = max(stimuli, key=lambda c: (stimuli[c].amplitude != 0, stimuli[c].start > 0))
        stimulus = stimuli[main]
        currents.remove(main)

    electrode = Component(cell.element, ComponentType(), NO_DYNAMICS, cell)
    cell.slots[slot] += [electrode, *currents]
    return Inputs(electrode, is_dimensionless, stimulus, _duration(list(stimuli.values())))


def _check_unit(current: Component, cell: Component, is_dimensionless: bool) -> None:
    if not current.is_a("basePointCurrentDL" if is_dimensionless else "basePointCurrent"):
        wanted = "without a unit, such as <pulseGeneratorDL>" if is_dimensionless else "in nA"
        raise current.element.error(f"{cell.element} takes a current {wanted}.")


def _duration(stimuli: list[Stimulus]) -> float:
    end = max((stimulus.stop for stimulus in stimuli), default=0)
    if end < _MIN_INPUT_END:
        return _DEFAULT_DURATION
    return min(_DURATION_PER_INPUT_END * end, _MAX_DURATION)


def _as_stimulus(current: Component, units: Units) -> Stimulus | None:
    """Return the stimulus that gives exactly this current, if there is one."""
    name = current.type.name
    if current.type is not STANDARD.get(name) or "Generator" not in name:
        return None
    given = {
        parameter: units.number(current.element, parameter, dimension)
        for parameter, dimension in current.type.parameters.items()
        if parameter != "weight" or current.element.get("weight")
    }
    weight = given.get("weight", 1.0)
    start = given["delay"]
    stop = min(start + given["duration"], LARGEST_VALUE)
    if stop <= start:
        return None
    if name.startswith("pulse"):
        return Pulse(weight * given["amplitude"], start, stop)
    if name.startswith("sine"):
        if given["phase"] != 0 or given["period"] <= 0:
            return None
        return Sine(weight * given["amplitude"], start, stop, given["period"])
    if given["startAmplitude"] != 0 or given["baselineAmplitude"] != 0 or stop == LARGEST_VALUE:
        return None
    return Ramp(weight * given["finishAmplitude"], start, stop)
