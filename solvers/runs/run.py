"""The result of one simulation, and what can be measured on it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvers.core.arrays import Floats, Range
from solvers.core.checks import InputError, quoted
from solvers.core.work import Work, finish
from solvers.engine.evaluation import outputs_of
from solvers.methods.families import Method
from solvers.models import MODELS
from solvers.runs.causes import undefined_near, with_remedy
from solvers.runs.measure import beat_durations, spike_shapes
from solvers.runs.status import Health, Outcome, parted_health, true_health
from solvers.system.forcing import constants_at
from solvers.system.presentation import Measure
from solvers.system.problem import Problem
from solvers.truth.checking import parting_time
from solvers.truth.driver import MOST_EVALUATIONS, TOLERANCE
from solvers.truth.problems import spacing_for, true_solution

_GLANCE = (
    1_000_000,
    1e-7,
)  # the evaluations and the tolerance of a true solution that explains a fault


@dataclass(frozen=True, eq=False, repr=False)
class Run(Outcome):
    """A trace and its measurements. A measurement that the run does not support is None."""

    problem: Problem
    states: Floats  # [variable, sample]
    method: Method | None = None  # None for the true solution

    @cached_property
    def message(self) -> str:
        """Whether a smaller step could help depends on the true solution, which is found for it."""
        if self.method and self.status != "ok":
            with suppress(InputError):
                return self.health_beside(finish(run_reference(self.problem, *_GLANCE))).message
        return self.health.message

    def health_beside(self, truth: "Run") -> Health:
        if not self.method or self.status == "ok":
            return self.health
        return with_remedy(self.health, self.method, self.problem, truth.health, truth.states)

    @property
    def trusted_until(self) -> float:
        """For the true solution, the time after which its own error is too large; else its end."""
        is_cut = self.h is None and self.status_time is not None
        return (self.status_time or 0.0) if is_cut else self.problem.duration

    @cached_property
    def extents(self) -> Floats:
        """[lowest or highest, variable]"""
        return np.array([self.states.min(axis=1), self.states.max(axis=1)])

    def __getitem__(self, name: str) -> Floats:
        """A variable, or an auxiliary quantity of a model from a file."""
        model = self.model
        if (output := model.spelling(name, model.equations.outputs)) is not None:
            return np.asarray(self._outputs[list(model.equations.outputs).index(output)])
        return np.asarray(self.states[model.index(name)])

    @cached_property
    def _outputs(self) -> Floats:
        model, constants = self.model, constants_at(self.problem, self.t)
        return outputs_of(model.equations)(self.t, self.states, constants)

    def __repr__(self) -> str:
        outcome = self.message if self.spike_count is None else f"{self.spike_count} spikes"
        return f"<Run of {self.model.name}, {self.status}: {outcome}>"

    @property
    def period(self) -> float | None:
        """The mean interval between spikes."""
        if (self.spike_count or 0) < 2:
            return None
        return float(self.spike_times[-1] - self.spike_times[0]) / (len(self.spike_times) - 1)

    @property
    def frequency(self) -> float | None:
        """One over the period: in Hz where time is in ms, and otherwise per unit of time."""
        return None if self.period is None else self.model.rate_unit[0] / self.period

    @property
    def peak(self) -> float | None:
        """The spikes' mean peak."""
        return _mean(self.shapes[0])

    @property
    def width(self) -> float | None:
        """The spikes' mean width at half height."""
        return _mean(self.shapes[1])

    @property
    def apd90(self) -> float | None:
        """The action potentials' mean duration, from the spike's time to 90% repolarisation."""
        return _mean(self.beats)

    @cached_property
    def beats(self) -> Floats:
        """Each spike's APD90, or NaN if the next spike or the run's end comes first."""
        spikes = self.spike_times[: self.spike_count or 0]
        return beat_durations(self.t, self[self.model.watch], spikes)

    def timing_error(self, truth: "Run") -> float | None:
        """The largest distance between a spike and the true, trusted spike of the same number."""
        if not isinstance(truth, Run):
            raise InputError(f"timing_error needs a run from reference(), not {quoted(truth)}.")
        known = np.searchsorted(truth.spike_times, truth.trusted_until, side="right")
        shared = min(self.spike_count or 0, truth.spike_count or 0, int(known))
        if not shared:
            return None
        return float(np.abs(self.spike_times[:shared] - truth.spike_times[:shared]).max())

    @cached_property
    def mean_radius(self) -> float | None:
        return self._from_theory("mean_radius")

    @cached_property
    def return_point(self) -> Range | None:
        return self._from_theory("return_point")

    def measured(self, measure: Measure, truth: "Run") -> float | None:
        if measure.key == "timing_error":
            return self.timing_error(truth)
        name, item = measure.item_of or (measure.key, None)
        value = getattr(self, name) if hasattr(Run, name) else self._from_theory(name)
        return value if value is None or item is None else value[item]

    def _from_theory(self, name: str) -> Any:
        if not (measure := getattr(self.problem.theory, name, None)):
            owners = [m.name for m in MODELS.values() if hasattr(m.presentation.theory, name)]
            raise InputError(f"{name} belongs to {', '.join(owners)} only.")
        if self.status == "unstable":
            return None
        return measure(self.t, self.states, self.spike_times, self.h is None)

    @cached_property
    def shapes(self) -> Floats:
        """Each spike's peak, width and trough, in rows."""
        spikes = self.spike_times[: self.spike_count or 0]
        if not self.model.has_threshold:  # a reset has no shape
            return np.full((3, len(spikes)), np.nan)
        return spike_shapes(self.t, self[self.model.watch], spikes, self.problem.rearm)


def run_reference(
    problem: Problem, most_evaluations: int = MOST_EVALUATIONS, tolerance: float = TOLERANCE
) -> Work[Run]:
    """The true solution, before its own error is `checked`."""
    found, undefined = (yield from true_solution(problem, most_evaluations, tolerance)), ""
    if not found.is_complete:
        reach = 2 * spacing_for(problem, most_evaluations)
        undefined = undefined_near(problem, found.t[-1], found.traces[:, -1], reach)
    suspects = "that formula, " * bool(undefined) + "the parameters and the start"
    health = true_health(problem.model, found, tolerance, suspects, undefined)
    outcome = problem.model, None, found.t, found.spike_times, health, found.evaluations
    return Run(*outcome, problem, found.traces)


def checked(truth: Run, most_evaluations: int = MOST_EVALUATIONS) -> Work[Run]:
    """The same true solution, with a warning if it cannot be trusted to its end."""
    if truth.status == "unstable":
        return truth
    time = yield from parting_time(truth.problem, truth.t, truth.states, most_evaluations)
    return truth if time is None else replace(truth, health=parted_health(truth.model, time))


def measures_of(problem: Problem) -> list[Measure]:
    """The model's own, then those of every run."""
    model = problem.model
    return [
        *problem.theory.measures,
        Measure("timing_error", "Timing error", model.time_unit),
        Measure("frequency", "Frequency", model.rate_unit[1], digits=4),
        Measure("peak", "Peak", model.watched.unit),
        Measure("width", "Width", model.time_unit),
        *[Measure("apd90", "APD90", model.time_unit, digits=4)] * model.experiment.is_heart,
    ]


def _mean(samples: Floats) -> float | None:
    known = samples[np.isfinite(samples)]
    return float(known.mean()) if known.size else None
