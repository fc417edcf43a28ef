"""A column's measurements over its seeds, how they stand to the reference's, and the verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from layouts import text
from solvers.networks.run import NetworkRun

TOLERANCE = 0.05
JUDGED = {"mean_rate": ("mean rate", "low", "high"), "rhythm": ("rhythm", "slow", "fast")}


@dataclass(frozen=True)
class Measured:
    """All that is kept of a run that is not drawn."""

    status: str
    message: str
    spike_count: int | None
    mean_rate: float | None
    rhythm: float | None
    synchrony: float | None
    evaluations: int


def measured(run: NetworkRun) -> Measured:
    return Measured(*(getattr(run, name) for name in Measured.__dataclass_fields__))


class Estimate(NamedTuple):
    mean: float
    spread: float | None  # the standard deviation over seeds


def estimate(runs: Sequence[Measured], name: str) -> Estimate | None:
    """None unless every seed has a value."""
    values = [getattr(run, name) for run in runs]
    if not values or None in values:
        return None
    return Estimate(float(np.mean(values)), float(np.std(values, ddof=1)) if values[1:] else None)


def worst(runs: Sequence[Measured]) -> Measured:
    return max(runs, key=lambda run: ("ok", "warning", "unstable").index(run.status))


def deviation(runs: Sequence[Measured], reference: Sequence[Measured], name: str) -> float | None:
    """As a fraction of the reference, over the seeds that both have run."""
    shared = min(len(runs), len(reference))
    own, true = estimate(runs[:shared], name), estimate(reference[:shared], name)
    return own.mean / true.mean - 1 if own and true and true.mean else None


class Standing(NamedTuple):
    kind: Literal["within", "unclear", "off", "unstable"]
    size: float = 0  # of the largest deviation
    fault: str = ""  # follows the method's name


def standing(runs: Sequence[Measured], reference: Sequence[Measured], chaotic: bool) -> Standing:
    if worst(runs).status == "unstable":
        return Standing("unstable")
    found = [Standing("within")]
    for name, (noun, below, above) in JUDGED.items():
        own, true = estimate(runs, name), estimate(reference, name)
        if not true or not own or not true.mean:
            if true and not own:
                found.append(Standing("off", 1, " shows no clear rhythm"))
            elif own and own.mean and true:
                found.append(Standing("off", 1, " fires where the reference is silent"))
        elif (size := abs(own.mean / true.mean - 1)) > TOLERANCE:
            fault = (
                f"'s {noun} is {size:.{0 if size > 0.095 else 1}%} {below if own < true else above}"
            )
            is_noise = chaotic and (true.spread is None or size * true.mean <= true.spread)
            found.append(Standing("unclear" if is_noise else "off", size, fault))
    return max(found, key=lambda one: (one.kind == "off", one.size))


def verdict(
    h: float,
    columns: Mapping[str, Sequence[Measured]],
    reference: Sequence[Measured],
    chaotic: bool,
) -> str:
    if worst(reference).status == "unstable":
        return f"There is no reference to judge by. {worst(reference).message}"
    standings = {title: standing(runs, reference, chaotic) for title, runs in columns.items()}

    def named(kind: str) -> list[str]:
        return [text.mid_sentence(title) for title, one in standings.items() if one.kind == kind]

    has_rhythm, is_silent = estimate(reference, "rhythm"), not any(r.spike_count for r in reference)
    kept = f"the mean rate{' and the rhythm' if has_rhythm else ''} within {TOLERANCE:.0%}"
    kept = "the network silent, as it should be" if is_silent else kept
    strays = [title for title, runs in columns.items() if worst(runs).status == "warning"]
    strays = [title for title in map(text.mid_sentence, strays) if title in named("within")]
    good = [title for title in named("within") if title not in strays]
    clauses = [f"{text.listed(good) or 'no method'} {'keeps' if len(good) < 2 else 'keep'} {kept}"]
    if kind := next((kind for kind in ("off", "unclear") if named(kind)), None):
        title = max(
            (title for title, one in standings.items() if one.kind == kind),
            key=lambda title: standings[title].size,
        )
        clauses.append(text.mid_sentence(title) + standings[title].fault)
        if kind == "unclear" and reference[1:]:
            clauses[-1] += ", which is within the spread over seeds"
        elif kind == "unclear":
            clauses[-1] += ", but here one seed proves little"
    if strays:
        deed = f"{text.verb(strays, 'keeps', 'keep')} {kept}"
        deed = f"{text.verb(strays, 'does', 'do')} too" if good else deed
        clause = f"{text.listed(strays)} {deed}, but with gates outside [0, 1]"
        clauses[bool(good) : 1] = [clause]
    if failed := named("unstable"):
        clauses.append(f"{text.listed(failed)} {text.verb(failed, 'is', 'are')} unstable")
    return f"At h = {text.quantity(h, 'ms')}, {'; '.join(clauses)}."
