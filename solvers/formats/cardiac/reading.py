"""From a CellML or .mmt file to a model, whose ranges and threshold are still to be guessed."""

import math
import re
from dataclasses import replace

from solvers.core.checks import InputError
from solvers.formats.cardiac.cellml import parsed_cellml
from solvers.formats.cardiac.documents import is_cellml
from solvers.formats.cardiac.mmt import is_mmt, parsed_mmt
from solvers.formats.cardiac.pacing import Pacing, pacing_of
from solvers.formats.cardiac.parsed import Parsed, Quantity
from solvers.formats.cardiac.pulses import Pulses
from solvers.formats.cardiac.translation import Translation
from solvers.formats.cardiac.units import shown
from solvers.formats.source import Source
from solvers.system.model import CUSTOM, Experiment, Model, Origin
from solvers.system.stimuli import Pulse, PulseTrain, Stimulus

MOST_EQUATIONS, MOST_NOTES = 500, 8
_VOLTAGE = re.compile(r"v_?m?|e_?m?|v_?membrane|voltage|membrane_potential", re.I)
_CALCIUM = re.compile(r"ca_?i", re.I)
_UNITS_SHOWN = 100  # of the file's time, in a model that is no cell
# In ms.
_BEAT, _UNPACED, _LONGEST = 1000.0, 2000.0, 5000.0
_FOREVER = 1e9
_OFFERED = Pulses(0, start=50, width=0.5, period=_BEAT)  # where a file has no pacing
_USUAL_CURRENT = 80  # in A/F: it raises V by 40 mV within such a pulse
_STEP = 0.1


def recognises(text: str) -> bool:
    return is_mmt(text) or is_cellml(text)


def read(source: Source) -> Model:
    parsed = parsed_mmt(source.text) if is_mmt(source.text) else parsed_cellml(source)
    if not parsed.states:
        raise InputError("There is no differential equation. Give the file that has the model.")
    if len(parsed.states) > MOST_EQUATIONS:
        raise InputError(f"The model passes the limit of {MOST_EQUATIONS} equations. Use fewer.")
    voltage = _voltage(parsed)
    pacing = pacing_of(parsed, voltage)
    translation = Translation(parsed, pacing, voltage)
    variables, equations = translation.variables(), translation.equations()
    notes = [*_notes(parsed, pacing, voltage), *parsed.notes]
    origin = Origin("", source.text, tuple(dict.fromkeys(notes))[:MOST_NOTES])
    experiment = _experiment(parsed, pacing, voltage, translation)
    parameters = translation.parameters()
    return Model(CUSTOM, source.title, equations, variables, parameters, experiment, origin)


def _voltage(parsed: Parsed) -> Quantity:
    """The state that is the membrane potential, or None."""

    def evidence(state: Quantity) -> tuple[bool, ...]:
        unit = shown(state).unit
        return (
            state.label() == "membrane_potential" or state.meta.get("oxmeta") == "membrane_voltage",
            unit == "mV",
            unit in ("mV", "") and bool(_VOLTAGE.fullmatch(state.name())),
        )

    best = max(parsed.states, key=evidence)
    return best if any(evidence(best)) else None


def _experiment(
    parsed: Parsed, pacing: Pacing, voltage: Quantity, translation: Translation
) -> Experiment:
    watch = translation.names[parsed.states[0] if voltage is None else voltage]
    states, clock = [translation.names[x] for x in parsed.states], translation.clock
    current = translation.input()
    gain = 1 if pacing.carrier is None else pacing.sign * shown(pacing.carrier).factor
    events = [_converted(p, gain, clock.factor) for p in (pacing.first, *pacing.others) if p]
    scale = abs(gain * pacing.usual_level) if pacing.carrier is not None else _USUAL_CURRENT
    unpaced = _UNPACED if voltage is not None else max(_UNPACED, _UNITS_SHOWN * clock.factor)
    return Experiment(
        watch=watch,
        portrait=(watch, next(filter(_CALCIUM.fullmatch, states), watch)),
        threshold=1.0,
        rearm=0.0,
        duration=_duration(events) if any(pulses.level for pulses in events) else unpaced,
        step=_STEP,
        time_unit=clock.unit,
        input=current,
        stimulus=_stimulus(events[0] if events else _OFFERED) if current else None,
        input_scale=scale if current else 0.0,
        is_heart=voltage is not None,
    )


def _converted(pulses: Pulses, gain: float, clock: float) -> Pulses:
    level, *times = pulses
    return Pulses(*(float(f"{x:.15g}") + 0.0 for x in (gain * level, *(clock * t for t in times))))


def _stimulus(pulses: Pulses) -> Stimulus:
    level, start, width, period, stop = pulses
    if not period:
        return Pulse(level, start, start + width)
    train = PulseTrain(level, start, start + _FOREVER, period, width)
    return replace(train, stop=min(stop, max(_FOREVER, 2 * start)))


def _duration(events: list[Pulses]) -> float:
    """One beat, or one for each event if the last comes soon enough."""
    last = max((p for p in events if p.start < _LONGEST), key=lambda p: p.start, default=events[0])
    beat = max(min(last.period or _BEAT, _UNPACED), 1.5 * last.width)
    if beat < _BEAT / 4:  # too fast for a beat to end before the next pulse
        beat *= math.ceil(_BEAT / 2 / beat)
    return beat if last.start <= beat / 4 else float(f"{last.start + 0.9 * beat:.3g}")


def _notes(parsed: Parsed, pacing: Pacing, voltage: Quantity) -> list[str]:
    notes = []
    if pacing.carrier is not None and not pacing.first:
        notes.append("The file has no protocol, so the stimulus is 0. Raise it to pace the cell.")
    if pacing.others:
        notes.append(
            "The protocol's first event is the stimulus. Its later events are part of the "
            "equations, and stay as they are when the stimulus is changed."
        )
    if voltage is None:
        notes.append("No variable is a membrane potential, so the first one is watched.")
    return notes
