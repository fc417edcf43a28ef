"""Whether a run is ok, has a warning, or is unstable: the one judge, for cells and networks."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats
from solvers.system.model import Model
from solvers.truth.driver import Solution

Status = Literal["ok", "warning", "unstable"]


class Health(NamedTuple):
    status: Status
    message: str
    time: float | None = None  # of the warning or the failure
    brief: str = ""  # the trouble, to go under a heading that gives the status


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


def stepped_health(model: Model, records: NDArray[np.void], h: float, place: str = "") -> Health:
    """Of the first lane to fail, or else of the first to stray. `place` takes that lane's number."""
    has_failed = records["failure_step"].any()
    steps = records["failure_step" if has_failed else "stray_step"]
    if not steps.any():
        return Health("ok", "The run stayed stable.")
    lane = int(np.where(steps, steps, np.inf).argmin())
    record, time, place = records[lane], int(steps[lane]) * h, place.format(lane)
    if not has_failed:
        brief = f"Gate {model.names[record['stray_variable']]} leaves [0, 1]{place} at {_moment(model, time)}"
        return Health("warning", f"{brief}. Try a smaller step.", time, brief)
    variable, value = model.variables[record["failure_variable"]], record["failure_value"]
    name = f"gate {variable.name}" if variable.gate else variable.name
    reason = f"{name} overflows"
    if np.isfinite(value):
        size = f"{abs(value):,.0f}" if 100 <= abs(value) < 1e6 else f"{abs(value):.3g}"
        reason = f"{name} reaches {'−' if value < 0 else ''}{size} {variable.unit}".rstrip()
    brief = f"at {_moment(model, time)}: {reason}{place}"
    return Health("unstable", f"Unstable {brief}. Try a smaller step.", time, brief)


def true_health(model: Model, solution: Solution, tolerance: float, suspects: str) -> Health:
    if solution.is_complete:
        return Health("ok", f"Solved by LSODA to a tolerance of {tolerance:g}.")
    end = float(solution.t[-1])
    brief = f"cannot be followed past {_moment(model, end)}"
    return Health("unstable", f"The true solution {brief}. Check {suspects}.", end, brief)


def _moment(model: Model, time: float) -> str:
    return f"t = {time:.6g} {model.time_unit}".rstrip()
