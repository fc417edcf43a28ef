"""A network's inputs: one becomes the stimulus, and the others stay in the equations."""

from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.kinds import Dynamics, Kind
from solvers.formats.neuroml.parts import Assembly, Part
from solvers.formats.neuroml.standard import STANDARD
from solvers.system.problem import LARGEST_VALUE
from solvers.system.stimuli import Pulse, Ramp, Sine, Stimulus

_USUAL_DURATION, _LONGEST_GUESS = 300.0, 2000.0  # ms


class Inputs:
    """Attaches them to the cell, together with a `socket` through which the stimulus enters."""

    def __init__(
        self, cell: Part, sources: list[Element], assembly: Assembly, documents: Documents
    ) -> None:
        self._units = documents.units
        self.socket: Part | None = None
        self.stimulus: Stimulus | None = None
        slots = cell.kind.attachments
        if sources and len(slots) != 1:
            raise sources[0].error(f"{cell.element} has no single place for {sources[0]} to enter.")
        self.is_bare = any(family.endswith("DL") for family in slots.values())
        parts = [assembly.part(source, cell) for source in sources]
        for part in parts:
            if not part.is_a("basePointCurrentDL" if self.is_bare else "basePointCurrent"):
                wanted = "without a unit, such as <pulseGeneratorDL>" if self.is_bare else "in nA"
                raise part.element.error(f"{cell.element} takes a current {wanted}.")
        shapes = {part: shape for part in parts if (shape := self._as_stimulus(part))}
        self._ends = [min(shape.stop, _LONGEST_GUESS) for shape in shapes.values()]
        if shapes:
            # A current that is on from the start, or 0, is seldom the one to experiment with.
            main = max(shapes, key=lambda p: (shapes[p].amplitude != 0, shapes[p].start > 0))
            self.stimulus = shapes[main]
            parts.remove(main)
        if len(slots) == 1:
            self.socket = Part(cell.element, Kind(), Dynamics(), cell)
            cell.slots[next(iter(slots))] += [self.socket, *parts]

    @property
    def duration(self) -> float:
        """Long enough to show the inputs, for a file that does not say."""
        last = max(self._ends, default=0)
        return min(1.25 * last, _LONGEST_GUESS) if last >= 1 else _USUAL_DURATION

    def _as_stimulus(self, part: Part) -> Stimulus | None:
        name = part.kind.lineage[0]
        if part.kind is not STANDARD.get(name) or "Generator" not in name:
            return None
        given = {
            key: self._units.number(part.element, key, dimension)
            for key, dimension in part.kind.parameters.items()
            if key != "weight" or part.element.get(key)
        }
        weight, start = given.get("weight", 1.0), given["delay"]
        if (stop := min(start + given["duration"], LARGEST_VALUE)) <= start:
            return None
        if name.startswith("pulse"):
            return Pulse(weight * given["amplitude"], start, stop)
        if name.startswith("sine"):
            is_plain = given["phase"] == 0 and given["period"] > 0
            amplitude = weight * given["amplitude"]
            return Sine(amplitude, start, stop, given["period"]) if is_plain else None
        if given["startAmplitude"] or given["baselineAmplitude"] or stop == LARGEST_VALUE:
            return None
        return Ramp(weight * given["finishAmplitude"], start, stop)
