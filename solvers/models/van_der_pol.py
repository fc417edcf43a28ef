"""The Van der Pol oscillator, and what theory says about its limit cycle."""

import math
from collections.abc import Mapping

import numpy as np
from sympy import symbols

from solvers.core.arrays import Floats, Range
from solvers.methods.families import Family
from solvers.system.behaviour import Behaviour
from solvers.system.model import Experiment, Parameter, Variable, define_model
from solvers.system.presentation import Drive, Guide, Measure, Measured, Plane, Presentation, Theory

x1, x2, epsilon = symbols("x1 x2 epsilon")

_STIFF_ABOVE = 1  # the ε past which the Liénard plane shows the cycle better
_SETTLING = 8  # the transient decays like exp(−εt), and by this εt no longer shows in 3 decimals
_SOME_CYCLES = 20  # units of time, over which to measure after it


class _Cycle(Theory):
    def __init__(self, parameters: Mapping[str, float], duration: float) -> None:
        super().__init__(parameters, duration)
        e = parameters["epsilon"]
        self._epsilon = e
        self._settled = _SETTLING / e if e else math.inf
        if e > _STIFF_ABOVE:
            titles = ("y₁ (Liénard plane)", "y₂")
            spans = ((-2.6, 2.6), (-1.5, 1.5))
            self.plane = Plane(titles, spans, self._lienard, (-e, 0, e, 0, -e / 3))
            y1 = np.linspace(-6, 6, 241)
            self.guides = (Guide("Cubic nullcline", y1, y1 - y1**3 / 3),)
            self.measures = (
                Measure("return_y1", "Return |y₁|", item_of=("return_point", 0)),
                Measure(
                    "return_y2",
                    "Return |y₂|",
                    noun="return point |y₂|",
                    item_of=("return_point", 1),
                ),
            )
        else:
            self.plane = Plane(("x₁", "x₂"), ((-4, 4), (-4, 4)), is_round=True)
            self.guides = (_circle("Radius 2", 2),)
            self.measures = (Measure("mean_radius", "Mean radius", noun="mean radius"),)

    def _lienard(self, position: Floats, velocity: Floats) -> Floats:
        """y2 of the Liénard plane; y1 is x1."""
        return position * (1 - position * position / 3) - velocity / self._epsilon

    def predicted_radius(self, family: str, h: float) -> float | None:
        """For ε ≪ 1, by the paper's backward error analysis. None for a family that it omits."""
        pushes = {
            Family.EULER_TYPE: h,
            Family.MIDPOINT: h**3 / 4,
            Family.SPLITTING: 0,
            Family.COMPOSITION: 0,
        }
        if not 0 < self._epsilon <= _STIFF_ABOVE or family not in pushes:
            return None
        return 2 * math.sqrt(1 + pushes[Family(family)] / self._epsilon)

    def prediction(self, family: str, h: float) -> Guide | None:
        radius = self.predicted_radius(family, h)
        return _circle("Predicted radius", radius) if radius and radius != 2 else None

    def note(self, measured: Measured, family: str, h: float) -> str:
        if self._epsilon > _STIFF_ABOVE:
            return f"returns at ({measured['return_y1']:.2f}, {measured['return_y2']:.2f})"
        radius = measured["mean_radius"]
        if radius is not None:
            predicted = self.predicted_radius(family, h)
            return f"radius {radius:.2f}" + (f", theory {predicted:.2f}" if predicted else "")
        needed = self._settled + _SOME_CYCLES
        if self.duration < needed < math.inf:
            return f"radius needs duration {math.ceil(needed / 10) * 10:.6g}"
        return ""

    def mean_radius(self, t: Floats, states: Floats, spikes: Floats, _: bool) -> float | None:
        """The time average, over the whole cycles of the second half that have settled."""
        starts = spikes[spikes >= max(self.duration / 2, self._settled)]
        if len(starts) < 2:
            return None
        ends = starts[[0, -1]]
        first, last = np.searchsorted(t, ends)
        near = slice(max(first - 1, 0), last + 1)
        times = t[near].copy()
        radii = np.sqrt(states[0, near] ** 2 + states[1, near] ** 2)
        radii[[0, -1]] = np.interp(ends, times[[0, 1, -2, -1]], radii[[0, 1, -2, -1]])
        times[[0, -1]] = ends
        return float(np.trapezoid(radii, times) / np.ptp(ends))

    def return_point(self, t: Floats, states: Floats, _: Floats, is_true: bool) -> Range | None:
        """(|y1|, |y2|) in the Liénard plane, at the largest |y1| of the run."""
        if not self._epsilon:
            return None
        x, v = states
        i = max(x.argmax(), x.argmin(), key=lambda index: abs(x[index]))
        y1 = x[i]
        velocity = v[i]
        if is_true and 0 < i < len(x) - 1:
            # The true turning point lies between two samples, where x2 is 0.
            j = i + 1 if x[i] * v[i] > 0 else i - 1
            y1 += v[i] ** 2 * (t[j] - t[i]) / (v[i] - v[j] or np.inf) / 2
            velocity = np.zeros_like(y1)
        return abs(float(y1)), abs(float(self._lienard(y1, velocity)))


def _circle(name: str, radius: float) -> Guide:
    angles = np.linspace(0, 2 * np.pi, 97)
    return Guide(name, radius * np.cos(angles), radius * np.sin(angles))


MODEL = define_model(
    "van-der-pol",
    "Van der Pol",
    {
        Variable("x1", start=1.0, span=(-2.0, 2.0)): x2,
        Variable("x2", start=0.0, span=(-2.0, 2.0)): epsilon * (1 - x1**2) * x2 - x1,
    },
    [Parameter("epsilon", 0.05, low=0, high=1e4)],
    Experiment(
        "x1",
        ("x1", "x2"),
        threshold=0.0,
        rearm=-0.5,
        duration=200.0,
        step=0.1,
        behaviour=Behaviour.OSCILLATING,
    ),
    citation="Van der Pol (1926)",
    presentation=Presentation(
        _Cycle,
        Drive("epsilon", "Stiffness ε", (0.01, 100), is_log=True),
        step_span=(1e-4, 1),
        step_marks=(0.0001, 0.001, 0.01, 0.1, 0.5),
        presets=(("Non-stiff", 0.05, 0.1), ("Stiff", 50, 0.01)),
    ),
)
