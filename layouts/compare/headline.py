"""The sentence above the plots. It praises only the runs whose verdict is that they are right.

It has up to three kinds of clause: on the methods that are right, on those that get the count or
the size but are wrong in another way, and on those that are unstable.
"""

from collections import defaultdict
from collections.abc import Sequence

from layouts.compare.headings import badge
from layouts.compare.settings import Settings
from layouts.compare.sketches import Result, Sketch
from layouts.components import text
from solvers.methods import Method
from solvers.runs import CLOSE, Topic
from solvers.system import Measure

_MAX_NAMED = 3  # methods in a row; more are counted


def headline_for(
    settings: Settings, truth: Sketch, results: Sequence[Result], is_second: bool = False
) -> str:
    """The sentences on these runs, which are all held to this true solution.

    With `is_second` they follow those on the other true solution, and do not repeat its opening.
    """
    if not truth.is_stable:
        return _in_its_sense(truth, truth.health.message)
    if not settings.steps:
        which = f"The true solution is of {truth.sense.equation}." if truth.sense else ""
        return f"{truth.notice} {which}".strip()
    if not results:
        return "None of the chosen methods applies to this model. Choose extrapolated Strang."
    outcome = _outcome(settings, truth, results)
    if is_second:
        sentences = [f"Against {truth.sense}'s, {outcome}."]
    else:
        sentences = [_in_its_sense(truth, truth.notice)] if truth.notice else []
        sentences.append(f"{_opening(settings, truth, outcome)} {outcome}.")
    if truth.health.status == "warning":
        sentences.append(
            f"The true solution {truth.health.brief}, so spikes are counted before then."
        )
    return " ".join(sentences)


def _in_its_sense(truth: Sketch, sentence: str) -> str:
    if truth.sense is None:
        return sentence
    return f"In {truth.sense}'s sense, {text.lower_first(sentence)}"


def _outcome(settings: Settings, truth: Sketch, results: Sequence[Result]) -> str:
    tried = len(results)
    stable = [result for result in results if result.run.is_stable]
    right = [result for result in stable if not result.run.verdict.fault]
    near_misses = [result for result in stable if _is_near_miss(result.run, truth)]

    if not stable:
        clauses = []
    elif near_misses and not right:
        clauses = ["no method is right"] if tried > 1 else []
    elif truth.headline:
        clauses = _on_size(stable, right, truth, tried, truth.headline)
    elif truth.cycle_findings:
        clauses = _on_cycles(stable, right, truth)
    elif right:
        who = _who(right, tried, may_say_only=not near_misses)
        clauses = _on_spikes(who, right, truth, settings.model.time_unit)
    else:
        clauses = _on_wrong_counts(stable, len(truth.judged_spikes), tried)
    clauses += _on_near_misses(near_misses, truth, some_are_right=bool(right))
    clauses += _on_instability(results)
    return "; ".join(clauses)


def _opening(settings: Settings, truth: Sketch, outcome: str) -> str:
    step = text.step(settings.h, settings.model.time_unit)
    opening = f"At the cost of {step}" if settings.equal_cost else f"At {step}"
    if truth.sense:
        opening += f", against {truth.sense.equation},"
    elif outcome[0].isdigit():  # two numbers must not run into each other
        opening += ","
    return opening


def _is_near_miss(run: Sketch, truth: Sketch) -> bool:
    """Whether a run is wrong although it gets the size or the count that the sentence is about."""
    if not run.verdict.fault:
        return False
    if truth.headline:
        return run.verdict.size_error <= CLOSE
    if truth.cycle_findings:
        return False
    return run.verdict.on(Topic.SPIKE_COUNT) is None


def _on_near_misses(results: Sequence[Result], truth: Sketch, some_are_right: bool) -> list[str]:
    """One clause for each fault. Where runs stray in their own ways, their cards give the details."""
    departures = {run.verdict.fault for _, run in results if _fails_by_straying(run)}
    methods_by_fault = defaultdict[str, list[Method]](list)
    for method, run in results:
        is_one_of_many = len(departures) > 1 and run.verdict.fault in departures
        fault = "the traces are off" if is_one_of_many else run.verdict.fault
        methods_by_fault[fault].append(method)

    kept = "the size" if truth.headline else "the count"
    if some_are_right:
        kept += " too"
    clauses = []
    for fault, methods in methods_by_fault.items():
        if truth.judged_spikes.size or truth.headline:
            clauses.append(
                f"{text.with_verb(methods, 'gets', 'get')} {kept}, but {_after_but(fault)}"
            )
        else:  # to get a count of 0 is no feat
            clauses.append(f"with {text.names(methods)}, {fault}")
    return clauses


def _fails_by_straying(run: Sketch) -> bool:
    return run.departure is not None and run.departure.words == run.verdict.fault


def _after_but(fault: str) -> str:
    if fault[0].isdigit():
        return f"with {fault}"
    return "not the period" if fault == "wrong period" else fault


def _on_instability(results: Sequence[Result]) -> list[str]:
    unstable = [method for method, run in results if not run.is_stable]
    if not unstable:
        return []
    if len(unstable) == len(results) > 1:
        return ["every method is unstable"]
    return [f"{text.with_verb(unstable, 'is', 'are')} unstable"]


def _on_wrong_counts(stable: Sequence[Result], true_count: int, tried: int) -> list[str]:
    counts = {method: len(run.judged_spikes) for method, run in stable}
    nearest = min(counts.values(), key=lambda count: abs(count - true_count))
    fire = text.with_verb(
        [method for method in counts if counts[method] == nearest], "fires", "fire"
    )
    if tried == 1:
        return [f"{fire} {text.counted(nearest, 'spike')}, not the true {true_count}"]
    return [
        f"no method gets the true count of {text.counted(true_count, 'spike')}",
        f"{fire} {nearest}",
    ]


def _who(right: Sequence[Result], tried: int, may_say_only: bool) -> str:
    """The right methods as the subject of a clause."""
    if len(right) == tried == 2:
        return "both methods"
    if len(right) == tried > 2:
        return f"all {tried} methods"
    if len(right) > _MAX_NAMED:
        return f"{len(right)} of {tried} methods"
    names = text.names(_methods(right))
    are_few = 2 * len(right) <= tried
    return f"only {names}" if may_say_only and are_few else names


def _on_spikes(who: str, right: Sequence[Result], truth: Sketch, unit: str) -> list[str]:
    if truth.judged_spikes.size:
        spikes = text.all_spikes(len(truth.judged_spikes))
        fire = text.verb(right, "fires", "fire")
        return [f"{who} {fire} {spikes}", _on_timing(right, truth, unit)]
    error = text.percentage(max(run.verdict.error for _, run in right))
    has = text.verb(right, "has", "have")
    its = text.verb(right, "its", "their")
    return [f"{who} {has} no spike, like the true solution, and {its} traces are within {error}"]


def _on_timing(right: Sequence[Result], truth: Sketch, unit: str) -> str:
    def shown(time: float) -> str:
        return text.with_unit(text.rounded(time, 2), unit or "time units")

    is_lone_spike = len(truth.judged_spikes) == 1
    if len(right) == 1:
        delay = right[0].run.judged_spikes[-1] - truth.judged_spikes[-1]
        which = "it" if is_lone_spike else "its last"
        return f"{which} is {shown(abs(delay))} {'late' if delay > 0 else 'early'}"
    least_error = shown(min(run.verdict.error for _, run in right))
    best = [method for method, run in right if shown(run.verdict.error) == least_error]
    if len(best) == len(right):
        return f"their timing is off by up to {least_error}"
    spikes = "it" if is_lone_spike else "them"
    return f"{text.with_verb(best, 'times', 'time')} {spikes} best, within {least_error}"


def _on_cycles(stable: Sequence[Result], right: Sequence[Result], truth: Sketch) -> list[str]:
    def largest_change(result: Result) -> float:
        return max((abs(finding.change) for finding in result.run.cycle_findings), default=0)

    keep = text.with_verb(_methods(right), "keeps", "keep") if right else "no method keeps"
    clauses = [f"{keep} the cycle's size and period within {CLOSE:.0%}"]
    wrong = [result for result in stable if result.run.verdict.fault]
    if wrong:
        method, run = max(wrong, key=largest_change)
        clauses.append(f"{text.names([method])} is furthest off ({badge(truth, run).lower()})")
    return clauses


def _on_size(
    stable: Sequence[Result], right: Sequence[Result], truth: Sketch, tried: int, measure: Measure
) -> list[str]:
    def gives(result: Result) -> str:
        value = result.run.measured[measure.key]
        if value is None:
            return f"{text.names([result.method])} completes no settled cycle"
        return f"{text.names([result.method])} gives {text.fixed(value, 2)}"

    ranked = sorted(stable, key=lambda result: result.run.verdict.size_error)
    true_value = text.fixed(truth.measured[measure.key], 2)
    close = f"within {CLOSE:.0%} of the true {measure.noun}, {true_value}"
    if not right:
        return [f"no method comes {close}", gives(ranked[0])]
    come = text.with_verb(_methods(right), "comes", "come")
    if len(right) == tried > _MAX_NAMED:
        come = f"all {come}"
    clauses = [f"{come} {close}"]
    if ranked[-1].run.verdict.size_error > CLOSE:
        clauses.append(gives(ranked[-1]))
    return clauses


def _methods(results: Sequence[Result]) -> list[Method]:
    return [result.method for result in results]
