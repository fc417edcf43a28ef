"""The result of one simulation, and what can be measured on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers import measure
from solvers.arrays import Floats
from solvers.checks import InputError, quoted
from solvers.engine.field import values
from solvers.health import Status
from solvers.model import Model
from solvers.models import van_der_pol
from solvers.problem import Problem


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A trace and its measurements. A measurement that the run does not support is None."""

    _problem: Problem
    h: float | None  # None for the true solution
    t: Floats
    states: Floats  # [variable, sample]
    spike_times: Floats
    status: Status
    message: str
    status_time: float | None  # when the warning or the failure came
    evaluations: int

    def __getitem__(self, name: str) -> Floats:
        """A variable, or an auxiliary quantity of a model from a file."""
        model = self.model
        if (output := model.spelling(name, model.outputs)) is not None:
            return np.asarray(self._outputs[list(model.outputs).index(output)])
        return np.asarray(self.states[model.index(name)])

    @cached_property
    def _outputs(self) -> Floats:
        problem, model = self._problem, self.model
        constants = np.array(problem.constants)[:, None]
        if problem.amplitude and problem.stimulus and model.input:
            constants = np.repeat(constants, len(self.t), axis=1)
            current = problem.amplitude * problem.stimulus.shape_at(self.t)
            constants[model.constants.index(model.input)] += current
        return values(model, model.readouts, self.t, self.states, constants)

    def __repr__(self) -> str:
        outcome = self.message if self.spike_count is None else f"{self.spike_count} spikes"
        return f"<Run of {self.model.name}, {self.status}: {outcome}>"

    @property
    def model(self) -> Model:
        return self._problem.model

    @property
    def spike_count(self) -> int | None:
        return None if self.status == "unstable" else len(self.spike_times)

    @property
    def period(self) -> float | None:
        """The mean interval between spikes."""
        if (self.spike_count or 0) < 2:
            return None
        return float(self.spike_times[-1] - self.spike_times[0]) / (len(self.spike_times) - 1)

    @property
    def frequency(self) -> float | None:
        """One over the period: in Hz where time is in ms, and otherwise per unit of time."""
        return None if self.period is None else rate_scale(self.model) / self.period

    @property
    def peak(self) -> float | None:
        """The spikes' mean peak."""
        return _mean(self._shapes[0])

    @property
    def width(self) -> float | None:
        """The spikes' mean width at half height."""
        return _mean(self._shapes[1])

    def timing_error(self, truth: "Run") -> float | None:
        """The largest distance between a spike and the true spike of the same number."""
        if not isinstance(truth, Run):
            raise InputError(f"timing_error needs a run from reference(), not {quoted(truth)}.")
        shared = min(self.spike_count or 0, truth.spike_count or 0)
        if not shared:
            return None
        return float(np.abs(self.spike_times[:shared] - truth.spike_times[:shared]).max())

    @cached_property
    def mean_radius(self) -> float | None:
        """Van der Pol's mean radius, over the whole cycles of the second half that have settled."""
        settled = max(self._problem.duration / 2, van_der_pol.settling_time(self._epsilon()))
        starts = self.spike_times[self.spike_times >= settled]
        if self.status == "unstable" or len(starts) < 2:
            return None
        return measure.mean_radius(self.t, self["x1"], self["x2"], starts[0], starts[-1])

    @cached_property
    def return_point(self) -> tuple[float, float] | None:
        """Van der Pol's (|y1|, |y2|) in the Liénard plane, at the largest |y1| of the run."""
        if not self._epsilon() or self.status == "unstable":
            return None
        x1, x2 = self.states
        i = max(x1.argmax(), x1.argmin(), key=lambda index: abs(x1[index]))
        y1, velocity = x1[i], x2[i]
        if self.h is None and 0 < i < len(x1) - 1:
            # The true turning point lies between two samples, where x2 is 0.
            j = i + 1 if x1[i] * x2[i] > 0 else i - 1
            y1 += x2[i] ** 2 * (self.t[j] - self.t[i]) / (x2[i] - x2[j] or np.inf) / 2
            velocity = np.zeros_like(y1)
        return abs(float(y1)), abs(float(van_der_pol.lienard(y1, velocity, self._epsilon())))

    def _epsilon(self) -> float:
        if self.model.name != van_der_pol.MODEL.name:
            raise InputError("The mean radius and the return point belong to van-der-pol only.")
        return self._problem.parameters["epsilon"]

    @cached_property
    def _shapes(self) -> Floats:
        spikes = self.spike_times[: self.spike_count or 0]
        return measure.spike_shapes(self.t, self[self.model.watch], spikes, self._problem.rearm)


def rate_scale(model: Model) -> float:
    """From events per unit of the model's time to the unit in which rates are given."""
    return 1000.0 if model.time_unit == "ms" else 1.0


def _mean(samples: Floats) -> float | None:
    known = samples[np.isfinite(samples)]
    return float(known.mean()) if known.size else None
