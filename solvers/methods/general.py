"""Methods beyond the paper, which need no conditional linearity. Like its own, they are data."""

from dataclasses import replace

from solvers.methods.families import Copy, Family, Grouping, Method, Slot, Stage, euler_type
from solvers.methods.stability import EXACT, NAMED

# The two groups of Grouping.WATCHED. A model of one variable has only the first.
_VOLTAGE = 0
_OTHERS = 1
_MIDDLE = Slot.SUM  # here it holds the state that is predicted for the middle of the step


def extrapolated_strang(strang: Method) -> Method:
    """Return Strang's three moves, with each a and b taken at a prediction that keeps order 2."""
    rule = (
        r"x_2 \leftarrow E_{\Delta t/2}(x_2;\ A, B), \quad y_2 \leftarrow E_{\Delta t/2}(x_2;\ A, B)",
        r"V^* = V + \tfrac{1}{2} (V - V_{\text{before}})",
        r"V \leftarrow E_{\Delta t}(V;\ a_1(V^*, x_2), b_1(V^*, x_2))",
        r"A = a_2(V, y_2), \quad B = b_2(V, y_2), \quad x_2 \leftarrow E_{\Delta t/2}(x_2;\ A, B)",
        r"E_\tau(x;\ a, b) = e^{\tau a} x + \frac{e^{\tau a} - 1}{a}\,b",
    )
    return Method(
        _extrapolated_stages,
        Family.SPLITTING,
        order=2,
        needs_linearity=False,
        rule=rule,
        grouping=Grouping.WATCHED,
        reduces_to=strang,
    )


def _extrapolated_stages(groups: int) -> list[Stage]:
    """Return half a step of the others, a step of the voltage, and the other half.

    The trial state lasts into the next step, and with it the a and b that were taken there.
    """
    predict_voltage = (
        Copy(_VOLTAGE, target=_MIDDLE, origin=Slot.STATE, away_from=Slot.PAST, by=0.5),
        Copy(_VOLTAGE, target=Slot.PAST, origin=Slot.STATE),
    )
    voltage = Stage(((_VOLTAGE, EXACT),), read=_MIDDLE, copies=predict_voltage)
    if groups == 1:
        return [voltage]
    half = Stage(((_OTHERS, EXACT),), fraction=0.5, read=Slot.TRIAL)
    others_to_middle = Copy(_OTHERS, target=_MIDDLE, origin=Slot.STATE)
    voltage_to_trial = Copy(_VOLTAGE, target=Slot.TRIAL, origin=Slot.STATE)
    return [
        half,
        replace(half, target=Slot.TRIAL),  # predicts the others at the end of the step
        replace(voltage, copies=(*predict_voltage, others_to_middle)),
        replace(half, copies=(voltage_to_trial,)),
    ]


def as_in_neuron(method: Method) -> Method:
    """Return the method, extended as in NEURON to models that are not conditionally linear.

    On those it moves the voltage along the tangent of its current.
    """
    stages = _staggered_stages if method.symmetric else method.stages
    general = replace(method, stages=stages, grouping=Grouping.WATCHED, is_tangent=True)
    return replace(method, otherwise=general)


def _staggered_stages(groups: int) -> list[Stage]:
    """Return the stages of NEURON's second-order method.

    The half steps on each side of a step's end share their a and b, and so make one whole step.
    """
    voltage = Stage(((_VOLTAGE, NAMED["trapezoid"]),))
    if groups == 1:
        return [voltage]
    half = Stage(((_OTHERS, EXACT),), fraction=0.5, read=Slot.TRIAL)
    state_to_trial = (
        Copy(_VOLTAGE, target=Slot.TRIAL, origin=Slot.STATE),
        Copy(_OTHERS, target=Slot.TRIAL, origin=Slot.STATE),
    )
    return [half, voltage, replace(half, copies=state_to_trial)]


def rush_larsen() -> Method:
    return replace(euler_type("euler", "exact"), family=Family.OTHER, grouping=Grouping.GATES)


def exponential_rosenbrock() -> Method:
    rule = (
        r"x \leftarrow x + \Delta t\,\varphi(\Delta t\,J)\,f(x)",
        r"J = \frac{\partial f}{\partial x}, \quad \varphi(Z) = Z^{-1} (e^{Z} - I)",
    )
    return Method(
        _coupled_stages,
        Family.OTHER,
        order=2,
        needs_linearity=False,
        rule=rule,
        grouping=Grouping.WHOLE,
    )


def _coupled_stages(groups: int) -> list[Stage]:
    return [Stage(((0, EXACT),), is_coupled=True)]
