"""Property 2: another format, or other units, names, order or spellings, change no answer."""

from solvers.runs import behaviour_of
from solvers.studies.advice import AdviceList
from tests.generated.doubts import clear_spike_count
from tests.generated.opening import Opened
from tests.generated.properties import Failure, Failures
from tests.generated.properties.advice import advise, tolerance_of
from tests.generated.properties.verdicts import fault_of, methods_for

_STEP_RATIO = 2  # each search tries its own round steps, and halves them
_TOLERANCE_RATIO = 3  # the usual tolerance is a round number too
# Of an advised step. The two of a pair are both asked, as one may lie on a verdict's very limit.
_MULTIPLES = ((0.4, 0.5), (4, 5))


def same_behaviour(first: Opened, second: Opened) -> Failures:
    if first.model.conditionally_linear != second.model.conditionally_linear:
        yield Failure(2, "writings differ in the methods that apply")
    if clear_spike_count(first.truth) is None or not _are_comparable(first, second):
        return
    behaviours = [behaviour_of(opened.reference).name for opened in (first, second)]
    if behaviours[0] != behaviours[1]:
        yield Failure(2, "writings differ in behaviour", " and ".join(behaviours))


def same_verdicts(first: Opened, second: Opened, method: str, h: float) -> Failures:
    if not _are_comparable(first, second) or method not in methods_for(second):
        return
    for pair in _MULTIPLES:
        faults = [
            [fault_of(opened.simulate(method, multiple * h), opened) for opened in (first, second)]
            for multiple in pair
            if multiple * h < first.cell.duration
        ]
        if faults and all(bool(one) != bool(other) for one, other in faults):
            detail = f"{method} at {pair[0] * h:g} ms: {faults[0]}"
            yield Failure(2, "writings differ in a verdict", detail)


def same_advice(
    first: Opened, second: Opened, advice: AdviceList, criterion: str, method: str
) -> Failures:
    if not _are_comparable(first, second) or method not in methods_for(second):
        return
    other, _ = advise(second, criterion, methods=method)
    if other.goal.criterion != advice.goal.criterion:
        if clear_spike_count(first.truth) is not None:
            yield Failure(2, "writings differ in the goal", f"{advice.goal}, and {other.goal}")
        return
    tolerance = tolerance_of(advice, first)
    if tolerance != tolerance_of(other, second):
        if _differ(tolerance, tolerance_of(other, second), _TOLERANCE_RATIO):
            detail = f"{tolerance:g} and {tolerance_of(other, second):g} ms"
            yield Failure(2, "writings differ in the usual tolerance", detail)
        unit = second.millisecond if advice.goal.kind == "time" else 1
        other, _ = advise(second, criterion, methods=method, tolerance=tolerance * unit)
    h = next(entry.h for entry in advice if entry.method == method) / first.millisecond
    other_h = other[0].h / second.millisecond if other else 0.0
    if _differ(h, other_h, _STEP_RATIO):
        detail = f"{method} at {h:g} and {other_h:g} ms; {advice.goal}"
        yield Failure(2, "writings differ in the advised step", detail)


def _are_comparable(first: Opened, second: Opened) -> bool:
    return not any(x.doubt or x.reference.status == "unstable" for x in (first, second))


def _differ(one: float, other: float, ratio: float) -> bool:
    return max(one, other) > ratio * min(one, other) * (1 + 1e-9)
