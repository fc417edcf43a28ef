"""Whether a run of a cell or a network is ok, has a warning or is unstable, and what it says."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Range
from solvers.system.model import Model, Variable
from solvers.truth.driver import Solution

Status = Literal["ok", "warning", "unstable"]

_TRY_SMALLER_STEP = "Try a smaller step."
# A conserved sum with more terms is abridged, to keep its message on one line.
_MAX_TERMS_SHOWN = 4
# Sizes in this range are written as whole numbers, which read better than 1.23e+03.
_WHOLE_NUMBER_RANGE = (100, 1e6)
# For each obstacle that is no blow-up, the reason and the remedy. A variable's name fills the gap.
_SOLVER_FAILURES = {
    "chatter": (
        "the rate of {} jumps there, and points back from both sides",
        "Spikestep's solvers cannot slide along a jump. Put a steep sigmoid in its place, or end "
        "the run earlier.",
    ),
    "overflow": (
        "a formula for {} gives no finite number there",
        "No variable has blown up, so this may be a limit of Spikestep's arithmetic. Cap what may "
        "overflow, as in exp(min(x, 700)), or end the run earlier.",
    ),
    "unknown": (
        "both LSODA and Radau stall there",
        "This is a limit of Spikestep's solvers, and no fault was found in the model. End the run "
        "earlier.",
    ),
}


class Health(NamedTuple):
    """A run's status, with the words that describe it in each place where it is shown."""

    status: Status
    event: str  # a whole sentence: "Gate m leaves [0, 1] at t = 2 ms."
    time: float | None = None  # when the warning or the failure came
    brief: str = ""  # the same, to go under a heading that gives the status
    fault: str = ""  # a warning as a verdict words it: "a gate leaves [0, 1]"
    remedy: str = ""
    variable: int | None = None  # the index of the variable that left its range
    allowed: Range | None = None  # the range that it left
    is_solver_failure: bool = False  # a true solution ended, though the equations may well go on

    @property
    def message(self) -> str:
        return f"{self.event} {self.remedy}".rstrip()

    def with_remedy(self, remedy: str) -> "Health":
        """Return the same health with another remedy."""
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
    """Return each lane's status, from the monitor's records."""
    unless_failed = np.where(records["stray_step"] > 0, "warning", "ok")
    return np.where(records["failure_step"] > 0, "unstable", unless_failed)


def stepped_health(
    model: Model,
    records: NDArray[np.void],
    h: float,
    place: str = "",
    sums: Sequence[Floats] = (),
    undefined: str = "",
) -> Health:
    """Return the health of the first lane to fail, or else of the first to get a warning.

    `place` is a template for that lane's number, such as " in cell {}". `sums` holds the weights of
    the conserved sums. `undefined` describes a formula that is to blame for a failure.
    """
    if records["failure_step"].any():
        lane = _earliest_lane(records["failure_step"])
        return _failure(model, records[lane], h, place.format(lane), undefined)
    if records["stray_step"].any():
        lane = _earliest_lane(records["stray_step"])
        return _warning(model, records[lane], h, place.format(lane), sums)
    return Health("ok", "The run stayed stable.")


def _earliest_lane(steps: NDArray[np.int64]) -> int:
    """Return the lane with the lowest step number, where 0 stands for never."""
    return int(np.where(steps > 0, steps, np.inf).argmin())


def _failure(model: Model, record: np.void, h: float, place: str, undefined: str) -> Health:
    time = int(record["failure_step"]) * h
    index = int(record["failure_variable"])
    reason = undefined or _blow_up_text(model.variables[index], record["failure_value"])
    brief = f"at {moment(model, time)}: {reason}{place}"
    return Health(
        "unstable", f"Unstable {brief}.", time, brief, remedy=_TRY_SMALLER_STEP, variable=index
    )


def _warning(model: Model, record: np.void, h: float, place: str, sums: Sequence[Floats]) -> Health:
    time = int(record["stray_step"]) * h
    when = moment(model, time)
    index = int(record["stray_variable"])
    if index >= len(model.names):  # the monitor numbers the sums after the variables
        fault = f"{_sum_text(sums[index - len(model.names)], model)} is not conserved"
        brief = f"{fault}{place} from {when}"
        return Health("warning", f"{brief}.", time, brief, fault, _TRY_SMALLER_STEP)
    if model.variables[index].gate:
        fault = "a gate leaves [0, 1]"
        brief = f"Gate {model.names[index]} leaves [0, 1]{place} at {when}"
    else:
        fault = f"{model.names[index]} goes negative"
        brief = f"{fault}{place} at {when}"
    return Health("warning", f"{brief}.", time, brief, fault, _TRY_SMALLER_STEP, variable=index)


def _blow_up_text(variable: Variable, value: float) -> str:
    """Return words such as "V reaches −1,250 mV"."""
    name = f"gate {variable.name}" if variable.gate else variable.name
    if not np.isfinite(value):
        return f"{name} overflows"
    sign = "−" if value < 0 else ""
    size = abs(value)
    low, high = _WHOLE_NUMBER_RANGE
    digits = f"{size:,.0f}" if low <= size < high else f"{size:.3g}"
    return f"{name} reaches {sign}{digits} {variable.unit}".rstrip()


def _sum_text(weights: Floats, model: Model) -> str:
    """Return a weighted sum of the variables, written as in "c + 2 b − o"."""
    terms = []
    for weight, name in zip(weights, model.names, strict=True):
        if weight != 0:
            sign = "+" if weight > 0 else "−"
            size = f"{abs(weight):.3g}"
            terms.append(f"{sign} {name}" if size == "1" else f"{sign} {size} {name}")
    if len(terms) > _MAX_TERMS_SHOWN:
        terms = [*terms[:2], "+ …", terms[-1]]
    return " ".join(terms).removeprefix("+ ")


def true_health(
    model: Model,
    solution: Solution,
    tolerance: float,
    suspects: str,
    undefined: str = "",
    cells: int = 1,
) -> Health:
    """Return a true solution's health.

    Only if the equations are what ended it is the user told to check `suspects`. `undefined`
    describes a formula that cannot be computed there.
    """
    if solution.obstacle is None:
        solver = "DOP853 and LSODA" if model.equations.noises else "LSODA"
        return Health("ok", f"Solved by {solver} to a tolerance of {tolerance:g}.")
    kind, entry = solution.obstacle
    name = model.names[entry // cells]
    is_solver_failure = False
    if undefined and kind != "chatter":
        reason = undefined
        remedy = f"Check that formula, {suspects}."
    elif kind == "blow-up":
        reason = f"{name} blows up"
        remedy = f"Check {suspects}."
    else:
        reason, remedy = (text.format(name) for text in _SOLVER_FAILURES[kind])
        is_solver_failure = True
    end = float(solution.t[-1])
    brief = f"cannot be followed past {moment(model, end)}, because {reason}"
    event = f"The true solution {brief}."
    return Health("unstable", event, end, brief, remedy=remedy, is_solver_failure=is_solver_failure)


def parted_health(model: Model, time: float) -> Health:
    """Return the health of a true solution that a second one confirms only up to this time."""
    brief = f"can be trusted only up to {moment(model, time)}"
    why = "There it parts from a solution at another tolerance, as happens in chaos."
    return Health("warning", f"The true solution {brief}. {why}", time, brief)


def moment(model: Model, time: float) -> str:
    """Return words such as "t = 2.5 ms"."""
    return f"t = {time:.6g} {model.time_unit}".rstrip()
