"""One sentence that says what happened, computed from the results."""

from collections.abc import Sequence

from layouts import text
from layouts.settings import Settings
from layouts.sketches import Sketch
from layouts.subjects import Subject
from solvers.families import Method

Result = tuple[Method, Sketch]
CLOSE = 0.02  # of an oscillator's headline measurement


def is_right(result: Sketch, truth: Sketch, subject: Subject) -> bool:
    """Whether a run earns its tick: the true count, and an oscillator's true size as well."""
    if result.status != "ok" or result.spike_count != truth.spike_count:
        return False
    headline = subject.headline(truth.measured)
    return not headline or _miss(result, truth, headline[0]) <= CLOSE


def verdict(settings: Settings, subject: Subject, truth: Sketch, results: Sequence[Result]) -> str:
    if truth.status == "unstable":
        return truth.message
    if not results:
        return "None of the chosen methods applies to this model. Choose an Euler-type method."
    step = f"h = {text.quantity(settings.h, subject.model.time_unit)}"
    opening = f"At the cost of {step}" if "equal-cost" in settings.switches else f"At {step}"
    stable = [result for result in results if result[1].status != "unstable"]
    failed = [method for method, run in results if run.status == "unstable"]
    clauses = []
    if stable and (headline := subject.headline(truth.measured)):
        clauses += _on_size(stable, truth, len(results), *headline)
    elif stable:
        clauses += _on_spikes(stable, truth, subject.model.time_unit, len(results))
    if failed:
        names = "every method" if len(failed) == len(results) > 1 else _names(failed)
        clauses.append(
            f"{names} {'is' if names == 'every method' or len(failed) == 1 else 'are'} unstable"
        )
    comma = "," * clauses[0][0].isdigit()
    return f"{opening}{comma} {'; '.join(clauses)}."


def _names(methods: Sequence[Method]) -> str:
    return text.listed([text.mid_sentence(method.title) for method in methods])


def _on_spikes(stable: Sequence[Result], truth: Sketch, unit: str, tried: int) -> list[str]:
    count = truth.spike_count or 0
    right = [(method, run) for method, run in stable if run.spike_count == count]
    if not right:
        _, nearest = min(stable, key=lambda result: abs((result[1].spike_count or 0) - count))
        methods = [method for method, run in stable if run.spike_count == nearest.spike_count]
        fire = f"{_names(methods)} {text.verb(methods, 'fires', 'fire')}"
        if tried == 1:
            return [
                f"{fire} {text.counted(nearest.spike_count or 0, 'spike')}, not the true {count}"
            ]
        return [
            f"no method gets the true count of {text.counted(count, 'spike')}",
            f"{fire} {nearest.spike_count}",
        ]

    who = _names([method for method, _ in right])
    if len(right) == tried > 1:
        who = "both methods" if tried == 2 else f"all {tried} methods"
    elif len(right) < tried:
        few = "only " * (2 * len(right) <= tried)
        who = few + who if len(right) <= 3 else f"{len(right)} of {tried} methods"
    if not count:
        return [f"{who} {text.verb(right, 'has', 'have')} no spike, like the true solution"]
    spikes = {1: "the single true spike", 2: "both spikes"}.get(count, f"all {count} spikes")
    return [f"{who} {text.verb(right, 'fires', 'fire')} {spikes}", _on_timing(right, truth, unit)]


def _on_timing(right: Sequence[Result], truth: Sketch, unit: str) -> str:
    def shown(time: float | None) -> str:
        return text.with_unit(text.rounded(time, 2), unit or "time units")

    if len(right) == 1:
        delay = right[0][1].spike_times[-1] - truth.spike_times[-1]
        which = "its last" if truth.spike_count != 1 else "it"
        return f"{which} is {shown(abs(delay))} {'late' if delay > 0 else 'early'}"
    best = shown(min(run.measured["Timing error"] or 0 for _, run in right))
    methods = [method for method, run in right if shown(run.measured["Timing error"]) == best]
    if len(methods) == len(right):
        return f"their timing is off by up to {best}"
    spikes = "it" if truth.spike_count == 1 else "them"
    return f"{_names(methods)} {text.verb(methods, 'times', 'time')} {spikes} best, within {best}"


def _miss(result: Sketch, truth: Sketch, column: str) -> float:
    value, true = result.measured[column], truth.measured[column]
    return abs(value / true - 1) if value is not None and true else float("inf")


def _on_size(
    stable: Sequence[Result], truth: Sketch, tried: int, column: str, name: str
) -> list[str]:
    def gives(result: Result) -> str:
        method, value = _names([result[0]]), result[1].measured[column]
        if value is None:
            return f"{method} completes no settled cycle"
        return f"{method} gives {text.fixed(value, 2)}"

    ranked = sorted(stable, key=lambda result: _miss(result[1], truth, column))
    close = [method for method, run in stable if _miss(run, truth, column) <= CLOSE]
    goal = f"within {CLOSE:.0%} of the true {name}, {text.fixed(truth.measured[column], 2)}"
    if not close:
        return [f"no method comes {goal}", gives(ranked[0])]
    who = _names(close)
    if who[0].isdigit() and len(close) == tried:
        who = f"all {who}"
    clause = f"{who} {text.verb(close, 'comes', 'come')} {goal}"
    return [clause] if len(close) == len(stable) else [clause, gives(ranked[-1])]
