"""What a run must keep of the true solution, and how closely."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.runs.behaviour import behaviour_of
from solvers.runs.run import Run
from solvers.system.behaviour import Behaviour
from solvers.system.model import Model

# "cycle" is what "timing" means for an oscillator. "shape" is the same with a separate verdict on
# the size and on the period, which is how an oscillator is judged where nobody has set a goal.
Criterion = Literal["timing", "count", "trace", "apd", "cycle", "shape"]
CRITERIA: tuple[Criterion, ...] = ("timing", "count", "trace", "apd")  # that a user can ask for

CLOSE = 0.02  # of a cycle's size or period: about the thickness of its line in a portrait
_USUAL_FRACTION = 0.01  # of a trace or a cycle: an error that cannot be seen in a plot
_USUAL_APD_ERROR = 1.0  # ms; papers give an APD90 in whole ms
_MIN_HEART_STEP = 0.005  # ms. A step that resolves a beat lies between 0.01 and 3.
_MIN_DURATION = 5  # ms. Nobody runs a cell for less.
_MIN_HEART_DURATION = 20  # ms. No beat is over so soon.
_USUAL_TIMING_STEPS = 1.25  # of the model's step, which follows its time scale: 0.5 ms for a squid

_KEPT = {
    "timing": "every spike",
    "count": "every spike",
    "trace": "every trace",
    "apd": "APD90",
    "cycle": "period and amplitude",
    "shape": "size and period",
}


@dataclass(frozen=True)
class Goal:
    """A criterion with its tolerance. `str(goal)` says it in words."""

    criterion: Criterion = "count"
    tolerance: float = math.inf
    time_unit: str = ""

    @property
    def kind(self) -> Literal["time", "fraction"]:
        """What the tolerance and a run's error are."""
        return "time" if self.criterion in ("timing", "count", "apd") else "fraction"

    @property
    def asked_as(self) -> Criterion:
        """The one of CRITERIA that leads to this goal."""
        return "timing" if self.criterion == "cycle" else self.criterion

    @property
    def unit(self) -> str:
        """The unit in which people are shown the tolerance and an error."""
        return self.time_unit if self.kind == "time" else "%"

    def in_unit(self, error: float) -> float:
        return error if self.kind == "time" else 100 * error

    def sentence(self, space: str = " ") -> str:
        """What follows "keep", such as "every spike within 0.5 ms". `space` goes before the unit."""
        kept = _KEPT[self.criterion]
        if self.criterion == "count":
            return kept
        amount = f"{self.in_unit(self.tolerance):.12g}"
        if self.kind == "fraction" or not self.unit:
            return f"{kept} within {amount}{self.unit}"
        return f"{kept} within {amount}{space}{self.unit}"

    def __str__(self) -> str:
        return f"keep {self.sentence()}"


KEEP_THE_COUNT = Goal()


def goal_of(model: Model, criterion: Criterion = "timing", tolerance: float | None = None) -> Goal:
    """The goal that a user means by a criterion on this model. None gives the usual tolerance."""
    if criterion == "count":
        return Goal("count", math.inf, model.time_unit)
    if criterion == "timing" and model.behaviour is Behaviour.OSCILLATING:
        criterion = "cycle"
    if tolerance is None:
        tolerance = _usual_tolerance(model, criterion)
    return Goal(criterion, tolerance, model.time_unit)


def _usual_tolerance(model: Model, criterion: Criterion) -> float:
    if criterion == "timing":
        return float(f"{_USUAL_TIMING_STEPS * model.time_scale:.2g}")
    if criterion == "apd":
        return _USUAL_APD_ERROR * _millisecond(model)
    return _USUAL_FRACTION


def _millisecond(model: Model) -> float:
    """In the model's time. Where that has no unit, its time scales tell seconds from ms."""
    if model.time_unit:
        return 1.0
    is_in_seconds = model.duration < _MIN_DURATION
    if model.behaviour is Behaviour.BEATING:
        is_in_seconds = model.time_scale < _MIN_HEART_STEP or model.duration < _MIN_HEART_DURATION
    return 1e-3 if is_in_seconds else 1.0


def applied_goal(goal: Goal, truth: Run) -> Goal:
    """The same goal, unless it is about spikes and the true solution has none."""
    if goal.criterion in ("timing", "count") and behaviour_of(truth) is Behaviour.QUIET:
        return goal_of(truth.model, "trace")
    return goal


def usual_goal(truth: Run) -> Goal:
    """The goal by which a run is right or wrong where nobody has set one."""
    if behaviour_of(truth) is Behaviour.OSCILLATING and _is_steady(truth):
        return Goal("shape", CLOSE)  # its count depends only on where the run ends
    return applied_goal(goal_of(truth.model, "count"), truth)


def _is_steady(truth: Run) -> bool:
    """Whether the later half of the cycles are equally long, and can be trusted."""
    later_periods = np.diff(truth.spike_times)[len(truth.spike_times) // 2 - 1 :]
    return truth.status == "ok" and np.ptp(later_periods) < CLOSE * later_periods.mean()
