"""Each variable's usual range, and whether it is a gate."""

from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats, Range
from solvers.engine.evaluation import coefficients
from solvers.formats.guesses.rounding import rounded
from solvers.system.model import Model, Variable

_MAX_GATE = 1.05  # a fitted steady state may pass 1: Connor and Stevens's a∞ reaches 1.014
_MIN_GATING = 0.25  # by which a gate's steady state varies; a small concentration's varies less
_GATE_PROBES = 512  # random states, at each of which a gate must act like one
_SURVEY_ERROR = 1e-6  # by which a gate may seem to leave its range in the loose survey
_ROUNDING = 1e-12
_MIN_MOVEMENT = 1e-4  # of its size: a variable that moves less is drawn as a constant
_NEARLY_ZERO = 1e-100
_MARGIN = 1 / 8  # of a variable's extent, added at each end of its usual range


def with_ranges(draft: Model, states: Floats) -> Model:
    """The model with the ranges and the gates that these samples of its solution show."""
    variables = [
        replace(variable, span=_span(values))
        for variable, values in zip(draft.variables, states, strict=True)
    ]
    for i, ceiling in _gate_ceilings(draft, variables, states).items():
        variables[i] = replace(variables[i], gate=True, span=(0, 1), ceiling=ceiling)
    return replace(draft, variables=tuple(variables))


def extent(values: Floats) -> Range:
    """The lowest and the highest value, pushed apart if the variable hardly moves."""
    low = float(values.min())
    high = float(values.max())
    size = max(abs(low), abs(high))
    if _MIN_MOVEMENT * size <= _NEARLY_ZERO:
        room = 1.0
    elif high - low <= _MIN_MOVEMENT * size:
        room = 0.1 * size
    else:
        return low, high
    return low - room, high + 3 * room  # more above, where a resting cell's spikes would go


def _span(values: Floats) -> Range:
    low, high = extent(values)
    margin = _MARGIN * (high - low)
    return rounded(low - margin, margin / 2), rounded(high + margin, margin / 2)


def _gate_ceilings(draft: Model, variables: list[Variable], states: Floats) -> dict[int, float]:
    """The highest value of each gate, by its position.

    A gate always relaxes towards a level in [0, 1], wherever the other variables are.
    """
    is_candidate = (states.min(axis=1) > -_SURVEY_ERROR) & (states.max(axis=1) < _MAX_GATE)
    is_candidate[draft.index(draft.watch)] = False
    constants = np.array(list(draft.equations.constants.values())).reshape(-1, 1)
    a, b = coefficients(draft.equations, _random_states(variables, is_candidate), constants)

    ceilings = {}
    for i in np.flatnonzero(is_candidate):
        variable = variables[i]
        if draft.equations.forms[variable.name].frozen or not 0 <= variable.start <= _MAX_GATE:
            continue
        with np.errstate(all="ignore"):
            steady = -b[i] / a[i]
        relaxes = ((a[i] < 0) & (steady > -_ROUNDING) & (steady < _MAX_GATE)).all()
        if relaxes and np.ptp(steady) > _MIN_GATING:
            top = max(steady.max(), states[i].max() - _SURVEY_ERROR)
            ceilings[int(i)] = _MAX_GATE if top > 1 + _ROUNDING else 1
    return ceilings


def _random_states(variables: list[Variable], is_candidate: np.ndarray) -> Floats:
    """[variable, probe]: possible gates lie in [0, 1], and the others far around their ranges."""
    low, high = np.array([variable.span for variable in variables]).T
    reach = np.maximum(high - low, np.maximum(np.abs(low), np.abs(high)))
    low = np.where(is_candidate, 0, low - reach)
    high = np.where(is_candidate, 1, high + reach)
    return np.random.default_rng(0).uniform(low, high, (_GATE_PROBES, len(variables))).T
