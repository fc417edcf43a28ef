"""Methods beyond the paper, which need no conditional linearity. Like its own, they are data."""

from dataclasses import replace

from solvers.methods.families import Copy, Family, Grouping, Method, Slot, Stage, euler_type
from solvers.methods.stability import EXACT, NAMED

_VOLTAGE, _REST = 0, 1
_STATE, _TRIAL, _MIDDLE, _PAST = Slot.STATE, Slot.TRIAL, Slot.SUM, Slot.PAST


def extrapolated_strang(strang: Method) -> Method:
    """Strang's three moves, with each a and b taken at a prediction that keeps the order at 2."""
    rule = (
        r"x_2 \leftarrow E_{\Delta t/2}(x_2;\ A, B), \quad y_2 \leftarrow E_{\Delta t/2}(x_2;\ A, B)",
        r"V^* = V + \tfrac{1}{2} (V - V_{\text{before}})",
        r"V \leftarrow E_{\Delta t}(V;\ a_1(V^*, x_2), b_1(V^*, x_2))",
        r"A = a_2(V, y_2), \quad B = b_2(V, y_2), \quad x_2 \leftarrow E_{\Delta t/2}(x_2;\ A, B)",
        r"E_\tau(x;\ a, b) = e^{\tau a} x + \frac{e^{\tau a} - 1}{a}\,b",
    )
    general = Method(_predicting, Family.SPLITTING, 2, False, rule=rule, grouping=Grouping.WATCHED)
    return replace(general, reduces_to=strang)


def _predicting(groups: int) -> list[Stage]:
    """The trial state lasts into the next step, and with it the a and b that were taken there."""
    extrapolation = (
        Copy(_VOLTAGE, _MIDDLE, _STATE, away_from=_PAST, by=0.5),
        Copy(_VOLTAGE, _PAST, _STATE),
        *[Copy(_REST, _MIDDLE, _STATE)] * (groups > 1),
    )
    voltage = Stage(((_VOLTAGE, EXACT),), read=_MIDDLE, copies=extrapolation)
    half = Stage(((_REST, EXACT),), 0.5, read=_TRIAL)
    last = replace(half, copies=(Copy(_VOLTAGE, _TRIAL, _STATE),))
    return [half, replace(half, target=_TRIAL), voltage, last] if groups > 1 else [voltage]


def as_in_neuron(method: Method) -> Method:
    """The same method, which on other models moves the voltage along the tangent of its current."""
    stages = _staggered if method.symmetric else method.stages
    general = replace(method, stages=stages, grouping=Grouping.WATCHED, is_tangent=True)
    return replace(method, otherwise=general)


def _staggered(groups: int) -> list[Stage]:
    """The half steps on each side of a step's end share their a and b, and so make one whole step."""
    voltage, half = Stage(((_VOLTAGE, NAMED["trapezoid"]),)), Stage(((_REST, EXACT),), 0.5, _TRIAL)
    copies = tuple(Copy(group, _TRIAL, _STATE) for group in (_VOLTAGE, _REST))
    return [half, voltage, replace(half, copies=copies)] if groups > 1 else [voltage]


def rush_larsen() -> Method:
    return replace(euler_type("euler", "exact"), family=Family.OTHER, grouping=Grouping.GATES)


def exponential_rosenbrock() -> Method:
    rule = (
        r"x \leftarrow x + \Delta t\,\varphi(\Delta t\,J)\,f(x)",
        r"J = \frac{\partial f}{\partial x}, \quad \varphi(Z) = Z^{-1} (e^{Z} - I)",
    )
    return Method(_together, Family.OTHER, 2, False, rule=rule, grouping=Grouping.WHOLE)


def _together(_: int) -> list[Stage]:
    return [Stage(((0, EXACT),), is_coupled=True)]
