"""Whether a run is ok, has a warning, or is unstable: the one judge, for cells and networks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Range
from solvers.system.model import Model, Variable
from solvers.truth.driver import Solution

Status = Literal["ok", "warning", "unstable"]

_SMALLER = "Try a smaller step."
_MOST_TERMS = 4


class Health(NamedTuple):
    status: Status
    event: str  # a sentence
    time: float | None = None  # of the warning or the failure
    brief: str = ""  # the trouble, to go under a heading that gives the status
    fault: str = ""  # a warning, as a verdict gives it
    remedy: str = ""
    variable: int | None = None  # that left its range
    allowed: Range | None = None

    @property
    def message(self) -> str:
        return f"{self.event} {self.remedy}".rstrip()

    def advising(self, remedy: str) -> "Health":
        return self._replace(remedy=remedy)


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """What every kind of run has."""

    model: Model
    h: float | None  # None for the true solution
    t: Floats
    spike_times: Floats
    health: Health
    evaluations: int  # of all a and b, for each cell

    @property
    def status(self) -> Status:
        return self.health.status

    @property
    def message(self) -> str:
        return self.health.message

    @property
    def status_time(self) -> float | None:
        return self.health.time

    @property
    def spike_count(self) -> int | None:
        return None if self.status == "unstable" else len(self.spike_times)


def statuses(records: NDArray[np.void]) -> NDArray[np.str_]:
    """Of each lane, from the monitor's records."""
    return np.where(
        records["failure_step"], "unstable", np.where(records["stray_step"], "warning", "ok")
    )


def stepped_health(
    model: Model,
    records: NDArray[np.void],
    h: float,
    place: str = "",
    sums: Sequence[Floats] = (),
    undefined: str = "",
) -> Health:
    """Of the first lane to fail, or else of the first to stray. `place` takes that lane's number.

    `sums` are the weights of the conserved ones, and `undefined` names a formula that is to blame.
    """
    has_failed = records["failure_step"].any()
    steps = records["failure_step" if has_failed else "stray_step"]
    if not steps.any():
        return Health("ok", "The run stayed stable.")
    lane = int(np.where(steps, steps, np.inf).argmin())
    record, time, place = records[lane], int(steps[lane]) * h, place.format(lane)
    if has_failed:
        index = int(record["failure_variable"])
        reason = undefined or _excess(model.variables[index], record["failure_value"])
        brief = f"at {moment(model, time)}: {reason}{place}"
        return Health("unstable", f"Unstable {brief}.", time, brief, "", _SMALLER, index)
    if (index := int(record["stray_variable"])) >= len(model.names):
        fault = deed = f"{_written(sums[index - len(model.names)], model)} is not conserved"
        brief = f"{deed}{place} from {moment(model, time)}"
        return Health("warning", f"{brief}.", time, brief, fault, _SMALLER)
    fault = deed = f"{model.names[index]} goes negative"
    if model.variables[index].gate:
        fault, deed = "a gate leaves [0, 1]", f"Gate {model.names[index]} leaves [0, 1]"
    brief = f"{deed}{place} at {moment(model, time)}"
    return Health("warning", f"{brief}.", time, brief, fault, _SMALLER, index)


def _excess(variable: Variable, value: float) -> str:
    name = f"gate {variable.name}" if variable.gate else variable.name
    if not np.isfinite(value):
        return f"{name} overflows"
    size = f"{abs(value):,.0f}" if 100 <= abs(value) < 1e6 else f"{abs(value):.3g}"
    return f"{name} reaches {'−' if value < 0 else ''}{size} {variable.unit}".rstrip()


def _written(weights: Floats, model: Model) -> str:
    terms = [
        f"{'+' if w > 0 else '−'} {f'{abs(w):.3g} ' * (f'{abs(w):.3g}' != '1')}{name}"
        for w, name in zip(weights, model.names, strict=True)
        if w
    ]
    shown = terms if len(terms) <= _MOST_TERMS else [*terms[:2], "+ …", terms[-1]]
    return " ".join(shown).removeprefix("+ ")


def true_health(
    model: Model, solution: Solution, tolerance: float, suspects: str, undefined: str = ""
) -> Health:
    if solution.is_complete:
        return Health("ok", f"Solved by LSODA to a tolerance of {tolerance:g}.")
    end = float(solution.t[-1])
    brief = (
        f"cannot be followed past {moment(model, end)}{', because ' * bool(undefined)}{undefined}"
    )
    return Health(
        "unstable", f"The true solution {brief}.", end, brief, remedy=f"Check {suspects}."
    )


def parted_health(model: Model, time: float) -> Health:
    """Of a true solution from which a second one parts."""
    brief = f"can be trusted only up to {moment(model, time)}"
    why = "There it parts from a solution at another tolerance, as happens in chaos."
    return Health("warning", f"The true solution {brief}. {why}", time, brief)


def moment(model: Model, time: float) -> str:
    return f"t = {time:.6g} {model.time_unit}".rstrip()
