"""One sentence that says what happened. It praises only the runs whose verdict is that they are right."""

from collections.abc import Sequence

from layouts.compare.headings import badge
from layouts.compare.settings import Settings
from layouts.compare.sketches import Result, Sketch
from layouts.components import text
from solvers.methods import Method
from solvers.runs import CLOSE
from solvers.system import Measure


def headline_for(settings: Settings, truth: Sketch, results: Sequence[Result]) -> str:
    if truth.health.status == "unstable":
        return truth.health.message
    if not settings.steps:
        return truth.notice
    if not results:
        return "None of the chosen methods applies to this model. Choose extrapolated Strang."
    sentences = [truth.notice, _finding(settings, truth, results)]
    if truth.health.status == "warning":
        sentences.append(
            f"The true solution {truth.health.brief}, so spikes are counted before then."
        )
    return " ".join(filter(None, sentences))


def _finding(settings: Settings, truth: Sketch, results: Sequence[Result]) -> str:
    unit, failed = settings.model.time_unit, [m for m, run in results if run.spike_count is None]
    stable = [(method, run) for method, run in results if method not in failed]
    right = [(method, run) for method, run in stable if not run.verdict.fault]
    if measure := truth.headline:
        deed, near = "the size", [r for r in stable if r[1].verdict.size_error <= CLOSE]
    elif truth.verdict.changes:
        deed, near = "the size", []
    else:
        deed, near = "the count", [r for r in stable if not r[1].verdict.miscount]
    spoilt = [(method, run) for method, run in near if run.verdict.fault]

    clauses = []
    if spoilt and not right:
        clauses = ["no method is right"] * (len(results) > 1)
    elif stable and measure:
        clauses = _on_size(stable, right, truth, len(results), measure)
    elif stable and truth.verdict.changes:
        clauses = _on_cycles(stable, right, truth)
    elif right:
        clauses = _on_spikes(right, truth, unit, len(results), may_say_only=not spoilt)
    elif stable:
        clauses = _on_wrong_counts(stable, len(truth.judged_spikes), len(results))
    faults = [(method, _in_general(run, spoilt)) for method, run in spoilt]
    for fault in dict.fromkeys(fault for _, fault in faults):
        methods = [method for method, own in faults if own == fault]
        but = (
            f"with {fault}"
            if fault[0].isdigit()
            else fault.replace("wrong period", "not the period")
        )
        if truth.judged_spikes.size or measure:
            clauses.append(
                f"{text.do(methods, 'gets', 'get')} {deed}{' too' * bool(right)}, but {but}"
            )
        else:  # to get a count of 0 is no feat
            clauses.append(f"with {text.names(methods)}, {fault}")
    if failed:
        who = "every method is" if len(failed) == len(results) > 1 else text.do(failed, "is", "are")
        clauses.append(f"{who} unstable")
    opening = f"At {'the cost of ' * settings.equal_cost}{text.step(settings.h, unit)}"
    return f"{opening}{',' * clauses[0][0].isdigit()} {'; '.join(clauses)}."


def _in_general(run: Sketch, spoilt: Sequence[Result]) -> str:
    """Where several runs stray in their own ways, their cards give the details."""
    strays = {
        other.verdict.fault for _, other in spoilt if other.verdict.fault == other.verdict.departure
    }
    return (
        "the traces are off"
        if run.verdict.fault in strays and len(strays) > 1
        else run.verdict.fault
    )


def _on_wrong_counts(stable: Sequence[Result], count: int, tried: int) -> list[str]:
    nearest = min((len(run.judged_spikes) for _, run in stable), key=lambda own: abs(own - count))
    fire = text.do(
        [method for method, run in stable if len(run.judged_spikes) == nearest], "fires", "fire"
    )
    if tried == 1:
        return [f"{fire} {text.counted(nearest, 'spike')}, not the true {count}"]
    return [f"no method gets the true count of {text.counted(count, 'spike')}", f"{fire} {nearest}"]


def _on_spikes(
    right: Sequence[Result], truth: Sketch, unit: str, tried: int, may_say_only: bool
) -> list[str]:
    count, who = len(truth.judged_spikes), text.names(method for method, _ in right)
    if len(right) == tried > 1:
        who = "both methods" if tried == 2 else f"all {tried} methods"
    elif len(right) < tried:
        few = "only " * (may_say_only and 2 * len(right) <= tried)
        who = few + who if len(right) <= 3 else f"{len(right)} of {tried} methods"
    if not count:
        within = text.percentage(max(run.verdict.error for _, run in right))
        has, its = text.verb(right, "has", "have"), text.verb(right, "its", "their")
        return [
            f"{who} {has} no spike, like the true solution, and {its} traces are within {within}"
        ]
    spikes = text.all_spikes(count)
    return [f"{who} {text.verb(right, 'fires', 'fire')} {spikes}", _on_timing(right, truth, unit)]


def _on_timing(right: Sequence[Result], truth: Sketch, unit: str) -> str:
    def shown(time: float) -> str:
        return text.with_unit(text.rounded(time, 2), unit or "time units")

    if len(right) == 1:
        delay = right[0][1].judged_spikes[-1] - truth.judged_spikes[-1]
        which = "its last" if len(truth.judged_spikes) != 1 else "it"
        return f"{which} is {shown(abs(delay))} {'late' if delay > 0 else 'early'}"
    best = shown(min(run.verdict.error for _, run in right))
    methods = [method for method, run in right if shown(run.verdict.error) == best]
    if len(methods) == len(right):
        return f"their timing is off by up to {best}"
    spikes = "it" if len(truth.judged_spikes) == 1 else "them"
    return f"{text.do(methods, 'times', 'time')} {spikes} best, within {best}"


def _on_cycles(stable: Sequence[Result], right: Sequence[Result], truth: Sketch) -> list[str]:
    who = text.do([method for method, _ in right], "keeps", "keep") if right else "no method keeps"
    clauses = [f"{who} the cycle's size and period within {CLOSE:.0%}"]
    if wrong := [result for result in stable if result[1].verdict.fault]:
        method, run = max(
            wrong, key=lambda r: max((abs(x) for _, x in r[1].verdict.changes), default=0)
        )
        clauses.append(f"{text.names([method])} is furthest off ({badge(truth, run).lower()})")
    return clauses


def _on_size(
    stable: Sequence[Result], right: Sequence[Result], truth: Sketch, tried: int, measure: Measure
) -> list[str]:
    def gives(method: Method, run: Sketch) -> str:
        value = run.measured[measure.key]
        deed = "completes no settled cycle" if value is None else f"gives {text.fixed(value, 2)}"
        return f"{text.names([method])} {deed}"

    ranked = sorted(stable, key=lambda result: result[1].verdict.size_error)
    goal = f"within {CLOSE:.0%} of the true {measure.noun}, {text.fixed(truth.measured[measure.key], 2)}"
    if not right:
        return [f"no method comes {goal}", gives(*ranked[0])]
    clause = f"{text.do([method for method, _ in right], 'comes', 'come')} {goal}"
    clause = "all " * (clause[0].isdigit() and len(right) == tried) + clause
    return [clause, *([gives(*ranked[-1])] if ranked[-1][1].verdict.size_error > CLOSE else [])]
