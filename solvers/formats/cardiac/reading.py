"""From a CellML or .mmt file to a model, whose ranges and threshold are still to be guessed."""

import math
import re
from dataclasses import replace

from solvers.core.checks import InputError
from solvers.formats.cardiac.cellml import parsed_cellml
from solvers.formats.cardiac.documents import is_cellml
from solvers.formats.cardiac.gates import written_gates
from solvers.formats.cardiac.mmt import is_mmt, parsed_mmt
from solvers.formats.cardiac.pacing import Pacing, pacing_of
from solvers.formats.cardiac.parsed import Parsed, Quantity
from solvers.formats.cardiac.pulses import Pulses
from solvers.formats.cardiac.translation import Translation
from solvers.formats.cardiac.units import display_unit
from solvers.formats.source import Source
from solvers.system.model import CUSTOM, Experiment, Model, Origin
from solvers.system.stimuli import Pulse, PulseTrain, Stimulus

_MAX_EQUATIONS = 500  # trades the largest cell against the time to compile it
_MAX_NOTES = 8  # more would bury the results

_VOLTAGE = re.compile(r"v_?m?|e_?m?|v_?membrane|voltage|membrane_potential", re.I)
_CALCIUM = re.compile(r"ca_?i", re.I)

# Times are in ms.
_BEAT = 1000.0  # at the usual pacing of 1 Hz
_MAX_BEAT = 2000.0  # of a slower beat, the rest is mostly diastole
_MIN_BEAT = _BEAT / 4  # at faster pacing, an action potential does not end before the next pulse
_UNPACED_DURATION = 2000.0  # room for a pacemaker to beat more than once
_MAX_EVENT_START = 5000.0  # a later event would make the default run long
_FOREVER = 1e9  # the end of a train that has none, since a stimulus needs a finite one
_STEP = 0.1  # until a better one is guessed

_MIN_WIDTHS_PER_BEAT = 1.5  # so that the run goes on after a long pulse
_EARLY_START = 0.25  # of a beat; a pulse that starts by then fits into a run of one beat
_SHOWN_OF_LATE_BEAT = 0.9  # so that the run ends before the next pulse
_TIME_UNITS_SHOWN = 100  # of the file's own, in a model that has no voltage
_DEFAULT_PULSES = Pulses(0, start=50, width=0.5, period=_BEAT)  # offered if a file has no pacing
_USUAL_CURRENT = 80  # in A/F: it raises V by 40 mV within such a pulse


def recognises(text: str) -> bool:
    return is_mmt(text) or is_cellml(text)


def read(source: Source) -> Model:
    parsed = parsed_mmt(source.text) if is_mmt(source.text) else parsed_cellml(source)
    if not parsed.states:
        raise InputError("There is no differential equation. Give the file that has the model.")
    if len(parsed.states) > _MAX_EQUATIONS:
        raise InputError(f"The model passes the limit of {_MAX_EQUATIONS} equations. Use fewer.")
    voltage = _voltage(parsed)
    pacing = pacing_of(parsed, voltage)
    translation = Translation(parsed, pacing, voltage)
    variables = translation.variables()
    equations = translation.equations()
    notes = [*_notes(parsed, pacing, voltage), *parsed.notes]
    origin = Origin(
        text=source.text,
        notes=tuple(dict.fromkeys(notes))[:_MAX_NOTES],
        states_duration=False,
        time_scale=translation.time_unit.factor,
        written_gates=tuple(translation.names[x] for x in written_gates(parsed, voltage)),
        paces_by_formula=parsed.model.binding("pace") not in parsed.needed_by(parsed.states),
    )
    experiment = _experiment(parsed, pacing, voltage, translation)
    parameters = translation.parameters()
    return Model(CUSTOM, source.title, equations, variables, parameters, experiment, origin)


def _voltage(parsed: Parsed) -> Quantity:
    """Return the state that is the membrane potential, or None."""

    def evidence(state: Quantity) -> tuple[bool, bool, bool]:
        """Return the signs of a membrane potential, the strongest first."""
        unit = display_unit(state).name
        is_labelled = (
            state.label() == "membrane_potential" or state.meta.get("oxmeta") == "membrane_voltage"
        )
        has_usual_name = unit in ("mV", "") and bool(_VOLTAGE.fullmatch(state.name()))
        return is_labelled, unit == "mV", has_usual_name

    best = max(parsed.states, key=evidence)
    return best if any(evidence(best)) else None


def _experiment(
    parsed: Parsed, pacing: Pacing, voltage: Quantity, translation: Translation
) -> Experiment:
    states = [translation.names[state] for state in parsed.states]
    watch = states[0] if voltage is None else translation.names[voltage]
    calcium = next(filter(_CALCIUM.fullmatch, states), watch)
    time_unit = translation.time_unit

    events = []
    input_scale: float = _USUAL_CURRENT
    if pacing.carrier is not None:
        gain = pacing.sign * display_unit(pacing.carrier).factor
        events = [_scaled(p, gain, time_unit.factor) for p in (pacing.first, *pacing.others) if p]
        input_scale = abs(gain * pacing.usual_level)

    if any(pulses.level for pulses in events):
        duration = _paced_duration(events)
    elif voltage is None:
        duration = max(_UNPACED_DURATION, _TIME_UNITS_SHOWN * time_unit.factor)
    else:
        duration = _UNPACED_DURATION

    current = translation.input()
    pulses = events[0] if events else _DEFAULT_PULSES
    return Experiment(
        watch=watch,
        portrait=(watch, calcium),
        threshold=1.0,
        rearm=0.0,
        duration=duration,
        step=_STEP,
        time_unit=time_unit.name,
        input=current,
        stimulus=_stimulus(pulses) if current else None,
        input_scale=input_scale if current else 0.0,
    )


def _scaled(pulses: Pulses, gain: float, time_factor: float) -> Pulses:
    return Pulses(
        level=_rounded(gain * pulses.level),
        start=_rounded(time_factor * pulses.start),
        width=_rounded(time_factor * pulses.width),
        period=_rounded(time_factor * pulses.period),
        stop=_rounded(time_factor * pulses.stop),
    )


def _rounded(value: float) -> float:
    """Drop the rounding error of a change of units, and the sign of -0."""
    return float(f"{value:.15g}") + 0.0


def _stimulus(pulses: Pulses) -> Stimulus:
    start = pulses.start
    if not pulses.period:
        return Pulse(pulses.level, start, start + pulses.width)
    train = PulseTrain(pulses.level, start, start + _FOREVER, pulses.period, pulses.width)
    return replace(train, stop=min(pulses.stop, max(_FOREVER, 2 * start)))


def _paced_duration(events: list[Pulses]) -> float:
    """Return a duration that shows one beat of the last event that starts soon enough."""
    soon = [pulses for pulses in events if pulses.start < _MAX_EVENT_START]
    last = max(soon, key=lambda pulses: pulses.start, default=events[0])
    beat = min(last.period, _MAX_BEAT) if last.period else _BEAT
    beat = max(beat, _MIN_WIDTHS_PER_BEAT * last.width)
    if beat < _MIN_BEAT:  # show as many periods as fill half a usual beat
        beat *= math.ceil(_BEAT / 2 / beat)
    if last.start <= _EARLY_START * beat:
        return beat
    return float(f"{last.start + _SHOWN_OF_LATE_BEAT * beat:.3g}")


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
        notes.append(
            "No variable is marked as a membrane potential, so the watched one is a guess."
        )
    return notes
