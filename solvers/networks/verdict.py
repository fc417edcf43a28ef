"""A method's measurements over several seeds, and how they stand to the reference's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from solvers.networks.run import NetworkRun
from solvers.runs.status import Health, Status

NETWORK_TOLERANCE = 0.05
_JUDGED = {"mean_rate": ("mean rate", "low", "high"), "rhythm": ("rhythm", "slow", "fast")}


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
    return Summary(*(getattr(run, name) for name in Summary.__dataclass_fields__))


class Estimate(NamedTuple):
    mean: float
    spread: float | None  # the standard deviation over seeds


def estimate(runs: Sequence[Summary], name: str) -> Estimate | None:
    """None unless every seed has a value."""
    values = [getattr(run, name) for run in runs]
    if not values or None in values:
        return None
    return Estimate(float(np.mean(values)), float(np.std(values, ddof=1)) if values[1:] else None)


def worst(runs: Sequence[Summary]) -> Health:
    return max((run.health for run in runs), key=lambda one: get_args(Status).index(one.status))


def deviation(runs: Sequence[Summary], reference: Sequence[Summary], name: str) -> float | None:
    """As a fraction of the reference, over the seeds that both have run."""
    shared = min(len(runs), len(reference))
    own, true = estimate(runs[:shared], name), estimate(reference[:shared], name)
    return own.mean / true.mean - 1 if own and true and true.mean else None


class Standing(NamedTuple):
    kind: Literal["right", "warning", "unclear", "off", "unstable"]
    size: float = 0  # of the largest deviation
    fault: str = ""  # follows the method's name

    @property
    def brief(self) -> str:
        """The fault on its own, or nothing for a run that is right."""
        return self.fault.removeprefix("'s").strip() or self.kind * (self.kind != "right")


def standing(runs: Sequence[Summary], reference: Sequence[Summary], chaotic: bool) -> Standing:
    if worst(runs).status == "unstable":
        return Standing("unstable")
    found = [Standing("right" if worst(runs).status == "ok" else "warning")]
    for name, (noun, below, above) in _JUDGED.items():
        own, true = estimate(runs, name), estimate(reference, name)
        if not true or not own or not true.mean:
            if true and not own:
                found.append(Standing("off", 1, " shows no clear rhythm"))
            elif own and own.mean and true:
                found.append(Standing("off", 1, " fires where the reference is silent"))
        elif (size := abs(own.mean / true.mean - 1)) > NETWORK_TOLERANCE:
            fault = (
                f"'s {noun} is {size:.{0 if size > 0.095 else 1}%} {below if own < true else above}"
            )
            is_noise = chaotic and (true.spread is None or size * true.mean <= true.spread)
            found.append(Standing("unclear" if is_noise else "off", size, fault))
    return max(found, key=lambda one: (one.kind == "off", one.size))
