"""What judging a run gives: findings, and the verdict that is their list."""

import math
from enum import Enum, auto
from typing import NamedTuple


class Topic(Enum):
    """What a finding is about."""

    STABILITY = auto()
    SPIKE_COUNT = auto()
    WARNING = auto()  # the run broke a law, as a gate does that leaves [0, 1]
    SIZE = auto()  # of a cycle
    PERIOD = auto()
    GOAL = auto()  # the error to which the goal's tolerance applies
    APD = auto()
    TRACE = auto()
    LATE_RATE = auto()  # after the true solution can no longer be trusted


class Finding(NamedTuple):
    """One thing that was measured on a run, beside what it should be."""

    topic: Topic
    words: str  # a few, for the fault: "6 of 7 spikes"
    found: float = math.nan
    expected: float = math.nan  # the true value; for the goal, its tolerance
    unit: str = ""
    fails: bool = True  # if not, it is only worth a note

    @property
    def change(self) -> float:
        """How far the value is above the true one, as a fraction of that."""
        return self.found / self.expected - 1


class Verdict(NamedTuple):
    """A run is right if none of the findings fails it. The gravest comes first."""

    findings: tuple[Finding, ...] = ()

    def on(self, *topics: Topic) -> Finding | None:
        """The first finding on any of these topics."""
        return next((finding for finding in self.findings if finding.topic in topics), None)

    @property
    def fault(self) -> str:
        """Why the run is wrong, or an empty text if it is right."""
        return next((finding.words for finding in self.findings if finding.fails), "")

    @property
    def error(self) -> float:
        """What the goal's tolerance applies to. It is infinite if it could not be measured."""
        finding = self.on(Topic.GOAL)
        return finding.found if finding else math.inf

    @property
    def size_error(self) -> float:
        """How far a cycle's size is off, as a fraction. It is 0 where size plays no part."""
        finding = self.on(Topic.SIZE)
        return abs(finding.change) if finding else 0.0
