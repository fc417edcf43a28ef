"""Property 1: Spikestep's true solution, spikes and equilibria are the generator's."""

import numpy as np

import solvers
from tests.generated.doubts import SENSITIVE, clear_spike_count
from tests.generated.measures import MIN_BEAT, Trace, apd90s, spikes_of, trace_errors, trace_of
from tests.generated.opening import Opened
from tests.generated.properties import Failure, Failures
from tests.generated.rests import HIGHEST, LOWEST, rests_of

_MAX_TRACE_ERROR = 1e-4  # of an axis: a hundredth of the usual goal
_MAX_SPIKE_ERROR = 1e-4  # of the duration
_SAME_REST = 1e-3  # mV


def variables(opened: Opened) -> Failures:
    cell = opened.cell
    lost = [
        name for name, x in cell.states.items() if name not in opened.names and x.role != "inert"
    ]
    if lost:
        yield Failure(1, "a variable is lost", f"{lost} are not among {opened.model.names}")
    watchable = [name for name, state in cell.states.items() if state.role == "voltage"]
    if clear_spike_count(opened.truth):  # a dendrite will do only where nothing spikes
        watchable = [cell.voltage]
    if watchable and cell.voltage in cell.states:
        watched = next((k for k, name in opened.names.items() if name == opened.model.watch), None)
        if watched not in watchable:
            yield Failure(1, "the voltage is not watched", f"{opened.model.watch} is {watched}")


def solution(opened: Opened) -> Failures:
    reference = opened.reference
    if reference.status == "unstable":
        yield Failure(1, "the true solution gives up", reference.message)
        return
    if opened.doubt == SENSITIVE:
        return
    if reference.status != "ok":
        yield Failure(1, "the true solution doubts itself", reference.message)
    errors = trace_errors(_away_from_resets(opened.trace(reference), opened), opened.truth)
    for name, error in errors.items():
        if not error <= _MAX_TRACE_ERROR:
            yield Failure(1, "the true solution is wrong", f"{name} is off by {error:.2g}")
            break


def _away_from_resets(trace: Trace, opened: Opened) -> Trace:
    """At a jump, the least error in time would be the whole jump in value."""
    distances = np.abs(trace.t[:, None] - opened.truth.resets).min(axis=1, initial=np.inf)
    keep = distances > _MAX_SPIKE_ERROR * opened.cell.duration
    return Trace(trace.t[keep], {name: values[keep] for name, values in trace.values.items()})


def spikes(opened: Opened) -> Failures:
    if opened.doubt or opened.reference.status == "unstable":
        return
    found = opened.reference.spike_times / opened.millisecond
    count = clear_spike_count(opened.truth)
    if count is not None and len(found) != count:
        detail = f"{len(found)}, not {count}, at {opened.model.watch} = {opened.model.threshold:g}"
        if opened.cell.is_clamped:
            yield Failure(1, "a clamp's step counts as a spike", detail)
        elif len(found) < count:
            yield Failure(1, "spikes are not counted", detail)
        else:
            yield Failure(1, "what is no spike is counted", detail)
    elif opened.watches_voltage:
        true = spikes_of(trace_of(opened.truth), opened.truth, opened.threshold)
        allowed = _MAX_SPIKE_ERROR * opened.cell.duration
        if any(np.abs(true - time).min(initial=np.inf) > allowed for time in found):
            yield Failure(1, "a true spike's time is wrong", f"{found}, not {true}")


def beats(opened: Opened) -> Failures:
    """However a later stimulus is counted, it cannot make a long first beat short."""
    cell = opened.cell
    apd = opened.reference.apd90
    if apd is None or cell.has_resets or cell.is_clamped or not opened.watches_voltage:
        return
    true = trace_of(opened.truth)
    voltage = true.values[cell.voltage]
    first = apd90s(true.t, voltage, spikes_of(true, opened.truth)[:1])
    if first.size and first[0] > MIN_BEAT and apd / opened.millisecond < first[0] / 3:
        yield Failure(1, "APD90 is far shorter than the beat", f"{apd:g}, not {first[0]:g} ms")


def equilibria(opened: Opened) -> Failures:
    rests = rests_of(opened.cell)
    if rests is None:
        return
    voltage = opened.cell.voltage
    found = {
        rest.state[opened.names[voltage]] / opened.factor(voltage): rest.stable
        for rest in solvers.equilibria(opened.model, **opened.options)
    }
    detail = f"{found}, not {rests}"
    for rest in rests:
        matches = [stable for v, stable in found.items() if abs(v - rest.voltage) < _SAME_REST]
        if not matches:
            yield Failure(1, "an equilibrium is missed", detail)
        elif rest.stable not in (None, matches[0]):
            yield Failure(1, "an equilibrium's stability is wrong", detail)
    if sum(LOWEST + 1 < v < HIGHEST - 1 for v in found) > len(rests):
        yield Failure(1, "an equilibrium is invented", detail)
