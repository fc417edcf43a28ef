"""One sentence on how the methods compare with a network's reference."""

from collections.abc import Mapping, Sequence

from layouts.components import text
from solvers.methods import Method
from solvers.networks import NETWORK_TOLERANCE, Summary, estimate, standing, worst_health


def network_headline(
    h: float,
    columns: Mapping[Method, Sequence[Summary]],
    reference: Sequence[Summary],
    chaotic: bool,
) -> str:
    """Return which methods are right, which one is furthest off, and which are unstable."""
    health = worst_health(reference)
    if health.status == "unstable":
        return f"There is no reference to judge by. {health.message}"
    standings = {method: standing(runs, reference, chaotic) for method, runs in columns.items()}

    def methods_that_are(kind: str) -> list[Method]:
        return [method for method in standings if standings[method].kind == kind]

    def largest_fault(methods: list[Method]) -> str:
        furthest = max(methods, key=lambda method: standings[method].size)
        return text.names([furthest]) + standings[furthest].fault

    clauses = _success_clauses(methods_that_are("right"), methods_that_are("warning"), reference)
    if off := methods_that_are("off"):
        clauses.append(largest_fault(off))
    elif unclear := methods_that_are("unclear"):
        clauses.append(f"{largest_fault(unclear)}, {_doubt(len(reference))}")
    if unstable := methods_that_are("unstable"):
        clauses.append(f"{text.with_verb(unstable, 'is', 'are')} unstable")
    return f"At {text.step(h, 'ms')}, {'; '.join(clauses)}."


def _success_clauses(
    right: list[Method], straying: list[Method], reference: Sequence[Summary]
) -> list[str]:
    """Return the clauses on the methods that match the reference, with sound or straying gates."""
    goal = _goal(reference)
    caveat = "but with gates outside [0, 1]"
    if right:
        clauses = [f"{text.with_verb(right, 'keeps', 'keep')} {goal}"]
        if straying:
            clauses.append(f"{text.with_verb(straying, 'does', 'do')} too, {caveat}")
        return clauses
    if straying:
        return [f"{text.with_verb(straying, 'keeps', 'keep')} {goal}, {caveat}"]
    return [f"no method keeps {goal}"]


def _goal(reference: Sequence[Summary]) -> str:
    """Return what a method must keep, as the object of that verb."""
    if not any(run.spike_count for run in reference):
        return "the network silent, as it should be"
    if estimate(reference, "rhythm"):
        return f"the mean rate and the rhythm within {NETWORK_TOLERANCE:.0%}"
    return f"the mean rate within {NETWORK_TOLERANCE:.0%}"


def _doubt(seeds: int) -> str:
    if seeds > 1:
        return "which is within the spread over seeds"
    return "but here one seed proves little"
