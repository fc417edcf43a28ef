"""The result of one simulation, and what can be measured on it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Lock
from typing import Any

import numpy as np
from cachetools import LRUCache

from solvers.core.arrays import Floats, Range
from solvers.core.checks import InputError, quoted
from solvers.core.work import Work, as_part, finish
from solvers.engine.evaluation import outputs_of
from solvers.methods.families import Method
from solvers.methods.senses import sense_of
from solvers.models import MODELS
from solvers.runs.causes import undefined_near, with_true_remedy
from solvers.runs.measure import Shapes, beat_durations, spike_shapes, unknown_shapes
from solvers.runs.status import Health, Outcome, parted_health, true_health
from solvers.system.forcing import constants_at
from solvers.system.presentation import Measure
from solvers.system.problem import Problem
from solvers.system.senses import Sense, ito_model, senses_differ
from solvers.truth.checking import parting_time
from solvers.truth.driver import MAX_EVALUATIONS, OBSTACLE_REACH, TOLERANCE
from solvers.truth.problems import spacing_for, true_solution

# A rough true solution is enough to tell whether a smaller step could help a failed run.
_ROUGH_EVALUATIONS = 1_000_000
_ROUGH_TOLERANCE = 1e-7
# Itô's true solution costs about what Stratonovich's does, so it is given up at this many times that.
_ITO_COST_FACTOR = 10
_KEPT_ITO_TRUTHS = 2  # a study or a drag of the step asks for the same one many times
# A second solution may cost this many times the first, with a spare for starting at each checkpoint.
_CHECK_COST_FACTOR = 10
_SPARE_EVALUATIONS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Run(Outcome):
    """A trace and its measurements. A measurement that the run does not support is None."""

    problem: Problem
    states: Floats  # [variable, sample]
    method: Method | None = None  # None for the true solution
    is_ito_truth: bool = False

    @property
    def sense(self) -> Sense | None:
        """The equation that it solves, or None unless noise makes Itô's and Stratonovich's differ."""
        if self.method and self.h:
            return sense_of(self.problem, self.method, self.h)
        if not senses_differ(self.problem):
            return None
        return Sense.ITO if self.is_ito_truth else Sense.STRATONOVICH

    @cached_property
    def message(self) -> str:
        """A sentence on the status. For a failed run it solves the true solution, to find a remedy."""
        health = self.health
        if self.method and self.status != "ok":
            with suppress(InputError):
                truth = finish(run_reference(self.problem, _ROUGH_EVALUATIONS, _ROUGH_TOLERANCE))
                health = self.health_beside(truth)
        if self.sense:
            return f"{health.message} It solves {self.sense.equation}."
        return health.message

    def health_beside(self, truth: "Run") -> Health:
        """The run's health, with the remedy that the true solution shows."""
        if not self.method or self.status == "ok":
            return self.health
        return with_true_remedy(self.health, self.method, self.problem, truth.health, truth.states)

    @property
    def trusted_until(self) -> float:
        """For the true solution, the time after which its own error is too large; else its end."""
        if self.h is None and self.status_time is not None:
            return self.status_time
        return self.problem.duration

    @cached_property
    def extents(self) -> Floats:
        """Two rows: each variable's lowest value, and its highest."""
        return np.array([self.states.min(axis=1), self.states.max(axis=1)])

    def __getitem__(self, name: str) -> Floats:
        """A variable, or an auxiliary quantity of a model from a file."""
        model = self.model
        output = model.spelling(name, model.equations.outputs)
        if output is not None:
            return np.asarray(self._outputs[list(model.equations.outputs).index(output)])
        return np.asarray(self.states[model.index(name)])

    @cached_property
    def _outputs(self) -> Floats:
        constants = constants_at(self.problem, self.t)
        return outputs_of(self.model.equations)(self.t, self.states, constants)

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
        return None if self.period is None else self.model.rate_unit.factor / self.period

    @property
    def peak(self) -> float | None:
        """The spikes' mean peak."""
        return _mean(self.shapes.peaks)

    @property
    def width(self) -> float | None:
        """The spikes' mean width at half height."""
        return _mean(self.shapes.widths)

    @property
    def apd90(self) -> float | None:
        """The action potentials' mean duration, from the spike's time to 90% repolarisation."""
        return _mean(self.beats)

    @cached_property
    def beats(self) -> Floats:
        """Each spike's APD90, or NaN if the next spike or the run's end comes first."""
        return beat_durations(self.t, self[self.model.watch], self._counted_spikes)

    def timing_error(self, truth: "Run") -> float | None:
        """The largest distance between a spike and the true, trusted spike of the same number."""
        if not isinstance(truth, Run):
            raise InputError(f"timing_error needs a run from reference(), not {quoted(truth)}.")
        truth = finish(truth_for(self, truth))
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
        """The run's value in one column of a table."""
        if measure.key == "timing_error":
            return self.timing_error(truth)
        if measure.item_of is None:
            return self._by_name(measure.key)
        name, item = measure.item_of
        values = self._by_name(name)
        return None if values is None else values[item]

    def _by_name(self, name: str) -> Any:
        return getattr(self, name) if hasattr(Run, name) else self._from_theory(name)

    def _from_theory(self, name: str) -> Any:
        """A measurement that only some models define."""
        measure = getattr(self.problem.theory, name, None)
        if measure is None:
            owners = [m.name for m in MODELS.values() if hasattr(m.presentation.theory, name)]
            raise InputError(f"{name} belongs to {', '.join(owners)} only.")
        if self.status == "unstable":
            return None
        return measure(self.t, self.states, self.spike_times, self.h is None)

    @cached_property
    def shapes(self) -> Shapes:
        if self.model.spikes_are_resets:  # a reset has no shape
            return unknown_shapes(len(self._counted_spikes))
        trace = self[self.model.watch]
        return spike_shapes(self.t, trace, self._counted_spikes, self.problem.rearm)

    @property
    def _counted_spikes(self) -> Floats:
        """The spike times, of which an unstable run has none."""
        return self.spike_times[: self.spike_count or 0]


def run_reference(
    problem: Problem, max_evaluations: int = MAX_EVALUATIONS, tolerance: float = TOLERANCE
) -> Work[Run]:
    """The true solution, before its own error is `checked`."""
    solution = yield from true_solution(problem, max_evaluations, tolerance)
    undefined = ""
    if solution.obstacle:
        reach = OBSTACLE_REACH * spacing_for(problem, max_evaluations)
        undefined = undefined_near(problem, solution.t[-1], solution.traces[:, -1], reach)
    suspects = "the parameters and the start"
    return Run(
        model=problem.model,
        h=None,
        t=solution.t,
        spike_times=solution.spike_times,
        health=true_health(problem.model, solution, tolerance, suspects, undefined),
        evaluations=solution.evaluations,
        problem=problem,
        states=solution.traces,
    )


def checked(truth: Run, max_evaluations: int = MAX_EVALUATIONS) -> Work[Run]:
    """The same true solution, with a warning if it cannot be trusted to its end."""
    if truth.status == "unstable":
        return truth
    affordable = min(max_evaluations, _CHECK_COST_FACTOR * truth.evaluations + _SPARE_EVALUATIONS)
    time = yield from parting_time(truth.problem, truth.t, truth.states, affordable)
    if time is None:
        return truth
    return replace(truth, health=parted_health(truth.model, time))


_ito_truths = LRUCache[Problem, Run](_KEPT_ITO_TRUTHS)
_ito_truths_lock = Lock()


def truth_for(run: Run, truth: Run) -> Work[Run]:
    """The true solution to hold a run to: `truth`, or that of Itô's equation if the run solves it."""
    if run.sense is not Sense.ITO or truth.method or truth.sense is not Sense.STRATONOVICH:
        return truth
    with _ito_truths_lock:
        found = _ito_truths.get(truth.problem)
    if found is None:
        found = yield from _ito_truth(truth)
        with _ito_truths_lock:
            _ito_truths[truth.problem] = found
    return found


def _ito_truth(truth: Run) -> Work[Run]:
    """The checked true solution of Itô's equation, from the same start and on the same path."""
    start = tuple(enumerate(truth.states[:, 0].tolist()))
    problem = replace(truth.problem, model=ito_model(truth.model), initial=start)
    allowed = min(max(_ITO_COST_FACTOR * truth.evaluations, _ROUGH_EVALUATIONS), MAX_EVALUATIONS)
    try:
        found = yield from as_part(run_reference(problem, allowed), 0, 1, 2)
        found = yield from as_part(checked(found, allowed), 1, 1, 2)
    except InputError:  # the other runs can still be judged
        event = f"The true solution was not found within {allowed:,} evaluations."
        health = Health("unstable", event, time=0.0)
        found = replace(truth, t=truth.t[:1], states=truth.states[:, :1], health=health)
    return replace(found, model=truth.model, problem=truth.problem, is_ito_truth=True)


def _mean(samples: Floats) -> float | None:
    """The mean of those that are known, or None if none is."""
    known = samples[np.isfinite(samples)]
    return float(known.mean()) if known.size else None
