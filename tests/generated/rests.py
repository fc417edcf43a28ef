"""A cell's equilibria. At a held V all else settles, which leaves one equation in V to bracket."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, brentq, root

from tests.generated.cells import Cell
from tests.generated.solving import Floats, function_of, rates_of, start_of

LOWEST = -120.0  # mV
HIGHEST = 60.0
_SPACING = 1.0  # mV; two equilibria that are closer are about to merge
_SMALLEST_SIZE = 1e-4  # of a variable: calcium at rest
_NEUTRAL = 1e-6  # per ms: a growth that the differences cannot tell from none
_MAX_RESIDUAL = 1e-7  # per ms; more is a jump in a rate, and no root


class Rest(NamedTuple):
    voltage: float
    stable: bool | None  # None if it is too near to call


class _Unsettled(Exception):
    """The other variables have no steady state that can be found at this voltage."""


def rests_of(cell: Cell) -> list[Rest] | None:
    """The equilibria from LOWEST to HIGHEST, or None if the generator cannot know them."""
    roles = {state.role for state in cell.states.values()}
    if cell.pulses or cell.table or cell.has_noise or roles & {"timer", "inert"}:
        return None
    if cell.events_are_spikes or cell.fires_from_threshold:  # rest may lie on or past the threshold
        return None
    clamp = _Clamp(cell)
    voltages = np.arange(LOWEST, HIGHEST, _SPACING) + _SPACING / np.pi  # off every round value
    conditions = function_of(cell, [event.condition for event in cell.events])
    # An event waits for a crossing, so one whose condition starts at 0 or beyond is not in the way.
    is_ahead = np.array(conditions(0, start_of(cell), 0, 0)) < 0
    rests = []
    try:
        before = clamp.rate(voltages[0])
        for voltage in voltages[1:]:
            after = clamp.rate(voltage)
            if before * after < 0:
                found = brentq(clamp.rate, voltage - _SPACING, voltage)
                is_root = abs(clamp.rate(found)) < _MAX_RESIDUAL
                is_past = np.array(conditions(0, clamp.state, 0, 0)) >= 0
                if is_root and not (is_ahead & is_past).any():
                    rests.append(Rest(found, clamp.is_stable()))
            before = after
    except (_Unsettled, ValueError):  # a trial value may leave the domain of a logarithm
        return None
    return rests


class _Clamp:
    """Holds the first variable, which is V, and keeps the state at which the others last settled."""

    def __init__(self, cell: Cell) -> None:
        self.state = start_of(cell)
        self._rates = rates_of(cell)
        self._is_occupancy = np.array([x.role == "occupancy" for x in cell.states.values()])
        self._redundant = list(cell.states).index("si") if "si" in cell.states else None

    def rate(self, voltage: float) -> float:
        self.state[0] = voltage
        if len(self.state) > 1:
            self.state[1:] = root(self._residuals, self.state[1:], tol=1e-12).x
            if np.abs(self._residuals(self.state[1:])).max() > _MAX_RESIDUAL:
                raise _Unsettled
        return self._rates(0, self.state, 0, 0)[0]

    def _residuals(self, others: Floats) -> list[float]:
        state = np.append(self.state[0], others)
        rates = self._rates(0, state, 0, 0)
        if self._redundant:
            rates[self._redundant] = state[self._is_occupancy].sum() - 1
        return rates[1:]

    def is_stable(self) -> bool | None:
        nudges = 1e-7 * np.maximum(np.abs(self.state), _SMALLEST_SIZE)
        jacobian = approx_fprime(self.state, lambda y: np.array(self._rates(0, y, 0, 0)), nudges)
        growths = np.linalg.eigvals(np.atleast_2d(jacobian)).real
        if self._redundant:  # the conserved sum neither grows nor decays
            growths = np.delete(growths, np.abs(growths).argmin())
        return None if abs(growths.max()) < _NEUTRAL else bool(growths.max() < 0)
