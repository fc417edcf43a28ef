"""A method's measurements over several seeds, and how they stand to the reference's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from solvers.networks.run import NetworkRun
from solvers.runs.status import Health, Status

NETWORK_TOLERANCE = 0.05  # the largest relative error in a rate or a rhythm that counts as right
_WHOLE_PERCENT_FROM = 0.095  # a smaller error keeps a decimal, or 5.2% would read as the tolerance


class _Measure(NamedTuple):
    """A field of `Summary` that a method is judged by, and the words for its error."""

    field: str
    noun: str
    if_below: str
    if_above: str


_JUDGED = (
    _Measure("mean_rate", "mean rate", "low", "high"),
    _Measure("rhythm", "rhythm", "slow", "fast"),
)


@dataclass(frozen=True)
class Summary:
    """All that is kept of a run that is not drawn."""

    health: Health
    spike_count: int | None
    mean_rate: float | None
    rhythm: float | None
    synchrony: float | None
    evaluations: int


def summary_of(run: NetworkRun) -> Summary:
    return Summary(
        run.health, run.spike_count, run.mean_rate, run.rhythm, run.synchrony, run.evaluations
    )


class Estimate(NamedTuple):
    mean: float
    spread: float | None  # the standard deviation over seeds


def estimate(runs: Sequence[Summary], name: str) -> Estimate | None:
    """Return the mean and the spread of a field over the seeds, or None if any seed lacks it."""
    values = [getattr(run, name) for run in runs]
    if not values or None in values:
        return None
    spread = float(np.std(values, ddof=1)) if len(values) > 1 else None
    return Estimate(float(np.mean(values)), spread)


def worst_health(runs: Sequence[Summary]) -> Health:
    """Return the health of the run that fared worst."""
    best_first = get_args(Status)
    return max((run.health for run in runs), key=lambda health: best_first.index(health.status))


def deviation(runs: Sequence[Summary], reference: Sequence[Summary], name: str) -> float | None:
    """Return the relative error of a field, over the seeds that both have run."""
    shared = min(len(runs), len(reference))
    own = estimate(runs[:shared], name)
    true = estimate(reference[:shared], name)
    if own is None or true is None or true.mean == 0:
        return None
    return own.mean / true.mean - 1


class Standing(NamedTuple):
    """How a method stands to the reference. It is "unclear" if chaos could explain its error."""

    kind: Literal["right", "warning", "unclear", "off", "unstable"]
    size: float = 0  # of the largest relative error
    fault: str = ""  # the rest of a sentence that begins with the method's name

    @property
    def brief(self) -> str:
        """The fault on its own, or nothing for a run that is right."""
        if self.fault:
            return self.fault.removeprefix("'s").strip()
        return "" if self.kind == "right" else self.kind


def standing(runs: Sequence[Summary], reference: Sequence[Summary], chaotic: bool) -> Standing:
    """Return the method's gravest fault, or else how healthy its runs are."""
    status = worst_health(runs).status
    if status == "unstable":
        return Standing("unstable")
    faults = []
    for measure in _JUDGED:
        own = estimate(runs, measure.field)
        true = estimate(reference, measure.field)
        if fault := _fault(measure, own, true, chaotic):
            faults.append(fault)
    if faults:
        return max(faults, key=lambda fault: (fault.kind == "off", fault.size))
    return Standing("right" if status == "ok" else "warning")


def _fault(
    measure: _Measure, own: Estimate | None, true: Estimate | None, chaotic: bool
) -> Standing | None:
    if true is None:
        return None
    if own is None:  # a stable run always has a mean rate, so this is the rhythm
        return Standing("off", 1, " shows no clear rhythm")
    if true.mean == 0:
        return Standing("off", 1, " fires where the reference is silent") if own.mean else None
    error = abs(own.mean / true.mean - 1)
    if error <= NETWORK_TOLERANCE:
        return None
    decimals = 0 if error > _WHOLE_PERCENT_FROM else 1
    direction = measure.if_below if own.mean < true.mean else measure.if_above
    may_be_chance = chaotic and (true.spread is None or error * true.mean <= true.spread)
    kind: Literal["unclear", "off"] = "unclear" if may_be_chance else "off"
    return Standing(kind, error, f"'s {measure.noun} is {error:.{decimals}%} {direction}")
