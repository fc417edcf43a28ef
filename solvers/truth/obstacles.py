"""What stopped a true solution: its own equations, or a limit of the solvers."""

from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np
from scipy.integrate import odeint

from solvers.core.arrays import Floats
from solvers.engine.field import Field
from solvers.system.model import BLOW_UP
from solvers.truth.integrator import ABSOLUTE_SHARE, Integrator

# The obstacle is approached once more, loosely and through Python, to see what happens close to it.
_TOLERANCE = 1e-8
_MAX_STEPS = 3000
# A rate has run away if it has grown this many times, and would cover its variable's range as often
# between two samples.
_RUNAWAY_FACTOR = 1e3
# A variable has left the last sample behind once it has moved by this share of its range.
_MIN_MOVE = 1e-3
# A jump in a rate is sought this share of a variable's scale away, well beyond the solver's error.
_JUMP_DISTANCE = 1e-6
# Twice as far from a jump, a rate is the same to this share. A steep but smooth one has doubled.
_SAME_RATE = 0.1


class Obstacle(NamedTuple):
    """A "blow-up" is the equations' own. With the other kinds a solution may well exist."""

    kind: Literal["blow-up", "overflow", "chatter", "unknown"]
    entry: int = 0  # of the state


class _Approach:
    """Stands for the field, and remembers the last point at which the rates were finite."""

    def __init__(self, field: Field, t: float, x: Floats) -> None:
        self._field = field
        self.t = t
        self.x = x
        self.rates = field(t, x)
        self.overflowed = ~np.isfinite(self.rates)

    def __call__(self, t: float, x: Floats) -> Floats:
        rates = self._field(t, x)
        self.overflowed = ~np.isfinite(rates)
        if self.overflowed.any():
            raise FloatingPointError
        self.t = t
        self.x = x.copy()
        self.rates = rates
        return rates


def obstacle_after(integrator: Integrator, t: float, x: Floats, reach: float) -> Obstacle:
    """Return what lies in the way within a time `reach` of the last sample."""
    widths = integrator.widths
    if not np.isfinite(x).all():  # an event has assigned it
        return Obstacle("overflow", int(np.isfinite(x).argmin()))
    integrator.field.require_pace(_MAX_STEPS, min_advance=0)
    near = _Approach(integrator.field, t, x)
    first_speeds = np.abs(near.rates)
    atol = _TOLERANCE * ABSOLUTE_SHARE * widths
    with np.errstate(all="ignore"):
        with suppress(FloatingPointError):
            times = [t, t + reach]
            odeint(near, x, times, tfirst=True, rtol=_TOLERANCE, atol=atol, mxstep=_MAX_STEPS)
        sizes = np.abs(near.x) / widths.clip(min=1)
        if sizes.max() >= BLOW_UP:
            return Obstacle("blow-up", int(sizes.argmax()))
        for entry in range(len(x)):
            if _is_held_by_jump(integrator, near.t, near.x, entry):
                return Obstacle("chatter", entry)
        runaways = np.abs(near.rates) / np.maximum(first_speeds, widths / reach)
        has_moved = np.sign(near.rates) * (near.x - x) > _MIN_MOVE * widths
        runaways = np.where(has_moved, runaways, 0)
    if runaways.max() > _RUNAWAY_FACTOR:
        return Obstacle("blow-up", int(runaways.argmax()))
    if near.overflowed.any():
        return Obstacle("overflow", int(near.overflowed.argmax()))
    return Obstacle("unknown")


def _is_held_by_jump(integrator: Integrator, t: float, x: Floats, entry: int) -> bool:
    """Tell whether the entry's rate jumps here, and points back from both sides."""
    nudge = np.zeros_like(x)
    nudge[entry] = _JUMP_DISTANCE * max(integrator.widths[entry], abs(x[entry]))
    rates = [integrator.field(t, x + k * nudge)[entry] for k in (-2, -1, 1, 2)]
    far_below, below, above, far_above = rates
    is_level = np.allclose([far_below, far_above], [below, above], rtol=_SAME_RATE, atol=0)
    return bool(is_level and below >= 0 >= above and below != above)
