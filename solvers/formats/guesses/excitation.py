"""Tell a spike from a response that only follows a pulse, a clamp or noise.

A spike drives itself: somewhere on its way up, a small push would grow.
"""

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.evaluation import slopes
from solvers.formats.guesses.peaks import Peaks
from solvers.runs.run import Run
from solvers.system.forcing import constants_at

_LEVELS = np.linspace(0.05, 0.95, 19)  # of the way up the tallest peak, at which pushes are tried
_WATCHED_PUSH = (
    0.05  # of the peak's height, so that the pushes leave no gap for a switch to hide in
)
_OTHER_PUSH = 1e-6  # of a variable's size
_MIN_GROWTH = 0.1  # e-foldings during the rise; less is a drift, or rounding
_MAX_VARIABLES = 200  # the eigenvalues of a larger Jacobian take too long


def only_follows_input(run: Run, peaks: Peaks) -> bool:
    """Whether something outside moves the cell, and its tallest peak does not drive itself."""
    model = run.model
    equations = model.equations
    is_forced = run.problem.amplitude or equations.depends_on_time or equations.noises
    if not is_forced or not peaks.size or model.spikes_are_resets:
        return False
    if len(model.names) > _MAX_VARIABLES:
        return False
    samples = _samples_on_the_rise(run, peaks)
    rates = np.array([_fastest_growth(run, sample, peaks.size) for sample in samples])
    if len(samples) < 2 or np.isinf(rates).any():
        return False
    return bool(np.trapezoid(np.maximum(rates, 0), run.t[samples]) < _MIN_GROWTH)


def _samples_on_the_rise(run: Run, peaks: Peaks) -> list[int]:
    """The last sample below each level, before the tallest peak."""
    tallest = peaks.prominences.argmax()
    before = run[run.model.watch][: np.searchsorted(run.t, peaks.times[tallest]) + 1]
    levels = peaks.heights[tallest] - (1 - _LEVELS) * peaks.size
    return sorted({int(np.flatnonzero(before <= level).max(initial=0)) for level in levels})


def _fastest_growth(run: Run, sample: int, height: float) -> float:
    """The largest real part of the Jacobian's eigenvalues there, or infinity if it is not known."""
    model = run.model
    state = run.states[:, [sample]]
    time = run.t[[sample]]
    sizes = np.abs(run.extents).max(axis=0)
    pushes = _OTHER_PUSH * np.where(sizes > 0, sizes, 1)
    pushes[model.index(model.watch)] = _WATCHED_PUSH * height
    constants = constants_at(run.problem, time)

    def rates(states: Floats) -> Floats:
        return slopes(model.equations, states, constants, float(time[0]))

    with np.errstate(all="ignore"):
        jacobian = (rates(state + np.diag(pushes)) - rates(state - np.diag(pushes))) / (2 * pushes)
    if not np.isfinite(jacobian).all():
        return np.inf
    return float(np.linalg.eigvals(jacobian).real.max())
